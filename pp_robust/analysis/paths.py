"""`check_paths`: whether a day-ahead commitment can follow the errors from period to period."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from pandapower import pandapowerNet

from pp_robust.clearing import paths_of
from pp_robust.options import Options, resolve
from pp_robust.results.frames import long
from pp_robust.results.read_back import STALE, of_branches, of_units
from pp_robust_converters.arrays import Floats
from pp_robust_converters.errors import InputError, listing
from pp_robust_converters.model import MarketModel
from pp_robust_converters.net.convert import to_market_model
from pp_robust_converters.net.tables import Tables
from pp_robust_converters.store.bids import without_virtual_bids
from pp_robust_converters.store.results import day_ahead_run, stored_tables

_KEPT = (
    "budget",
    "uncertainty_scale",
    "solver",
    "storage_reserve",
    "line_security",
    "angle_limits",
)


@dataclass(frozen=True, repr=False, eq=False)
class PathCheck:
    """What `check_paths` found. docs/paths.md describes it.

    `scale` is the share of the set that the commitment is proved to follow. The rest is None unless
    a path was found that fails even with foresight: it does so by `missing_mw` in `period`, with
    `limits` in the way. `actual` is that path as `simulate` takes it.
    """

    scale: float
    path: pd.DataFrame | None = None
    actual: dict[tuple[str, str], pd.DataFrame] | None = None
    period: int | None = None
    missing_mw: float | None = None
    limits: pd.DataFrame | None = None

    @property
    def ok(self) -> bool:
        return self.scale == 1

    def __bool__(self) -> bool:
        return self.ok

    def __repr__(self) -> str:
        if self.ok:
            return "The commitment is proved to follow every path"
        share = np.floor(1000 * self.scale) / 1000
        lines = [f"The commitment is proved to follow {share:.1%} of the set"]
        if self.path is None or self.limits is None:
            return f"{lines[0]}\n  No path was found that fails with foresight; one may without"
        periods = self.path.loc[self.path["deviation_mw"] != 0, "period"].unique()
        which = (
            f"A path that deviates in period {listing(periods)}" if len(periods) else "The forecast"
        )
        lines.append(f"  {which} fails in period {self.period}, by {self.missing_mw:,.6g} MW")
        for column, rows in self.limits.groupby("column", sort=False):
            names = listing(rows["et"] + " " + rows["element"].astype(str))
            lines.append(f"  in the way, {column}: {names}")
        return "\n".join(lines)


def check_paths(net: pandapowerNet, *, time_limit_s: float | None = None) -> PathCheck:
    """Check the commitment of a day-ahead result against paths of deviations.

    A two-stage result covers each period on its own. This asks whether its units can also ramp
    from one deviation to the next, knowing only the past. See docs/paths.md.

    Parameters
    ----------
    net : pandapowerNet
        With a day-ahead result. It is not changed.
    time_limit_s : float, optional
        A deadline for the whole call.

    Returns
    -------
    PathCheck
        `ok`, the `scale` that is proved, and if one is found a `path` that fails.

    Raises
    ------
    InputError
        If the net has no day-ahead result, or has changed since.
    MarketError
        If the deadline comes first.

    Examples
    --------
    >>> net = pp_robust.cases.six_bus()
    >>> result = pp_robust.clear(net)
    >>> pp_robust.check_paths(net).ok
    False
    """
    tables = stored_tables(net, "unit", "load", "bus")
    run = day_ahead_run(tables)
    stated = {name: None if pd.isna(run.get(name)) else run[name] for name in _KEPT}
    stated |= {name: bool(stated[name]) for name in ("line_security", "angle_limits")}
    stated |= {"market": "day_ahead", "recourse": None, "time_limit_s": time_limit_s}
    options = resolve(net, stated)
    market, read = _model(net, tables, options)
    proof = paths_of(market, of_units(tables, market, "on") > 0, options)
    if proof.path is None or proof.failure is None:
        return PathCheck(proof.scale)
    deviation, failure = proof.path * market.sources.sign + 0.0, proof.failure
    path = long(market.periods, market.sources.columns, {"deviation_mw": deviation})
    limits = pd.DataFrame(failure.limits, columns=["et", "element", "column"])
    limits = limits[~limits["column"].isin(["off", "must_run", "must_not_run"])].reset_index(
        drop=True
    )
    actual = _profiles(read, market, deviation)
    return PathCheck(proof.scale, path, actual, failure.period, failure.mw, limits)


def _model(
    net: pandapowerNet, tables: dict[str, pd.DataFrame], options: Options
) -> tuple[MarketModel, Tables]:
    """As real time meets it: with no virtual power, and with the forecast's losses as load."""
    run = tables["run"].iloc[0]
    market, read = to_market_model(
        without_virtual_bids(net),
        run["period_minutes"],
        1,
        options.uncertainty_scale,
        line_security=options.line_security,
        angle_limits=options.angle_limits,
    )
    if market.periods != run["periods"]:
        raise InputError(STALE)
    store, demands = market.storage, market.demands
    last = of_units(tables, market, "energy_mwh")[-1, store.unit]
    market = replace(
        market,
        storage=replace(store, initial=np.where(np.isnan(store.initial), last, store.initial)),
    )
    if "loss_mw" not in tables["period"]:
        return market, read
    network = market.network
    branch_loss = np.nan_to_num(of_branches(tables, market, "loss_mw"))
    lost = network.island_totals(network.at_nodes(network.branches.from_node, branch_loss))
    drawn = network.island_totals(network.at_nodes(demands.node, demands.mw.clip(0)))
    share = (lost / np.where(drawn > 0, drawn, np.inf))[:, demands.node]
    return replace(
        market, demands=replace(demands, mw=demands.mw + share * demands.mw.clip(0))
    ), read


def _profiles(
    read: Tables, market: MarketModel, deviation: Floats
) -> dict[tuple[str, str], pd.DataFrame]:
    frames: dict[tuple[str, str], dict[int, Floats]] = {}
    for at, unit in enumerate(market.source_units.tolist()):
        et, element = market.sources.key(at)
        rows = read.all(et).where(read.all(et).index == element)
        if unit >= 0:
            own = {"max_p_mw": market.units.p_max[:, unit] + deviation[:, at]}
        else:
            own = {"p_mw": rows.power()[:, 0] + deviation[:, at]}
            if (rows.series("scaling", 1.0) != 1).any():
                own["scaling"] = np.ones(market.periods)
        for column, values in own.items():
            frames.setdefault((et, column), {})[element] = values
    return {key: pd.DataFrame(own, market.times) for key, own in frames.items()}
