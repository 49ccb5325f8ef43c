"""Lost opportunity costs and the dual value fail the audit once they are tampered with."""

import copy

import pytest

import pp_robust
from pp_robust.verification.day_ahead import opportunity
from tests.settlement.test_convex_hull import example, to_net
from tests.verification.corrupt import add

pytestmark = pytest.mark.filterwarnings("ignore::pp_robust.MarketWarning")
LOST = "lost_opportunity_cost"


@pytest.fixture(scope="module")
def nets():
    cleared = {rule: to_net(example()) for rule in ("fixed", "convex_hull")}
    for rule, net in cleared.items():
        pp_robust.clear(net, pricing=rule)
        assert "found anew for 3 unit(s)" in pp_robust.verify(net).checked["prices"]
    return cleared


def messages(net, change):
    net = copy.deepcopy(net)
    change(net)
    return " ".join(pp_robust.verify(net).findings["message"])


def scaled(factor):
    def change(net):
        net.res_market_profit[LOST] *= factor

    return change


@pytest.mark.parametrize(
    ("rule", "change", "message"),
    [
        ("fixed", scaled(0.999), "another plan gains"),
        ("fixed", scaled(1.001), "more than any plan gains"),
        ("fixed", add("profit", "element == 0 and period == 0", LOST, -0.1), f"{LOST} is -0.1"),
        ("convex_hull", add("run", "periods == 4", "relaxed_cost", 0.1), "relaxed_cost allows"),
        ("convex_hull", add("run", "periods == 4", "relaxed_cost", -0.1), "below the dual value"),
        ("convex_hull", add("run", "periods == 4", "pricing_gap", -1e-6), "pricing_gap"),
    ],
)
def test_a_tampered_figure_fails(nets, rule, change, message):
    assert message in messages(nets[rule], change)


def test_a_unit_that_is_not_solved_again_must_still_claim_what_resting_gains(nets, monkeypatch):
    monkeypatch.setattr(opportunity, "MOST_CELLS", 0)
    assert not messages(nets["fixed"], scaled(1.0))
    assert "another plan gains" in messages(nets["fixed"], scaled(0.0))


def test_of_many_units_the_largest_claim_is_solved_again(nets, monkeypatch):
    monkeypatch.setattr(opportunity, "MOST_CELLS", 8)
    for unit in range(3):
        change = add("profit", f"element == {unit}", LOST, 1e4)
        assert "more than any plan gains" in messages(nets["fixed"], change)


def test_a_result_without_the_column_passes(nets):
    assert not messages(nets["fixed"], lambda net: net.res_market_profit.pop(LOST))
