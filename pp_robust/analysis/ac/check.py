"""`check_ac`: an AC power flow of each operating point, and the limits that it passes."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandapower as pp
import pandas as pd
from pandapower import pandapowerNet

from pp_robust.analysis.ac.states import State, observed_states, worst_states
from pp_robust.analysis.ac.violations import COLUMNS, loadings, violations
from pp_robust.results.apply import period_tables
from pp_robust_converters.errors import InputError, counted, warn_of
from pp_robust_converters.internals import quiet, working_copy
from pp_robust_converters.model import VIRTUAL
from pp_robust_converters.store.arguments import is_whole, number
from pp_robust_converters.store.profiles import Profiles, read_profiles
from pp_robust_converters.store.results import stored_tables

_FIGURES = ("max_loading_percent", "min_vm_pu", "max_vm_pu", "slack_mw")


@dataclass(frozen=True, repr=False, eq=False)
class AcCheck:
    """`summary` has a row for each power flow, and `violations` one for each limit passed."""

    summary: pd.DataFrame
    violations: pd.DataFrame

    @property
    def ok(self) -> bool:
        """Whether every power flow converged within all limits."""
        return self.violations.empty

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        return dict(vars(self))

    def __repr__(self) -> str:
        head = f"AC power flow at {counted(len(self.summary), 'point')}"
        if self.ok:
            return f"{head}: no violation"
        counts = self.violations["kind"].value_counts()
        return f"{head}, with violations: " + ", ".join(
            f"{kind} {count}" for kind, count in counts.items()
        )


def check_ac(
    net: pandapowerNet,
    periods: int | Iterable[int] | None = None,
    *,
    worst: bool = False,
    load: pd.DataFrame | None = None,
    sgen: pd.DataFrame | None = None,
    min_vm_pu: float = 0.95,
    max_vm_pu: float = 1.05,
    **runpp: Any,
) -> AcCheck:
    """Run `pandapower.runpp` on each cleared period, and list overloads and voltage violations.

    Parameters
    ----------
    net : pandapowerNet
        A cleared net, which is not changed.
    periods : int or iterable of int, optional
        The default is all.
    worst : bool
        Check the result's worst deviations after re-dispatch, in place of the schedule.
    load, sgen : DataFrame, optional
        A deviation of your own instead: actual less forecast MW, periods by elements.
    min_vm_pu, max_vm_pu : float
        Voltage limits for the buses that have none.
    **runpp
        Go to `runpp`, such as `enforce_q_lims=True`.

    Returns
    -------
    AcCheck
        With `ok`, `summary` and `violations`. See docs/reports.md.

    Raises
    ------
    InputError
        If the net has no results, or its market cannot re-dispatch for the deviation asked for.

    Examples
    --------
    >>> net = pp_robust.cases.six_bus()
    >>> result = pp_robust.clear(net)
    >>> violations = pp_robust.check_ac(net, periods=20).violations
    """
    tables = stored_tables(net, "bus", "unit", "load", "branch")
    chosen = chosen_periods(tables, periods)
    band = number("min_vm_pu", min_vm_pu, 0), number("max_vm_pu", max_vm_pu, min_vm_pu)
    frames = {et: own for et, own in (("load", load), ("sgen", sgen)) if own is not None}
    if worst and frames:
        raise InputError("Give worst=True or a deviation of your own, not both.")
    states: Iterable[State] = map(State, chosen)
    if worst or frames:
        states = (
            worst_states(net, tables, chosen)
            if worst
            else observed_states(net, tables, chosen, frames)
        )
    if tables["unit"]["p_mw"][tables["unit"]["et"] == VIRTUAL].abs().sum() > 1e-6:
        warn_of(
            "Virtual bids have cleared. They have no physical part, so the slack makes up for them "
            "in this check. Clear the real-time market for a physical dispatch."
        )
    profiles, rows, found = read_profiles(net), [], []
    for state in states:
        place = {"period": state.period, "point": state.point}
        work = _operating_point(net, tables, profiles, state)
        if converged := _solve(work, runpp):
            bus, branch = (
                own[own["period"] == state.period] for own in (tables["bus"], tables["branch"])
            )
            loading = loadings(work, branch)
            passed = violations(work, loading, bus.loc[bus["island"] >= 0, "bus"], band)
            figures = _figures(work, loading, tables, state)
        else:
            passed, figures = [("not_converged", None, -1, np.nan, np.nan)], [np.nan] * 4
        found += [(*place.values(), *own) for own in passed]
        rows.append(
            place
            | {"converged": converged, "violations": len(passed)}
            | dict(zip(_FIGURES, figures, strict=True))
            | {"unanswered_mw": state.unanswered_mw}
        )
    both = [pd.DataFrame(rows), pd.DataFrame(found, columns=["period", "point", *COLUMNS])]
    if "time" in tables["period"]:
        times = tables["period"].set_index("period")["time"]
        both = [own.assign(time=own["period"].map(times)) for own in both]
    return AcCheck(*both)


def chosen_periods(tables: dict[str, pd.DataFrame], periods: Any) -> list[int]:
    count = int(tables["run"]["periods"].iloc[0])
    if periods is None:
        return list(range(count))
    chosen = list(periods) if isinstance(periods, Iterable) else [periods]
    for period in chosen or [periods]:
        if not is_whole(period) or not 0 <= period < count:
            raise InputError(f"period is {period!r}. Give whole numbers from 0 to {count - 1}.")
    return sorted(set(map(int, chosen)))


def _operating_point(
    net: pandapowerNet, tables: dict[str, pd.DataFrame], profiles: Profiles, state: State
) -> pandapowerNet:
    work = working_copy(net)
    work.update(period_tables(net, tables, profiles, state.period)[0])
    if state.turned is not None:  # the angles are what sets the power of several ext_grids
        work.ext_grid["va_degree"] += work.ext_grid["bus"].map(state.turned)
    for (et, element), mw in state.changes.items():
        if not mw or et == "ext_grid":
            continue
        table = work[et]
        scaling = table.at[element, "scaling"]
        table.loc[element, ["p_mw", "scaling"]] = table.at[element, "p_mw"] * scaling + mw, 1.0
        if "q_mvar" in table:
            table.at[element, "q_mvar"] *= scaling
    return work


def _solve(work: pandapowerNet, options: dict[str, Any]) -> bool:
    try:
        with quiet():
            pp.runpp(work, **options)
    except pp.LoadflowNotConverged:
        return False
    except Exception as error:  # pandapower raises many kinds, UserWarning among them
        raise InputError(
            f"pandapower's AC power flow fails on this net ({type(error).__name__}: {error}). "
            "pandapower.diagnostic(net) helps to find the element."
        ) from error
    return True


def _figures(
    work: pandapowerNet, loading: pd.DataFrame, tables: dict[str, pd.DataFrame], state: State
) -> list[float]:
    unit = tables["unit"][tables["unit"]["period"] == state.period]
    planned = unit.loc[unit["et"].isin(("gen", "ext_grid")), "p_mw"].sum()
    planned += sum(mw for (et, _), mw in state.changes.items() if et in ("gen", "ext_grid"))
    slack = work.res_gen["p_mw"].sum() + work.res_ext_grid["p_mw"].sum() - planned
    volts = work.res_bus["vm_pu"]
    return [loading["value"].max(), volts.min(), volts.max(), slack]
