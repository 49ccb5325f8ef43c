"""The audit of the security market passes good results, and names the fault in corrupted ones."""

import copy
from unittest import mock

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

import pp_robust
from pp_robust.verification.facts.grid import Grid
from pp_robust.verification.security.remains import Remains
from tests.support.effort import seeded
from tests.verification.corrupt import add
from tests.verification.random_security import random_security_market

pytestmark = pytest.mark.filterwarnings("ignore::pp_robust.MarketWarning")


@pytest.fixture(scope="module", params=[False, True], ids=["lossless", "lossy"])
def cleared(request):
    net = pp_robust.cases.four_bus()
    pp_robust.clear(net, losses=request.param)
    assert pp_robust.verify(net).ok
    return net


def no_actions(net):
    net.res_market_action["change_mw"] = 0.0


def unseen_outage(net):
    net.market_contingency.loc[0, "outage"] = net.gen.at[1, "market_key"]


@pytest.mark.parametrize(
    ("change", "check"),
    [
        (no_actions, "outage_overload"),
        (no_actions, "outage_action"),
        (unseen_outage, "outage_action"),
        (add("action", "contingency == 'C1.3' and bus == 3", "change_mw", -0.01), "outage_balance"),
        (lambda net: net.line.insert(0, "emergency_limit_mw", 200.0), "outage_overload"),
        (add("bid", "name == 'LB4'", "cleared_mw", -0.01), "bid"),
        (add("bid", "name == 'LB3'", "price", 0.01), "bid_price"),
        (lambda net: net.market_bid.replace({"price": {26.0: 29.0}}, inplace=True), "equilibrium"),
        (add("reserve_award", "element == 0", "mw", 0.01), "reserve"),
        (add("bus", "bus == 1", "lmp_load_zero_security", 5), "security_price"),
        (add("branch", "element == 0", "p_from_mw", -0.01), "flow"),
        (add("settlement", "item == 'transaction'", "amount", 0.01), "settlement"),
        (add("run", "periods == 1", "cost", 0.01), "cost"),
    ],
)
def test_a_corrupted_result_fails(cleared, change, check):
    net = copy.deepcopy(cleared)
    change(net)
    assert check in set(pp_robust.verify(net).findings["check"])


@seeded(4)
@given(st.integers(0, 10**6))
@example(35)  # a shortage beside a node that is no bus
@example(71)  # losses in a branch whose ends are fused
def test_random_markets_of_every_input_pass(seed):
    net, options = random_security_market(seed)
    try:
        pp_robust.clear(net, **options)
    except pp_robust.InfeasibleError as error:
        assert error.mw > 0
        return
    # With each outage a kind of its own, rundcpp confirms every power flow.
    with mock.patch.object(Remains, "kind", property(lambda _: object())):
        report = pp_robust.verify(net)
    assert report.ok, report


def test_each_action_is_replayed_though_rundcpp_sees_few():
    net = pp_robust.cases.four_bus()
    pp_robust.clear(net, losses=False)
    actions = net.res_market_action
    first = actions.drop_duplicates("contingency").index
    actions.loc[first, "change_mw"] -= 0.01
    report = pp_robust.verify(net)
    found = report.findings.query("check == 'outage_balance'")["message"]
    assert set(found.str.split("'").str[1]) == set(actions["contingency"])
    assert "2 of them in rundcpp" in report.checked["outages"]
    assert len(first) > 2


def test_rundcpp_notices_a_fault_in_the_audits_own_power_flow(monkeypatch):
    net = pp_robust.cases.four_bus()
    pp_robust.clear(net, losses=False)
    monkeypatch.setattr(Grid, "without", lambda grid, lost: grid)
    assert "outage_flow" in set(pp_robust.verify(net).findings["check"])
