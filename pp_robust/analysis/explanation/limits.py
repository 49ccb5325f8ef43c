"""An LMP as its island's energy price, and a part for each binding limit on a flow."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from pp_robust.results.read_back import STALE, of_branches
from pp_robust.settlement.components import energy_price
from pp_robust_converters.arrays import Floats
from pp_robust_converters.errors import InputError
from pp_robust_converters.model import MarketModel
from pp_robust_converters.model.outages import Outage

_SMALL = 1e-9
_PRICES = ["flow_price", "reserve_forward_price", "reserve_backward_price"]
# The cause, the contingency or constraint, the branch, its flow, its limit and its signed price.
_Row = tuple[str, str | None, int, float, float, float]


def priced_limits(
    tables: dict[str, pd.DataFrame], market: MarketModel, period: int
) -> tuple[pd.DataFrame, Floats]:
    """A row for each, and its shift factors by node."""
    network, outages = market.network, {own.name: own.branches for own in market.outages}
    rows = [row for row in _rows(tables, market, period) if abs(row[-1]) > _SMALL]
    factors = np.zeros((len(rows), network.nodes))
    for at, (cause, name, branch, *_) in enumerate(rows):
        whole = cause == "hook" or name is None
        if not whole and name not in outages:
            raise InputError(STALE)
        state = network if whole else Outage(network, outages[str(name)])
        factors[at] = state.shift_factors(np.array([branch]))[0]
    columns = ["cause", "name", "branch", "p_from_mw", "limit_mw", "flow_price"]
    kinds = {"branch": np.int64} | dict.fromkeys(columns[3:], float)
    return pd.DataFrame(rows, columns=columns).astype(kinds), factors


def limit_parts(
    market: MarketModel,
    period: int,
    node: int,
    energy: float,
    priced: pd.DataFrame,
    factors: Floats,
) -> pd.DataFrame:
    """Equation (8), with the shift factors taken from the same weights as the energy price."""
    branches, at = market.network.branches, priced["branch"].to_numpy()
    average = [energy_price(market, own[None])[period, node] for own in factors]
    parts = priced.drop(columns="branch").assign(flow_per_mw=np.array(average) - factors[:, node])
    parts["contribution"] = parts["flow_price"] * parts["flow_per_mw"]
    parts.insert(2, "et", branches.et[at])
    parts.insert(3, "element", pd.array(branches.element[at], "Int64"))
    parts = parts[parts["flow_per_mw"].abs() > 1e-12]
    parts = parts.sort_values("contribution", key=abs, ascending=False, ignore_index=True)
    parts = parts.reindex(range(-1, len(parts))).reset_index(drop=True)
    parts.loc[0, ["cause", "contribution"]] = "energy", energy
    return parts


def _rows(tables: dict[str, pd.DataFrame], market: MarketModel, period: int) -> Iterator[_Row]:
    branches = market.network.branches
    keys = zip(branches.et, branches.element.tolist(), branches.side, strict=True)
    place = {key: at for at, key in enumerate(keys)}
    flow, limit, price, forward, backward = (
        of_branches(tables, market, column)[period]
        for column in ("p_from_mw", "limit_mw", *_PRICES)
    )
    terms = _in_period(tables, "constraint_term", period)
    if len(terms):
        for term in terms[terms["quantity"] == "p_from_mw"].itertuples():
            et, _, side = term.et.partition("_")
            branch = place.get((et, term.element, side or ("hv" if et == "trafo" else "from")))
            if branch is None:
                raise InputError(STALE)
            dual = tables["constraint"].set_index("name").at[term.name, "shadow_price"]
            imposed = -dual * term.coefficient / market.hours
            price[branch] -= imposed
            yield "hook", term.name, branch, flow[branch], np.nan, imposed
    for at in np.flatnonzero(np.abs(price) + forward + backward).tolist():
        yield from _split(None, at, flow[at], limit[at], price[at], forward[at] - backward[at])
    for row in _in_period(tables, "outage_branch", period).itertuples():
        if (branch := place.get((row.et, row.element, row.side))) is None:
            raise InputError(STALE)
        kept = row.reserve_forward_price - row.reserve_backward_price
        name = str(row.contingency)
        yield from _split(name, branch, row.p_from_mw, row.limit_mw, row.flow_price, kept)


def _split(
    name: str | None, branch: int, flow: float, limit: float, price: float, reserve: float
) -> Iterator[_Row]:
    yield "forecast", name, branch, flow, limit, price - reserve
    yield "reserve", name, branch, flow, limit, reserve


def _in_period(tables: dict[str, pd.DataFrame], name: str, period: int) -> pd.DataFrame:
    table = tables.get(name, pd.DataFrame())
    return table[table["period"] == period] if len(table) else table
