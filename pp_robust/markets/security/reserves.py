"""Reserve offers and products beside the reserve that contingencies need.

An upward award can be called after an outage if its requirement names no product, or if its
product has the name of a reserve type. It is then the same MW as that reserve, and asks no more.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from pp_robust.formulation.awards import ProductRows, award_costs, priced_reserve
from pp_robust.formulation.commitment import given_status
from pp_robust.formulation.penalties import Penalties
from pp_robust.formulation.room import (
    add_energy_room,
    add_room,
    add_shared_ramps,
    add_total_limits,
    ramp_rates,
    reserve_left,
    takes,
)
from pp_robust.formulation.shortage import shortage_cost
from pp_robust.markets.security.model import Period
from pp_robust.markets.security.period import Solved
from pp_robust.options import Options
from pp_robust.outcome import Clearing
from pp_robust.solving.program import Program, Solution, is_variable, linear
from pp_robust_converters.arrays import Objects
from pp_robust_converters.model import MarketModel


def add_reserves(
    program: Program,
    market: MarketModel,
    periods: Sequence[Period],
    p: Objects,
    energy: Objects,
    penalties: Penalties,
    ramps: bool,
) -> ProductRows | None:
    """With `ramps`, awards may share those between periods. Money is per hour."""
    on = (1.0 * market.commitment.committed).astype(object)
    products = (
        None if market.products is None else ProductRows(program, market, on, penalties, hours=1.0)
    )
    if products is None and market.reserve_costs is None:
        return None
    # What each unit holds for outages beyond its awards.
    wanted = priced_reserve(market)[0] | (
        False if products is None else takes(products.use.range["up"])
    )
    extra = program.variables("outage_reserve", 0.0, np.inf, wanted & market.units.producer)
    awards = np.zeros((0, *p.shape)) if products is None else products.running
    for kind, called in enumerate(callable_awards(market, awards)):
        held = [own.offers.unit_reserve[kind].toarray() for own in periods]
        at = np.nonzero(is_variable(extra) & np.array([own.any(axis=1) for own in held]))
        bodies = (
            linear(held[t][unit], periods[t].z) - called[t, unit] - extra[t, unit]
            for t, unit in zip(*at, strict=True)
        )
        program.at_most(f"beyond_awards_{kind}", at, bodies, 0.0)
    if penalties.unit_costs and market.reserve_costs is not None:
        program.pay(market.reserve_costs.up, extra)
    if products is not None:
        add_room(program, market, products.use, on, p, (extra, 0.0))
        add_total_limits(program, market, products.use, (extra, 0.0))
        add_energy_room(program, market, products.use, energy)
        if ramps:
            add_shared_ramps(program, market, products.use, given_status(market, on), p)
    return products


def callable_awards(market: MarketModel, running: Any) -> list[Any]:
    """For each class of contingency, periods by units."""
    assert market.security is not None
    types, none = market.security.reserve_types, np.zeros(running.shape[1:])
    if market.products is None:
        return [none for _ in types.usable]
    kinds, names = market.products.kinds, np.array(types.name, object)
    usable = (kinds.up & (kinds.plain | np.isin(kinds.name, names[own])) for own in types.usable)
    return [sum(running[own], none) for own in usable]


def with_reserves(
    market: MarketModel,
    clearing: Clearing,
    periods: list[Solved],
    products: ProductRows | None,
    solution: Solution,
    options: Options,
) -> Clearing:
    """The reserves that are reported are those beyond the awards."""
    if products is None and market.reserve_costs is None:
        return clearing
    dispatch, prices, notes = clearing.dispatch, clearing.prices, dict(clearing.notes)
    if products is not None:
        held = np.array([[each @ own.z for each in own.offers.unit_reserve] for own in periods])
        awards = products.awards(solution, trimmed=False)
        # An award beyond its requirement is kept if an outage calls it.
        called = np.array(callable_awards(market, awards.running))
        needed = (np.minimum(held.swapaxes(0, 1), called) > 0).any(axis=0) & priced_reserve(market)[
            0
        ]
        awards = products.awards(solution, kept=needed)
        up = (held.swapaxes(0, 1) - callable_awards(market, awards.running)).max(axis=0)
        down = np.minimum(
            dispatch.reserve_down, reserve_left(market, awards, dispatch.on, dispatch.p)[1]
        )
        dispatch = replace(
            dispatch, reserve_up=np.where(up > 1e-9, up, 0.0), reserve_down=down, awards=awards
        )
        prices = replace(prices, products=products.prices(solution))
        if ramp_rates(market).any() and not options.period_ramps:
            notes["shares_ramp"] = (
                "net.market_reserve_product.shares_ramp is not read, since no ramps hold between "
                "periods. Give period_ramps=True."
            )
    return replace(
        clearing,
        dispatch=dispatch,
        prices=prices,
        unit_cost=clearing.unit_cost + award_costs(market, dispatch),
        shortage_cost=clearing.shortage_cost
        + shortage_cost(market, Penalties.of(options), dispatch),
        notes=notes,
    )
