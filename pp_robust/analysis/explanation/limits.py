"""An LMP as its island's energy price, its losses, and a part for each limit that binds."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from pp_robust.analysis.explanation.period import Period
from pp_robust.results.read_back import STALE
from pp_robust_converters.arrays import Floats, Ints
from pp_robust_converters.errors import InputError
from pp_robust_converters.model.outages import Outage

_SMALL = 1e-9
_AT_LIMIT_MW = 1e-6
_COLUMNS = "cause name et element p_from_mw limit_mw flow_price flow_per_mw contribution"


class _Limit(NamedTuple):
    """`weights` gives its flow from those of the branches, after the `outage` if it has one.
    `yields` says that more flow is to be had at the price."""

    cause: str
    name: str | None
    et: str
    element: int
    p_from_mw: float
    limit_mw: float
    flow_price: float
    weights: sparse.csr_array
    outage: str | None = None
    yields: bool = False
    side: str = ""


@dataclass(frozen=True)
class Parts:
    """By node, and they sum to the LMP. `flows` is `limits` by nodes: the flow of a MW that goes
    from the island's fixed loads to the node. `rest` is what nothing explains."""

    energy: Floats
    losses: Floats
    limits: pd.DataFrame
    flows: Floats
    contingencies: dict[str, Floats]
    rest: Floats

    def table(self, node: int) -> pd.DataFrame:
        limits = self.limits.assign(flow_per_mw=self.flows[:, node])
        limits["contribution"] = limits["flow_price"] * limits["flow_per_mw"]
        rows = limits[limits["flow_per_mw"].abs() > 1e-12].to_dict("records")
        others = (
            ("losses", None, self.losses),
            ("later periods", None, self.rest),
            *(("contingency", *own) for own in self.contingencies.items()),
        )
        rows += [
            {"cause": cause, "name": name, "contribution": own[node]}
            for cause, name, own in others
            if abs(own[node]) > _SMALL
        ]
        rows.sort(key=lambda row: -abs(row["contribution"]))
        rows.insert(0, {"cause": "energy", "contribution": self.energy[node]})
        kinds = {"element": "Int64"} | dict.fromkeys(_COLUMNS.split()[4:], float)
        return pd.DataFrame(rows, columns=_COLUMNS.split()).astype(kinds)


def price_parts(now: Period, node: int | Ints) -> Parts:
    """Equation (8), with the shift factors taken from the same weights as the energy price. They
    are checked to explain the price at these nodes."""
    run, buses = now.run, now.rows("bus", "lmp_loss")
    priced = [own for own in _limits(now) if abs(own.flow_price) > _SMALL]
    factors = (_factors(now, own) for own in priced)
    flows = np.reshape([now.average(own) - own for own in factors], (len(priced), len(now.lmp)))
    groups = now.rows("contingency_bus", "contingency").groupby("contingency", sort=False)
    contingencies = {str(name): now.by_node(own, "price") for name, own in groups}
    base = now.lmp - sum(contingencies.values())
    energy, losses = now.average(base), now.by_node(buses, "lmp_loss")
    if run["market"] != "security":
        energy = now.by_node(buses, "lmp_energy")
    congestion = np.array([own.flow_price for own in priced]) @ flows
    if run["market"] == "security":  # whose shift factors have losses too
        losses = (base - energy - congestion) * bool(run.get("losses", False))
    rest = base - energy - losses - congestion
    size = 1 + np.abs(energy[node]) + sum(abs(own.flow_price) for own in priced)
    if (np.abs(rest[node]) <= 1e-6 * size).all():
        rest = np.zeros(len(rest))
    elif run.get("settle") != "first":
        raise InputError(STALE)
    limits = pd.DataFrame(priced, columns=list(_Limit._fields)).drop(columns="weights")
    return Parts(energy, losses, limits, flows, contingencies, rest)


