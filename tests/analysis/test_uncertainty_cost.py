"""The cost of uncertainty, against a hand case and brute force."""

import dataclasses

import pandapower as pp
import pytest

import pp_robust
from pp_robust.analysis import uncertainty_cost
from tests.support.brute_force import brute_force
from tests.support.effort import some
from tests.support.nets import two_bus
from tests.support.random_market import random_market, to_net

pytestmark = pytest.mark.filterwarnings("ignore::pp_robust.MarketWarning")


@pytest.mark.parametrize(
    ("market", "cost"), [("day_ahead", 20), ("real_time", 20), ("worst_case", 120)]
)
def test_five_mw_of_reserve_at_two(market, cost):
    net = two_bus([20.0, 30.0])
    net.load["uncertainty_up_mw"], net.gen["reserve_up_cost"] = 5.0, 2.0
    before = pp.to_json(net)
    found = pp_robust.cost_of_uncertainty(net, market=market)
    assert (found.lower, found.cost, found.upper) == pytest.approx([cost] * 3)
    assert pp.to_json(net) == before and pp_robust.verify(found.robust_net).ok


@pytest.mark.parametrize("seed", some(range(100), 4))
def test_the_bounds_of_loose_runs_hold_the_true_cost(seed):
    market = random_market(seed)
    if (least := brute_force(market)) is None:
        with pytest.raises(pp_robust.InfeasibleError):
            pp_robust.cost_of_uncertainty(to_net(market))
        return
    true = least - pp_robust.clear(to_net(market), uncertainty_scale=0).cost
    found = pp_robust.cost_of_uncertainty(to_net(market), mip_gap=0.3)
    assert 0 <= found.lower <= found.cost <= found.upper
    assert found.lower - 1e-4 <= true <= found.upper + 1e-4


def test_a_difference_that_is_negative_within_the_gap_is_not_reported(monkeypatch):
    store = uncertainty_cost.store

    def loose(net, result, entries):
        if result.run["uncertainty_scale"].iloc[0] == 0:
            result = dataclasses.replace(result, cost=1010.0, gap=0.02)
        return store(net, result, entries)

    monkeypatch.setattr(uncertainty_cost, "store", loose)
    found = pp_robust.cost_of_uncertainty(two_bus([50.0, 50.0]))
    assert (found.lower, found.cost, found.upper) == pytest.approx((0, 0, 1000 - 0.98 * 1010))
    assert "smaller mip_gap" in repr(found)


def test_the_security_market_is_refused():
    with pytest.raises(pp_robust.InputError, match="reads no uncertainty"):
        pp_robust.cost_of_uncertainty(pp_robust.cases.four_bus())
