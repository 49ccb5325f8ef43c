"""`verify`: reads the net and its results, then runs the checks of the market that was cleared."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from pandapower import pandapowerNet

from pp_robust.verification import day_ahead, real_time, security, worst_case
from pp_robust.verification.checks.bids import check_bids
from pp_robust.verification.checks.emissions import check_emissions
from pp_robust.verification.checks.hubs import check_hubs
from pp_robust.verification.day_ahead.case import DayAhead
from pp_robust.verification.facts.elements import PRODUCERS
from pp_robust.verification.facts.inputs import Inputs
from pp_robust.verification.facts.sources import with_free_wind
from pp_robust.verification.facts.stored import Stored
from pp_robust.verification.facts.virtual import apart_from_loads
from pp_robust.verification.per_unit import base_of, in_per_unit
from pp_robust.verification.real_time.case import RealTime
from pp_robust.verification.report import Log, Report
from pp_robust.verification.security.case import Security
from pp_robust.verification.worst_case.case import WorstCase
from pp_robust_converters.errors import InputError
from pp_robust_converters.internals import quiet
from pp_robust_converters.store.results import stored_tables

# A market has a reader, and checks of what it read. Each check returns how it was done, or
# nothing if the net has no such feature.
Reader = Callable[[pandapowerNet, Stored], Any]
Check = Callable[[Any, Log], str]
MARKETS: dict[str, tuple[Reader, Mapping[str, Check]]] = {
    "day_ahead": (DayAhead, day_ahead.CHECKS),
    "worst_case": (WorstCase, worst_case.CHECKS),
    "real_time": (RealTime, real_time.CHECKS),
    "security": (Security, security.CHECKS),
}


def verify(net: pandapowerNet) -> Report:
    """Audit the results that `clear` stored on the net, with code of its own.

    Parameters
    ----------
    net : pandapowerNet
        A cleared net, which is not changed.

    Returns
    -------
    Report
        `ok` is False if the results are wrong, or no longer fit the net. See docs/verify.md.

    Raises
    ------
    InputError
        If the net has no results.

    Examples
    --------
    >>> net = pp_robust.cases.three_bus()
    >>> result = pp_robust.clear(net)
    >>> pp_robust.verify(net).ok
    True
    """
    base = base_of(stored_tables(net))
    log, checked = Log(base), {"tables": "not checked: they cannot be read"}
    with quiet(), np.errstate(all="ignore"):
        if (net := _guarded("tables", log, in_per_unit, net, base)) is not None:
            checked = _audit(net, Stored(stored_tables(net), log), log)
    return Report(log.table(), checked)


def _audit(net: pandapowerNet, stored: Stored, log: Log) -> dict[str, str]:
    market = stored.text("market")
    if market not in MARKETS:
        log.add("run", f"no market is called '{market}'")
        return {"tables": "not checked: the market is unknown"}
    causal = market in ("day_ahead", "real_time") and stored.flag("robust")
    if stored.flag("path_robust") and not causal:
        log.add("path", "path_robust is claimed of a result that cannot have it")
    read, checks = MARKETS[market]
    checks = {**checks, "hubs": check_hubs}
    checks = {**_checks_for(net), **checks}
    if market in ("day_ahead", "worst_case") and stored.number("uncertainty_scale"):
        net = _guarded("tables", log, with_free_wind, net) or net
    case = _guarded("tables", log, _read, read, net, stored)
    if len(log):
        skipped = dict.fromkeys(checks, "not checked: the results do not fit the net")
        return {"tables": "rows and numbers against the net", **skipped}
    checked = {"tables": "a row for each element and period, and a number where one belongs"}
    for part, check in checks.items():
        if part == "price_rule" and len(log):
            checked[part] = "not checked: the rule chooses among valid results only"
        elif (how := _guarded(part, log, check, case, log)) != "":
            checked[part] = how or "not finished"
    return checked


def _checks_for(net: pandapowerNet) -> dict[str, Check]:
    """Those of inputs that most nets lack."""
    checks: dict[str, Check] = {}
    if len(net.get("market_bid", ())):
        checks["offers"] = check_bids
    tables = (*PRODUCERS, "res_market_run")
    if any(str(column).startswith("co2_") for et in tables for column in net[et]):
        checks["emissions"] = check_emissions
    return checks


def _read(read: Reader, net: pandapowerNet, stored: Stored) -> Any:
    if len(net.get("market_bid", ())):
        stored = Stored(apart_from_loads(Inputs(net), stored.tables), stored.log)
    return read(net, stored)


def _guarded(part: str, log: Log, step: Callable[..., Any], *arguments: Any) -> Any:
    """A net edited after clearing can break pandapower in any way, and that must not pass."""
    try:
        return step(*arguments)
    except Exception as error:
        reason = str(error) if isinstance(error, InputError) else repr(error)
        log.add("unreadable", f"{part} could not be checked: {reason}")
        return None
