"""The simultaneous feasibility test of financial transmission rights."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import repeat

import numpy as np
import pandas as pd
from pandapower import pandapowerNet

from pp_robust.options import Options, resolve
from pp_robust.recourse.outages.correction import correct
from pp_robust.recourse.outages.states import LosslessStates
from pp_robust.settlement.ftr import TOLERANCE_MW
from pp_robust.solving.bases import base_of
from pp_robust_converters.errors import InputError, warn_of
from pp_robust_converters.model import MarketModel
from pp_robust_converters.model.outages import Outage, splits
from pp_robust_converters.model.security import Contingency
from pp_robust_converters.net.contingencies import read_branch_outages
from pp_robust_converters.net.convert import to_market_model
from pp_robust_converters.net.tables import Tables
from pp_robust_converters.per_unit import POWER
from pp_robust_converters.store.settings import check_net, read_options

_Row = tuple[int, str | None, float]


@dataclass(frozen=True, eq=False)
class FtrTest:
    """`failures` has a row for each period and contingency that fails, and by how many `mw`."""

    ok: bool
    failures: pd.DataFrame


def check_ftrs(net: pandapowerNet, market: str | None = None) -> FtrTest:
    """The simultaneous feasibility test: can the network carry all FTRs at once?

    The test is lossless, with no reserve and no outage of a unit. After the outage of a branch, the
    security market may cut a sink to its service security and lower its source; the day-ahead
    market does neither.

    Parameters
    ----------
    net : pandapowerNet
        With FTRs; it need not be cleared.
    market : str, optional
        Whose test to run. The default is the market stored on the net. Without one, it is the
        security market's, with a warning if the day-ahead market's would fail.

    Returns
    -------
    FtrTest
        With `ok`, and the `failures` by period and contingency.

    Raises
    ------
    InputError
        If an input is faulty.

    Examples
    --------
    >>> net = pp_robust.cases.six_bus()
    >>> ftr = pp_robust.create_ftr(net, 0, 3, 50.0)
    >>> pp_robust.check_ftrs(net, "day_ahead").ok
    True
    """
    check_net(net)
    options = resolve(net, {} if market is None else {"market": market})
    stated = market or read_options(net).get("market")
    if stated == "day_ahead":
        return _day_ahead(net, options)
    try:
        model, _ = to_market_model(
            net, options.period_minutes, 1, 0.0, "security", angle_limits=options.angle_limits
        )
    except InputError:
        if stated == "security":
            raise
        return _day_ahead(net, options)
    if stated != "security" and (model.units.et == "storage").any():
        return _day_ahead(net, options)
    test = _result(model, [*_overloads(model, ()), *_shortages(model)])
    if test.ok and stated is None and options.line_security and (model.ftrs.security < 1).any():
        outages = read_branch_outages(Tables(net), model.network)
        if not _result(model, list(_overloads(model, outages))).ok:
            warn_of(
                "These FTRs are feasible only in the security market, which may cut them after an "
                "outage. The day-ahead market may not fund them. Say which you mean, with market=."
            )
    return test


def _day_ahead(net: pandapowerNet, options: Options) -> FtrTest:
    minutes = options.period_minutes
    model, _ = to_market_model(
        net, minutes, 1, 0.0, "day_ahead", options.line_security, angle_limits=options.angle_limits
    )
    return _result(model, list(_overloads(model, model.outages)))


def _result(market: MarketModel, rows: list[_Row]) -> FtrTest:
    # As objects, since pandas 3 would turn the None of the intact network into NaN.
    failures = pd.DataFrame(rows, columns=["period", "contingency", "mw"], dtype=object)
    failures = failures.astype({"period": "int64", "mw": float})
    failures = failures[failures["mw"] > TOLERANCE_MW * base_of(market).of(POWER)]
    return FtrTest(failures.empty, failures.sort_values("period", kind="stable", ignore_index=True))


def _overloads(market: MarketModel, outages: tuple[Contingency, ...]) -> Iterator[_Row]:
    """The largest in each period, before and after each outage, with no action."""
    network, ftrs, gates = market.network, market.ftrs, market.flowgates
    injection = network.at_nodes(ftrs.source, ftrs.mw) - network.at_nodes(ftrs.sink, ftrs.mw)
    flow, branches = network.flows(injection), network.branches
    # What planned outages leave in one island cannot reach another.
    over = [np.abs(flow) - branches.limit, np.abs(network.island_totals(injection))]
    if gates is not None:
        sums = (gates.weights @ flow.T).T
        over += [sums - gates.upper, gates.lower - sums]
    yield from ((period, None, mw) for period, mw in enumerate(np.hstack(over).max(axis=1)))
    for periods, state in network.topologies(market.periods):
        for outage in outages:
            if state is network or not splits(state, outage.branches):
                after = Outage(state, outage.branches).after(flow[periods])
                most = (np.abs(after) - branches.emergency_limit[periods]).max(axis=1, initial=0.0)
                yield from zip(periods.tolist(), repeat(outage.name), most)


def _shortages(market: MarketModel) -> Iterator[_Row]:
    """What each outage lacks after the best corrective action."""
    assert market.security is not None
    network, ftrs, units = market.network, market.ftrs, market.units
    outages = [own for own in market.security.contingencies if not len(own.units)]
    of_state = {own: LosslessStates(own, outages) for _, own in network.topologies(market.periods)}
    for period, mw in enumerate(ftrs.mw):
        sent, taken = network.at_nodes(ftrs.source, mw), network.at_nodes(ftrs.sink, mw)
        states = of_state[network.at(period)]
        secure = network.at_nodes(ftrs.sink, mw * ftrs.security[period])
        running = market.commitment.committed[period] & units.producer
        least = network.at_nodes(units.node, units.p_min[period].clip(0) * running)
        for number, outage in enumerate(outages):
            floor = np.minimum(least, sent) * ~states.cut_off(number)
            limit = network.branches.emergency_limit[period]
            found = correct(states.after(number), sent - taken, floor - taken, sent - secure, limit)
            yield period, outage.name, found.missing
