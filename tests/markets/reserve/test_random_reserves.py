"""Seeded nets with offers and products, against brute force and finite differences."""

import copy

import pytest
from hypothesis import given
from hypothesis import strategies as st

import pp_robust
from tests.support.effort import seeded, some
from tests.support.nets import audited, wide
from tests.support.reserve_market import least_cost, mixed, one_period

MARKETS = {
    "day_ahead": {},
    "worst_case": {"market": "worst_case", "budget": 1},
    "real_time": {"market": "real_time"},
    "frp": {"market": "real_time", "ramping": "frp"},
    "security": {"market": "security"},
}
STEP_MW = 1e-3


@pytest.mark.parametrize("market", ["day_ahead", "worst_case"])
@seeded(4)
@given(st.integers(0, 10**6))
def test_the_cost_is_the_least_of_all_commitments(market, seed):
    net = one_period(seed)
    assert audited(net, market=market, mip_gap=0).cost == pytest.approx(least_cost(net))


@pytest.mark.filterwarnings("ignore::pp_robust.MarketWarning")
@pytest.mark.parametrize("market", MARKETS)
@pytest.mark.parametrize("seed", some(range(50), 2))
def test_prices_are_the_cost_of_a_little_more(market, seed):
    net, options = mixed(seed), MARKETS[market]
    result = audited(net, **options)
    more = copy.deepcopy(net)
    loads = pp_robust.get_profile(net, "load", "p_mw")
    loads.loc[1, 0] += STEP_MW
    pp_robust.set_profile(more, "load", "p_mw", loads)
    if market != "frp":  # whose derived requirement follows the load
        slope = (pp_robust.clear(more, **options).cost - result.cost) / STEP_MW
        assert wide(result.bus, "lmp", "bus")[1, 1] == pytest.approx(slope, abs=0.02)
    first = result.product.query("element == 0")
    column = "down_mw" if "down" in first["product"].iloc[0] else "up_mw"
    net.market_reserve.loc[0, column] += STEP_MW
    slope = (pp_robust.clear(net, **options).cost - result.cost) / STEP_MW
    assert first["price"].sum() == pytest.approx(slope, abs=0.02)
