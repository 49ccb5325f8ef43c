"""The stored real-time policy, applied to deviations that were observed."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from pandapower import pandapowerNet

from pp_robust.results.frames import long
from pp_robust.results.read_back import STALE, by_labels, cleared_model, places
from pp_robust.results.tables import settlement_table
from pp_robust.settlement.ledger import Entry, remainder, worth
from pp_robust.uncertainty.polyhedron import Polyhedron
from pp_robust_converters.arrays import Floats
from pp_robust_converters.errors import InputError, warn_of
from pp_robust_converters.model import MarketModel
from pp_robust_converters.store.frames import frame_elements, frame_values
from pp_robust_converters.store.results import stored_tables


@dataclass(frozen=True, eq=False)
class Redispatch:
    """`inside` says whether the deviations lie in the set, so that every limit is proved to hold.

    `unanswered_mw` is, for each period, the net demand that the policy does not follow.
    """

    inside: bool
    unit: pd.DataFrame
    branch: pd.DataFrame
    settlement: pd.DataFrame
    unanswered_mw: pd.Series


def redispatch(
    net: pandapowerNet, *, load: pd.DataFrame | None = None, sgen: pd.DataFrame | None = None
) -> Redispatch:
    """Follow the real-time policy for observed deviations, and settle at the ex-ante LMPs.

    Parameters
    ----------
    net : pandapowerNet
        Cleared in the real-time market with `ramping="robust"`. It is not changed.
    load, sgen : DataFrame, optional
        Actual less forecast MW, with a row for each period so far and a column for each element
        that deviates.

    Returns
    -------
    Redispatch
        The units' power, the flows and the settlement. It warns of deviations outside the set.

    Raises
    ------
    InputError
        If the last run has no policy, the net has changed since, or a frame does not fit it.

    Examples
    --------
    >>> net = pp_robust.cases.three_bus()
    >>> result = pp_robust.clear(net)
    >>> pp_robust.redispatch(net, load=pd.DataFrame({0: [0.0, 1.0]})).inside
    True
    """
    tables = stored_tables(net, "bus", "unit")
    market, deviations = _cleared(net, tables)
    observed, strays = _observed(net, market, {"load": load, "sgen": sgen})
    periods, sources, units = len(observed), market.sources, market.units
    expected = np.zeros(sources.above.shape, bool)
    expected[deviations.period, deviations.source] = True
    padded = np.vstack([observed, np.full((market.periods - periods, len(sources)), np.nan)])
    unexpected = np.hstack([observed * ~expected[:periods], strays])
    inside = np.abs(unexpected).max(initial=0) < 1e-6 and deviations.holds(padded[expected])
    if not inside:
        warn_of(
            "The deviations lie outside the uncertainty set, so the re-dispatch may pass a limit "
            "or leave part of them uncovered. Check its unit, branch and unanswered_mw."
        )

    share = by_labels(tables.get("uncertainty"), sources, "uncovered_share", market.periods)
    enters = observed * (market.source_units < 0)
    covered = enters * (expected * (1 - share))[:periods]
    change = _moves(tables.get("policy"), market, observed)
    p = by_labels(tables["unit"], units, "p_mw", market.periods)[:periods]
    network = market.network
    injected = network.at_nodes(units.node, change * units.sign) - network.at_nodes(
        sources.node, covered
    )
    lmp = tables["bus"].pivot(index="period", columns="bus", values="lmp").iloc[:periods]
    own = units.et != "load"
    entries = [
        Entry(
            "energy",
            units.et[own],
            units.element[own],
            worth(lmp[units.bus].to_numpy(float), change * units.sign)[:, own],
        ),
        Entry(
            "energy",
            sources.et,
            sources.element,
            worth(lmp[sources.bus].to_numpy(float), -covered),
        ),
    ]
    labels = {"et": units.et[own], "element": units.element[own]}
    return Redispatch(
        inside=bool(inside),
        unit=long(periods, labels, {"p_mw": (p + change)[:, own], "change_mw": change[:, own]}),
        branch=_branches(
            tables["branch"], market, network.window(slice(periods)).flow_change(injected)
        ),
        settlement=settlement_table(market, [*entries, remainder("congestion_rent", entries)]),
        unanswered_mw=pd.Series((enters - covered).sum(axis=1) + strays.sum(axis=1)),
    )


def _cleared(net: pandapowerNet, tables: dict[str, pd.DataFrame]) -> tuple[MarketModel, Polyhedron]:
    run = tables["run"].iloc[0]
    if run.get("ramping") != "robust":
        raise InputError(
            "The last run has no policy. Clear with market='real_time' and ramping='robust'."
        )
    market = cleared_model(net, tables)
    deviations = Polyhedron(market, np.inf if pd.isna(run["budget"]) else run["budget"])
    sides = [
        by_labels(tables.get("uncertainty"), market.sources, name, market.periods)
        for name in ("up_mw", "down_mw")
    ]
    width = np.zeros(market.sources.above.shape)
    width[deviations.period, deviations.source] = deviations.above + deviations.below
    if not np.allclose(sides[0] + sides[1], width, atol=1e-6):
        raise InputError(STALE)
    return market, deviations


def _observed(
    net: pandapowerNet, market: MarketModel, frames: dict[str, pd.DataFrame | None]
) -> tuple[Floats, Floats]:
    """Deviations of net demand, of periods so far: by source, and by other element."""
    given = {et: frame for et, frame in frames.items() if frame is not None}
    if not given or not all(isinstance(frame, pd.DataFrame) for frame in given.values()):
        raise InputError("Give load or sgen as a DataFrame of periods by element index.")
    lengths = {len(frame) for frame in given.values()}
    if len(lengths) > 1 or max(lengths) > market.periods:
        raise InputError(f"Give each frame the same number of rows, at most {market.periods}.")
    place = {market.sources.key(at): at for at in range(len(market.sources))}
    observed, strays = np.zeros((max(lengths), len(place))), [np.zeros(max(lengths))]
    for et, frame in given.items():
        values = frame_values(frame, f"the {et} deviations") * (1 if et == "load" else -1)
        for element, column in zip(frame_elements(frame, net[et], et), values.T, strict=True):
            if (et, element) in place:
                observed[:, place[et, element]] = column
            else:
                strays.append(column)
    return observed, np.column_stack(strays)


def _moves(policy: pd.DataFrame | None, market: MarketModel, observed: Floats) -> Floats:
    change = np.zeros((len(observed), len(market.units)))
    if policy is not None and len(policy):
        policy = policy[policy["period"] < len(observed)]
        unit = places(policy["et"], policy["element"], market.units)
        source = places(policy["source_et"], policy["source_element"], market.sources)
        if (unit < 0).any() or (source < 0).any():
            raise InputError(STALE)
        seen = observed[policy["source_period"], source] * market.sources.sign[source]
        np.add.at(change, (policy["period"], unit), policy["gain"].to_numpy(float) * seen)
    return change


def _branches(table: pd.DataFrame, market: MarketModel, change: Floats) -> pd.DataFrame:
    branches = market.network.branches
    labels = {"et": branches.et, "element": branches.element, "side": branches.side}
    moved = long(len(change), labels, {"change_mw": change})
    keys = ["period", *labels]
    rows = table[[*keys, "p_from_mw", "limit_mw"]].merge(moved, on=keys)
    return rows.assign(p_from_mw=rows["p_from_mw"] + rows["change_mw"])
