"""Outages, reserve, rights and bad input, on nets small enough to work out by hand."""

import copy

import numpy as np
import pandapower as pp
import pandapower.networks as networks
import pandas as pd
import pytest

import pp_robust
from tests.support.nets import add_gen, add_line, assert_replays, assert_same_net, two_bus, wide


def two_lines(load=80.0):
    """Two lines of 50 MW, either of which may fail. Gen 1 can raise 10 MW in ten minutes."""
    net = two_bus(load)
    add_line(net, 0, 1, limit=50.0)
    net.gen.loc[1, "ramp_up_mw_per_h"] = 60.0
    pp_robust.create_contingencies(net, {"line": {"index": [0, 1]}})
    pp_robust.set_options(net, market="security")
    return net


def cheap_mw(net, **options):
    result = pp_robust.clear(net, **options)
    assert_replays(net)
    return pytest.approx(wide(result.unit, "p_mw", et="gen")[:, 0].tolist())


def test_without_contingencies_it_is_the_dc_opf():
    net = networks.case5()
    plain, result = pp_robust.clear(net), pp_robust.clear(net, "security")
    assert result.cost == pytest.approx(plain.cost)
    for column in ("lmp", "lmp_load_zero_security", "lmp_load_full_security"):
        np.testing.assert_allclose(result.bus[column], plain.bus["lmp"])
    assert_replays(net)


def test_reserve_service_security_and_emergency_ratings_each_let_more_flow():
    net = two_lines()
    assert cheap_mw(net) == [60]
    assert net.res_market_action.query("bus == 1")["change_mw"].tolist() == pytest.approx([10, 10])
    net.load["service_security"] = 0.9
    assert cheap_mw(net) == [68]
    prices = net.res_market_bus.loc[1, ["lmp", "lmp_load_zero_security", "lmp_load_full_security"]]
    assert prices.tolist() == pytest.approx([30, 10, 30])
    assert net.res_market_load["price"].item() == pytest.approx(28)
    net.line["max_loading_percent_nminus1"] = 110.0
    assert cheap_mw(net) == [73]
    net.line["emergency_limit_mw"] = 58.0
    assert cheap_mw(net) == [76]


def test_a_class_of_contingency_uses_only_its_reserve_types():
    net = two_lines()
    net.market_contingency["class"] = "double"
    assert cheap_mw(net) == [80]
    pp_robust.create_reserve_type(net, "slow", 15, ["double"])
    pp_robust.create_reserve_type(net, "fast", 2, ["single"])
    assert cheap_mw(net) == [65]


def test_a_unit_lost_exactly_bears_the_price_of_its_own_reserve():
    net = two_bus(limit=500.0)
    net.gen.loc[1, "ramp_up_mw_per_h"] = 180.0
    pp_robust.create_contingency(net, {"gen": [0]})
    assert cheap_mw(net, market="security", generator_outage="exact") == [30]
    assert net.res_market_bus["lmp"].tolist() == pytest.approx([30, 30])
    assert net.res_market_unit["price"].tolist() == pytest.approx([10, 30])


def test_default_shares_are_those_of_equations_65_and_66():
    net = two_bus(limit=500.0)
    add_gen(net, 0, 5.0, high=20.0)
    net.gen["ramp_up_mw_per_h"] = 600.0
    pp_robust.create_contingency(net, {"gen": [2]})
    for gen in (0, 1):
        pp_robust.create_bid(net, "reserve", None, 1.0, unit=gen, reserve_type="spinning")
    result = pp_robust.clear(net, "security")
    assert result.reserve_award["mw"].sum() == pytest.approx(20 / 80 * 80 / (1 - 20 / 220))
    assert_replays(net)


def test_shares_that_sum_to_more_than_all_are_warned_of():
    net = two_bus(load=0.0)
    pp_robust.create_bid(net, "load", 80.0, 100.0, load=0)
    pp_robust.create_contingencies(net, {"gen": [0, 1]})
    with pytest.warns(pp_robust.MarketWarning, match="sum to 2.5"):
        assert pp_robust.clear(net, "security").load["p_mw"].item() == 0


def test_an_outage_that_splits_the_net():
    net = two_bus()
    net.gen.loc[0, "min_p_mw"], net.gen.loc[1, "ramp_up_mw_per_h"] = 10.0, 120.0
    assert pp_robust.create_contingencies(net, islanding=False) == ["gen 0", "gen 1"]
    net.market_contingency["in_service"] = False
    assert pp_robust.create_contingencies(net) == ["line 0"]
    assert cheap_mw(net, market="security") == [20]
    net.gen.loc[1, "max_p_mw"] = 70.0
    with pytest.raises(
        pp_robust.InfeasibleError, match=r"'line 0'; it is 10 MW off. It splits"
    ) as caught:
        pp_robust.clear(net, "security")
    assert caught.value.limits == [("gen", 1, "max_p_mw")]
    result = pp_robust.clear(net, "security", shortage_price=400)
    assert result.contingency["uncovered_mw"].item() == pytest.approx(10)
    assert not result.robust and "not against all" in repr(result)
    assert_replays(net)


def test_infeasible_markets_name_the_line_or_the_self_schedule():
    with pytest.raises(
        pp_robust.InfeasibleError, match=r"period 1, no corrective .* line \d .* 50 MW"
    ):
        pp_robust.clear(two_lines([80.0, 160.0]))
    with pytest.raises(
        pp_robust.InfeasibleError, match="forecast cannot be served; it is 10 MW short"
    ):
        pp_robust.clear(two_lines(210.0))
    net = two_lines()
    pp_robust.create_bid(net, "transaction", 130.0, unit=0, load=0)
    with pytest.raises(pp_robust.InfeasibleError, match="gen 0 pass its max_p_mw by 30 MW"):
        pp_robust.clear(net)


