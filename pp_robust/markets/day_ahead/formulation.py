"""The robust unit commitment. Equation numbers are those of Ye, Ge, Shahidehpour and Li."""

import numpy as np

from pp_robust.formulation.awards import (
    ProductRows,
    add_products,
    offline_sellers,
    pay_for_reserve,
    priced_reserve,
)
from pp_robust.formulation.commitment import (
    Status,
    add_counts,
    add_minimum_times,
    add_status,
    add_switching_costs,
)
from pp_robust.formulation.cost import add_running_costs
from pp_robust.formulation.flexible import add_flexible_reserve
from pp_robust.formulation.network import add_network
from pp_robust.formulation.output import Output, add_capacity, add_output, add_reserve_limits
from pp_robust.formulation.penalties import Penalties
from pp_robust.formulation.ramping import add_ramps
from pp_robust.formulation.requirement import RequirementRows
from pp_robust.formulation.room import add_energy_room, add_room, add_shared_ramps, add_total_limits
from pp_robust.formulation.side.side import Side
from pp_robust.formulation.storage import Stored, add_storage, pay_for_level
from pp_robust.formulation.supply import Supply
from pp_robust.markets.day_ahead.cuts import RobustCuts
from pp_robust.markets.day_ahead.model import DayAhead
from pp_robust.markets.day_ahead.ranges import Ranges
from pp_robust.markets.day_ahead.schedule import Schedule
from pp_robust.markets.day_ahead.side import add_side
from pp_robust.solving.clock import Clock
from pp_robust.solving.program import Program
from pp_robust.solving.search import Separator
from pp_robust.uncertainty.followed import Followed, followed
from pp_robust_converters.model import MarketModel


def formulate(
    market: MarketModel,
    penalties: Penalties,
    budget: float,
    clock: Clock,
    side: Side | None = None,
    relaxed: bool = False,
    multistage: bool = False,
    shrinks: bool = False,
) -> DayAhead:
    """A `relaxed` model lets each binary lie between 0 and 1. One that `shrinks` may give up a
    share of the set, and pays 1 for the whole."""
    program, shortfall = Program(), penalties.reserve_shortage_for(market.hours)
    up, down = (_needs_reserve(market, budget, side, way) for way in ("up", "down"))

    named = side is not None and side.constraints.named_units(len(market.units))
    with program.each_unit_alone():
        status = add_status(program, market, named | offline_sellers(market))  # (1)
        output = add_output(program, market, status, up, down)
        add_minimum_times(program, market, status)  # (1)
        add_capacity(program, market, status, output, multistage)  # (6b), (6c), (7b), (7c)
        add_reserve_limits(program, market, status, output)  # (7d), (7e)
        ranges = None
        if multistage:
            ranges = Ranges(program, market, status, output, _followed(market, budget, side))
        else:
            add_ramps(program, market, status, output)  # (6d), (6e)
        stored = add_storage(program, market, output.p)
        output = add_flexible_reserve(program, market, output, stored.energy, up, down)
    add_counts(program, market, status)
    products = _add_products(program, market, status, output, stored, penalties)
    supply = Supply(program, market, output.p, penalties)
    grid = add_network(program, market, supply)  # (6a), (6f), (6g)
    lazy: list[Separator] = [grid.add_violated]
    squares = None
    if penalties.unit_costs:
        pay_for_level(program, market, stored.energy)
        pay_for_reserve(program, market, output.up, output.down)
        with program.each_unit_alone():
            add_switching_costs(program, market, status)
            squares = add_running_costs(program, market.costs, market.hours, status.on, output.p)
        lazy.append(squares)
    zones = market.requirements.members(market.units)
    required = RequirementRows(program, market, (output.up, output.down), penalties, zones)  # (24c)
    schedule = Schedule(market, program, status, output, stored, supply, grid, products, ranges)
    side_rows = None if side is None else add_side(schedule, side, penalties.unit_costs)
    cuts = RobustCuts(schedule, budget, shortfall, clock, relaxed, shrinks)  # (7a), (7f), (7g)
    program.close()
    return DayAhead(schedule, required, side_rows, cuts, lazy, squares, relaxed)


def _add_products(
    program: Program,
    market: MarketModel,
    status: Status,
    output: Output,
    stored: Stored,
    penalties: Penalties,
) -> ProductRows | None:
    """Their awards come on top of the power and the reserves."""
    products = add_products(program, market, status.on, penalties)
    if products is not None:
        use, reserves = products.use, (output.up, output.down)
        with program.each_unit_alone():
            add_room(program, market, use, status.on, output.p, reserves)
            add_total_limits(program, market, use, reserves)
            add_shared_ramps(program, market, use, status, output.p, output.up, from_minimum=True)
            add_energy_room(program, market, use, stored.energy, reserves)
    return products


def _followed(market: MarketModel, budget: float, side: Side | None) -> Followed:
    """Not a curtailable source whose own reserve is sold or limited, since it may have too little
    to cover its shortfall."""
    restricted = np.array(priced_reserve(market).any(axis=(0, 1)))
    if market.products is not None:
        restricted |= (market.products.offers.most > 0).any(axis=(0, 1))
    if side is not None:
        rows = side.constraints
        restricted[rows.position[rows.of("move", "rise", "reserve_up_mw", "reserve_down_mw")]] = (
            True
        )
    return followed(market, budget, np.append(restricted, False)[market.source_units])


def _needs_reserve(market: MarketModel, budget: float, side: Side | None, way: str) -> bool:
    uncertain = budget > 0 and market.sources.may_deviate
    named = side is not None and len(side.constraints.of(f"reserve_{way}_mw"))
    return bool(uncertain or named or getattr(market.requirements, way).any())
