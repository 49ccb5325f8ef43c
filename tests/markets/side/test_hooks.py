"""A hook's constraints and objective, in each market."""

import numpy as np
import pyomo.environ as pyo
import pytest

import pp_robust
from tests.markets.side.test_unit_limits import MARKETS, one_bus
from tests.support.nets import audited, faults, two_bus, wide
from tests.verification.corrupt import add

approx = pytest.approx


@pytest.mark.parametrize("market", MARKETS)
def test_a_limit_on_a_flow_enters_the_prices_and_the_rent(market):
    def hook(model):
        model.gate = pyo.Constraint(expr=2 * model.p_from_mw[1, "line", 0] <= 60)

    result = audited(two_bus([40.0, 45.0]), market=market, hook=hook)
    assert wide(result.bus, "lmp", "bus") == approx(np.array([[10, 10], [10, 30]]))
    assert result.constraint["shadow_price"].item() == approx(-10)
    rent = result.settlement.query("item == 'congestion_rent'")["amount"].sum()
    assert rent == approx(30 * 20)


@pytest.mark.parametrize("market", MARKETS)
def test_an_objective_adds_to_the_cost_and_to_the_price(market):
    def hook(model):
        model.excess = pyo.Var(model.periods, bounds=(0, None))
        model.soft = pyo.Constraint(
            model.periods, rule=lambda m, t: m.p_mw[t, "gen", 0] - m.excess[t] <= 50
        )
        model.fine = pyo.Objective(expr=7 * sum(model.excess.values()) + 100)
        model.bonus = pyo.Objective(expr=2 * model.p_mw[0, "gen", 0], sense=pyo.maximize)

    net = one_bus([40.0, 80.0])
    result = audited(net, market=market, hook=hook)
    assert result.period["hook_cost"].tolist() == approx([100 - 80, 7 * 30])
    assert result.cost == approx(1200 + 230)
    assert result.bus["lmp"].tolist() == approx([8, 17])
    assert "cost" in faults(net, add("period", "period == 1", "hook_cost", 1))


@pytest.mark.parametrize("market", MARKETS)
def test_an_integer_is_chosen_once_and_fixed_for_the_prices(market):
    def hook(model):
        model.blocks = pyo.Var(domain=pyo.NonNegativeIntegers)
        model.cap = pyo.Constraint(expr=model.p_mw[0, "gen", 0] <= 25 * model.blocks)
        model.rent = pyo.Objective(expr=300 * model.blocks)

    result = audited(one_bus([60.0]), market=market, hook=hook)
    assert result.cost == approx(500 + 300 + 600)
    assert result.bus["lmp"].item() == approx(30)


@pytest.mark.parametrize("periods", [2, 10])
def test_the_worst_case_counts_the_objective_and_the_flows_of_its_scenario(periods):
    def hook(model):
        flows = [model.p_from_mw[t, "line", 0] for t in model.periods]
        model.gate = pyo.Constraint(expr=sum(flows) <= 42 * periods)
        model.toll = pyo.Objective(expr=3 * sum(flows))

    net = two_bus([40.0] * periods, limit=1000.0)
    net.load["uncertainty_up_mw"] = 10.0
    result = audited(net, market="worst_case", hook=hook)
    assert result.cost == approx(periods * (42 * 13 + 8 * 30))
    assert result.robust and result.run["upper_bound"].item() == approx(result.cost)


@pytest.mark.parametrize("market", MARKETS)
def test_a_hook_that_cannot_hold_or_has_no_least_cost_is_named(market):
    def impossible(model):
        model.mine = pyo.Constraint(expr=model.p_mw[0, "gen", 0] >= 70)

    def endless(model):
        model.free = pyo.Var()
        model.aim = pyo.Objective(expr=model.free)

    with pytest.raises(pp_robust.InfeasibleError, match="misses mine by 10"):
        pp_robust.clear(one_bus([60.0]), market, hook=impossible)
    with pytest.raises(pp_robust.InputError, match="can fall without end"):
        pp_robust.clear(one_bus([60.0]), market, hook=endless)


@pytest.mark.parametrize("market", MARKETS[1:])
def test_a_reserve_is_a_variable_of_the_day_ahead_market_only(market):
    def hook(model):
        model.mine = pyo.Constraint(expr=model.reserve_up_mw[0, "gen", 0] <= 5)

    with pytest.raises(pp_robust.InputError, match="no variable of this market"):
        pp_robust.clear(one_bus([60.0]), market, hook=hook)
