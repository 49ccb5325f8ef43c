"""An LMP as the cost of a re-dispatch: one more MW, with no more flow on any priced limit.

The LMPs are linear in the shift factors of those limits, so any such re-dispatch costs the LMP.
"""

import numpy as np
import pandas as pd

from pp_robust.analysis.explanation.limits import Parts
from pp_robust.analysis.explanation.period import Period
from pp_robust.analysis.explanation.providers import providers
from pp_robust.solving.threads import linprog
from pp_robust_converters.arrays import Flags, Floats
from pp_robust_converters.errors import MarketError

_COLUMNS = "et element bus p_mw change_mw marginal_cost opportunity_cost held_by contribution"


def unit_parts(now: Period, node: int, prices: Parts) -> pd.DataFrame:
    lmp, effect = now.lmp, _effects(now, prices)
    rows, injection = providers(now)
    worth, moves = injection @ lmp, effect @ injection.T
    passed = np.flatnonzero(prices.limits["yields"].to_numpy(bool))
    if len(passed):
        limits = prices.limits.iloc[passed].rename(columns={"p_from_mw": "p_mw"})
        limits = limits.assign(marginal_cost=limits["flow_price"], vagueness=0.0)
        limits["held_by"] = np.where(limits["cause"] == "hook", "toll", "violation")
        frames = [rows, limits] if len(rows) else [limits]
        rows = pd.concat(frames, ignore_index=True).reindex(columns=rows.columns)
        worth = np.r_[worth, limits["flow_price"]]
        moves = np.hstack([moves, np.eye(len(effect))[:, passed]])
    more = worth - rows["marginal_cost"].to_numpy(float)
    size, linked = np.abs(lmp).max() or 1.0, _linked(now, rows, worth)
    # Relaxed prices are another dispatch's, and say nothing of what holds a unit in this one.
    usable = ~linked | (now.run.get("pricing") not in ("relaxed", "convex_hull"))
    change = np.zeros(len(rows))
    change[usable] = _redispatch(moves[:, usable], effect[:, node], linked[usable])
    parts = rows.assign(
        change_mw=change,
        opportunity_cost=np.where(np.abs(more) > 1e-12 * size, more, 0.0),
        contribution=change * worth,
    )
    shown = linked | parts["held_by"].isin(["shortage", "violation", "toll"])
    parts["held_by"] = parts["held_by"].where(shown, None)
    parts = parts.loc[np.abs(change) > 1e-9, _COLUMNS.split()]
    parts = parts.astype({"element": "Int64", "bus": "Int64"})
    parts = parts.sort_values("contribution", key=abs, ascending=False, ignore_index=True)
    if abs(rest := lmp[node] - parts["contribution"].sum()) > 1e-8 * size:
        parts = parts.reindex(range(len(parts) + 1))
        parts.loc[len(parts) - 1, ["et", "contribution"]] = "none", rest
    return parts


def marginal_units(now: Period) -> pd.DataFrame:
    """Those whose own marginal cost is their bus's price, so that they set it."""
    rows, injection = providers(now)
    return rows[~_linked(now, rows, injection @ now.lmp)]


def _linked(now: Period, rows: pd.DataFrame, worth: Floats) -> Flags:
    """Where something else than the marginal cost is part of the price."""
    more = np.abs(worth - rows["marginal_cost"].to_numpy(float))
    return more > 1e-8 * (np.abs(now.lmp).max() or 1.0) + rows["vagueness"].to_numpy(float)


def _effects(now: Period, prices: Parts) -> Floats:
    """By node, what a MW of load adds to each sum that the re-dispatch must make up for: the
    priced flows, each island's balance with its losses, and each contingency's part."""
    network = now.market.network.at(now.t)
    lost = -now.by_node(now.rows("bus"), "loss_factor")
    np.divide(prices.losses, prices.energy, out=lost, where=np.abs(prices.energy) > 1e-9)
    islands = network.island == np.unique(network.island)[:, None]
    others = [own for own in (*prices.contingencies.values(), prices.rest) if own.any()]
    return np.vstack(
        [prices.flows, islands * (1 + lost), *(own / np.abs(own).max() for own in others)]
    )


def _redispatch(effect: Floats, wanted: Floats, linked: Flags) -> Floats:
    """The least movement, first of units that nothing else holds. It may fall short."""
    matrix = np.hstack([effect, np.eye(len(wanted))])
    dislike = np.r_[np.where(linked, 1e3, 1.0), np.full(len(wanted), 1e7)]
    solved = linprog(np.tile(dislike, 2), A_eq=np.hstack([matrix, -matrix]), b_eq=wanted)
    if not solved.success:
        raise MarketError(f"HiGHS could not find the marginal units: {solved.message}")
    return np.subtract(*solved.x.reshape(2, -1))[: len(linked)]