def test_periods_clear_one_by_one_on_a_day_ahead_commitment_with_bid_profiles():
    net = two_bus([30.0, 80.0])
    net.gen.loc[1, "min_p_mw"] = 10.0
    pp_robust.set_commitment(net, pp_robust.clear(net))
    bid = pp_robust.create_bid(net, "load", 5.0, 20.0, load=0)
    pp_robust.set_profile(net, "market_bid", "mw", pd.DataFrame({bid: [40.0, 5.0]}))
    assert cheap_mw(net, market="security") == [50, 50]
    assert wide(net.res_market_unit, "on")[:, 1].tolist() == [False, True]
    assert net.res_market_bid[["cleared_mw", "price"]].to_numpy().tolist() == [[20, 20], [0, 30]]
    pp_robust.create_bid(net, "generation", 5.0, 20.0, unit=0)
    with pytest.warns(pp_robust.MarketWarning, match="runs by its bids alone"):
        assert cheap_mw(net) == [5, 5]


def test_an_ftr_hedges_a_transaction_of_the_same_security():
    net = two_lines(40.0)
    pp_robust.create_bid(net, "transaction", 40.0, unit=0, load=0, service_security=0.75)
    pp_robust.create_ftr(net, 0, 1, 40.0, service_security=0.75)
    money = pp_robust.clear(net).settlement.set_index(["et", "item"])["amount"].sort_index()
    assert money["market_ftr", "ftr"].item() == pytest.approx(40 * 0.75 * 20)
    assert money["market_bid", "transaction"].item() == pytest.approx(-40 * 0.75 * 20)
    assert_replays(net)


@pytest.mark.parametrize(
    ("mw", "security", "failures"),
    [
        (50.0, 1.0, {}),
        (60.0, 1.0, {"line 0": 10, "line 1": 10}),
        (100.0, 0.5, {}),
        (110.0, 0.0, {None: 5}),
    ],
)
def test_the_feasibility_test_of_ftrs(mw, security, failures):
    net = two_lines()
    pp_robust.create_contingency(net, {"gen": [0]})
    pp_robust.create_ftr(net, 0, 1, mw, security)
    test = pp_robust.check_ftrs(net)
    assert test.ok == (not failures)
    assert test.failures["contingency"].tolist() == list(failures)
    assert test.failures["mw"].tolist() == pytest.approx(list(failures.values()))


def test_the_day_ahead_market_pays_the_papers_ftrs():
    net = pp_robust.cases.six_bus()
    for bus, mw in enumerate([202.3429, 23.2771, -55.772, -94.924, -94.924]):
        pp_robust.create_ftr(net, *((bus, 5) if mw > 0 else (5, bus)), abs(mw))
    assert pp_robust.check_ftrs(net).ok
    money = pp_robust.clear(net).settlement.query("period == 20 and et == 'market_ftr'")["amount"]
    assert money.sum() == pytest.approx(5554.77, abs=0.01)
    assert pp_robust.verify(net).ok


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (
            lambda net: pp_robust.create_bid(net, "generator", 5, 1, unit=0),
            "Did you mean 'generation'",
        ),
        (lambda net: pp_robust.create_bid(net, "transaction", 5, 1, unit=0), "a unit and a load"),
        (lambda net: pp_robust.create_bid(net, "load", -5, 1, load=0), "mw is -5"),
        (
            lambda net: pp_robust.create_bid(net, "load", 5, 1, load=0, service_security=80),
            "from 0 to 1",
        ),
        (lambda net: pp_robust.create_bid(net, "transaction", 5, 1, unit=0, load=4), "'4' is no"),
        (lambda net: pp_robust.create_bid(net, "reserve", 5, 1, unit=0), "reserve_type"),
        (
            lambda net: pp_robust.create_contingency(net, {"line": [0], "lines": [1]}),
            "Did you mean 'line'",
        ),
        (lambda net: pp_robust.create_contingency(net, {"gen": [0]}, "line 0"), "is taken"),
        (lambda net: pp_robust.create_contingency(net, {}), "needs an element"),
        (lambda net: pp_robust.create_ftr(net, 0, 9, 5.0), "'9' is no"),
    ],
)
def test_a_bad_call_writes_nothing(call, message):
    net = two_lines()
    before = copy.deepcopy(net)
    with pytest.raises(pp_robust.InputError, match=message):
        call(net)
    assert_same_net(net, before)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (
            lambda net: pp_robust.create_bid(net, "reserve", 5, 1, unit=0, reserve_type="spin"),
            "spinning, operating",
        ),
        (
            lambda net: pp_robust.create_contingency(net, {"gen": [0]}, contingency_class="triple"),
            "No reserve type serves",
        ),
        (
            lambda net: net.load.insert(0, "service_security", 1.5),
            "service_security of load 0 is 1.5",
        ),
        (
            lambda net: pp.create_storage(
                net, 0, 0, 5, soc_percent=101, controllable=True, min_p_mw=-1, max_p_mw=1
            ),
            "soc_percent of storage 0",
        ),
        (
            lambda net: (
                pp_robust.create_bid(net, "load", 5, 1, load=0),
                pp.toolbox.drop_elements(net, "load", [0]),
            ),
            "it was dropped",
        ),
    ],
)
def test_a_bad_net(change, message):
    net = two_lines()
    change(net)
    with pytest.raises(pp_robust.InputError, match=message):
        pp_robust.clear(net)