def _factors(now: Period, limit: _Limit) -> Floats:
    network = now.market.network.at(now.t)
    outages = {own.name: own.branches for own in now.market.outages}
    if limit.outage is not None and limit.outage not in outages:
        raise InputError(STALE)
    state = network if limit.outage is None else Outage(network, outages[limit.outage])
    return np.asarray(limit.weights.data @ state.shift_factors(limit.weights.indices))


def _limits(now: Period) -> Iterator[_Limit]:
    branches = now.market.network.branches
    keys = zip(branches.et, branches.element.tolist(), branches.side, strict=True)
    place, alone = {key: at for at, key in enumerate(keys)}, sparse.eye_array(len(branches)).tocsr()

    def of_branch(row: Any) -> sparse.csr_array:
        if (at := place.get((row.et, row.element, row.side))) is None:
            raise InputError(STALE)
        return alone[[at]]

    table = now.rows("branch", "et", "element", "side", "flow_price", "shadow_price")
    table = table.set_index(["et", "element", "side"], drop=False)
    for name, key, price, toll in _imposed(now):
        if key not in table.index:
            raise InputError(STALE)
        table.at[key, "flow_price"] -= price
        row = table.loc[key]
        shown = row.et, row.element, row.p_from_mw, np.nan
        yield _Limit("hook", name, *shown, price, of_branch(row), None, toll)
    for row in table[table["shadow_price"] > 0].itertuples():
        yield from _split(now, row, None, of_branch(row))
    for row in now.rows("outage_branch").itertuples():
        name = str(row.contingency)
        yield from (own._replace(outage=name) for own in _split(now, row, name, of_branch(row)))
    yield from _gates(now)


def _imposed(now: Period) -> Iterator[tuple[str, tuple[str, int, str], float, bool]]:
    """A hook's constraint, a branch that it names, the price that it puts on that flow, and
    whether it is the objective."""
    terms = now.rows("constraint_term", "quantity")
    for term in terms[terms["quantity"] == "p_from_mw"].itertuples():
        et, _, side = term.et.partition("_")
        own = now.tables["constraint"].set_index("name").loc[term.name]
        if now.run.get("settle") != "first":  # or else it is no part of flow_price
            key = et, term.element, side or ("hv" if et == "trafo" else "from")
            price = -own["shadow_price"] * term.coefficient / now.market.hours
            yield term.name, key, price, own[["lower", "upper"]].isna().all()


def _gates(now: Period) -> Iterator[_Limit]:
    gates = now.market.flowgates
    keys = () if gates is None else zip(gates.et, gates.element.tolist(), strict=True)
    place = {key: at for at, key in enumerate(keys)}
    interfaces = now.rows("interface", "name").assign(et="market_interface")
    for table in (interfaces, now.rows("angle_limit").assign(name="angle")):
        for row in table[table["shadow_price"] > 0].to_dict("records") if len(table) else ():
            if gates is None or (at := place.get((row["et"], row["element"]))) is None:
                raise InputError(STALE)
            limit = row["max_mw" if row["flow_price"] > 0 else "min_mw"]
            own = pd.Series(row | {"p_from_mw": row["p_mw"], "limit_mw": limit})
            yield from _split(now, own, row["name"], sparse.csr_array(gates.weights[[at]]))


def _split(now: Period, row: Any, name: str | None, weights: sparse.csr_array) -> Iterator[_Limit]:
    """A limit has one row in real time, which is the forecast's if that alone reaches it."""
    reserve = row.reserve_forward_price - row.reserve_backward_price
    violation = getattr(row, "violation_mw", 0.0)
    if now.run["market"] == "real_time":
        reserve *= abs(abs(abs(row.p_from_mw) - abs(row.limit_mw)) - violation) > _AT_LIMIT_MW
    for cause, price in (("forecast", row.flow_price - reserve), ("reserve", reserve)):
        shown = row.et, row.element, row.p_from_mw, row.limit_mw
        passed = violation > _AT_LIMIT_MW
        yield _Limit(cause, name, *shown, price, weights, None, passed, getattr(row, "side", ""))
