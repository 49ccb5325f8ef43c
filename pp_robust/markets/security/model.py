"""One period of the security market, and how it is solved."""

import numpy as np
from scipy import sparse

from pp_robust.formulation.cost import Squares, add_running_costs
from pp_robust.formulation.network import most_overloaded
from pp_robust.formulation.supply import Terms
from pp_robust.markets.security.cuts import SecurityCuts, reserve_reach
from pp_robust.markets.security.offers import Offers
from pp_robust.options import Options
from pp_robust.recourse.outages.states import LosslessStates
from pp_robust.solving.clock import Clock, OutOfTime
from pp_robust.solving.other_solver import make_solver
from pp_robust.solving.price_rule import PriceRule, Term
from pp_robust.solving.priced_load import dearest_cost, load_demand, marginal_costs
from pp_robust.solving.pricing import Pricing
from pp_robust.solving.program import TOLERANCE, Program, Solution, is_variable, linear
from pp_robust.solving.search import Choices, LazyRows, Search
from pp_robust.solving.solver import Bounds
from pp_robust_converters.arrays import Floats, Ints
from pp_robust_converters.model import MarketModel


class Period:
    """Money is per hour here, so duals are prices as they stand."""

    def __init__(
        self,
        market: MarketModel,
        period: int,
        states: LosslessStates,
        terms: Terms,
        options: Options,
        clock: Clock,
    ) -> None:
        self.offers = offers = Offers(market, period, options, terms.shortage is not None)
        self.states, self._options, self._clock = states, options, clock
        self.program = program = Program()
        self.z = program.variables(
            "cleared", offers.lower, offers.upper, offers.upper > offers.lower
        )
        nodes = (2, market.network.nodes)
        self.slack = program.variables(
            "imbalance", np.zeros(nodes), np.inf, terms.imbalance is not None
        )
        program.pay(terms.imbalance or 0.0, self.slack)
        program.penalise(terms.shortage or 0.0, self.z[None, offers.shed])
        self._load_terms: list[Term] = []
        self._add_balance()
        self._add_unit_limits()
        self._add_load_reserve_limits()
        exact = options.generator_outage == "exact"
        self.cuts = SecurityCuts(
            program, offers, self.z, states, exact, terms.reserve_shortage, clock
        )
        self._limit = market.network.branches.limit[period]
        self._flow_rows, self._watched = (
            np.full(len(self._limit), -1),
            np.zeros(len(self._limit), bool),
        )
        self._cheap = [self._add_overloaded]
        if terms.unit_costs:
            program.pay(offers.price, self.z[None])
            costs, p = market.costs.of_period(period, offers.by_curve), self.z[None, offers.curves]
            add_running_costs(program, costs, 1.0, np.ones(p.shape).astype(object), p)
            self._cheap.append(Squares(program, costs, 1.0, p).add_tangents)
        program.close()

    def solve(self) -> Solution:
        """Contingencies are checked only once the base case holds, since a check is dear."""

        def add_violated(solution: Solution) -> int:
            return sum(add(solution) for add in self._cheap) or self.cuts.add_violated(solution)

        offers, solver = self.offers, make_solver(self._options.solver, self.program, self._clock)
        free = offers.curves[
            np.isinf(offers.upper - offers.lower)[offers.curves]
            & is_variable(self.z[offers.curves])
        ]
        unlimited = Bounds(
            self.program.positions(self.z[free]), offers.lower[free], offers.upper[free]
        )
        self._search = Search(
            self.program, solver, LazyRows([add_violated]), Choices(), unlimited, self._clock
        )
        self._outcome = self._search.run(0.0)
        return self._outcome.solution

    def price(self) -> Solution:
        """The last solution, with the duals that the price rule chooses. Sets `kinks`."""
        pricing = Pricing(self._price_rule, [self._add_binding], self.cuts.near)
        outcome, self.kinks = pricing.run(self._search, self._outcome)
        if outcome.timed_out:
            raise OutOfTime
        return outcome.solution

    def _price_rule(self, solution: Solution) -> PriceRule:
        offers, market, z = self.offers, self.offers.market, solution.values(self.z)
        costs, cost = market.costs.of_period(offers.period, offers.by_curve), offers.price.copy()
        cost[offers.curves] = marginal_costs(costs, z[None, offers.curves])[0]
        sells = np.append(market.units.producer, False)[offers.unit] & (offers.demand < 0)
        producing = sells & (offers.reserve_type < 0) & (z > TOLERANCE)
        reference = dearest_cost(market, offers.node, cost[None], producing[None])
        exists = offers.priced()[None]
        terms = {"load": self.cuts.load_terms(), "infeed": self.cuts.infeed_terms()}
        demands = {
            name: load_demand(market, self._load_terms + own, exists, reference)
            for name, own in terms.items()
        }
        return PriceRule(demands, [self.cuts.rows, self._flow_rows])

    def base_duals(self, solution: Solution) -> tuple[Floats, Floats]:
        """The price of a MW at each node before any outage, and each branch's signed price."""
        base, branch = self.states.base, 0.0 - solution.duals(self._flow_rows)
        island = solution.duals(self._balance_rows)[base.island]
        return island * base.weight - base.weighted_factors(branch), branch

    def _injected(self, weights: Floats) -> object:
        made, drawn = self.offers.generation.weighted(weights), self.offers.load.weighted(weights)
        slack = linear(np.r_[weights, -weights], self.slack.ravel())
        return linear(made[0] - drawn[0], self.z) + slack + (made[1] - drawn[1])

    def _add_balance(self) -> None:
        """Equation (4), summed over each island with the nodes' loss factors."""
        base = self.states.base
        weights = [base.weight * (base.island == k) for k in range(len(base.owed))]
        islands = np.arange(len(weights))
        self._balance_rows = self._add("balance", islands, base.owed, weights, base.owed)

    def _add_overloaded(self, solution: Solution) -> int:
        flows = self._flows(solution) * ~self._watched
        return self._add_limits(most_overloaded(flows[None], self._limit))

    def _add_binding(self, solution: Solution) -> int:
        full = self._flows(solution) > self._limit - TOLERANCE
        return self._add_limits(np.flatnonzero(full & ~self._watched))

    def _flows(self, solution: Solution) -> Floats:
        """Without their signs."""
        z, (short, surplus) = solution.values(self.z), solution.values(self.slack)
        injection = self.offers.generation(z) - self.offers.load(z) + short - surplus
        return np.abs(self.states.base.flows(injection))

    def _add_limits(self, new: Ints) -> int:
        """Equations (5) and (6)."""
        base = self.states.base
        idle, limit = base.flows(np.zeros(len(base.island)))[new], self._limit[new]
        factors = list(base.shift_factors(new))
        self._flow_rows[new] = self._add("flow", new, -limit - idle, factors, limit - idle)
        self._watched[new] = True
        return len(new)

    def _add(
        self, name: str, at: Ints, lower: Floats, weights: list[Floats], upper: Floats
    ) -> Ints:
        """Rows for weighted sums of the injections."""
        rows = self.program.between(name, (at,), lower, map(self._injected, weights), upper)
        self._load_terms += (Term(row, 0, own) for row, own in zip(rows, weights, strict=True))
        return rows

    def _add_unit_limits(self) -> None:
        """Equation (27), and no more reserve than a unit's ramp or its reserve limit allows."""
        offers, market = self.offers, self.offers.market
        capacity = np.where(
            offers.on & market.units.producer, market.units.p_max[offers.period], np.inf
        )
        for kind, reserve in enumerate(offers.unit_reserve):
            self._at_most("capacity", kind, offers.power + reserve, capacity)
            self._at_most("reserve_limit", kind, reserve, market.ramps.reserve_up[offers.period])
        for kind in range(len(offers.security.reserve_types.name)):
            own = offers.sums(offers.unit, len(market.units), offers.reserve_type == kind)
            self._at_most("response", kind, own, reserve_reach(offers, kind))

    def _add_load_reserve_limits(self) -> None:
        """In the conventional market, a load sells no more than its priced bids have cleared."""
        offers, count = self.offers, len(self.offers.market.demands)
        sold = offers.sums(offers.demand, count, (offers.reserve_type >= 0) & (offers.upper > 0))
        priced = np.isin(np.arange(len(offers)), offers.bids) & (offers.lower < offers.upper)
        bought = offers.sums(offers.demand, count, offers.bought * priced)
        self._at_most("load_reserve", 0, sold - bought, np.where(sold.sum(axis=1) > 0, 0.0, np.inf))

    def _at_most(self, name: str, label: int, matrix: sparse.csr_array, bound: Floats) -> Ints:
        matrix = sparse.csr_array(matrix)
        rows = np.flatnonzero((bound < np.inf) & (np.diff(matrix.indptr) > 0))
        spans = (slice(*matrix.indptr[row : row + 2]) for row in rows)
        bodies = (linear(matrix.data[own], self.z[matrix.indices[own]]) for own in spans)
        return self.program.at_most(name, (np.full(len(rows), label), rows), bodies, bound[rows])
