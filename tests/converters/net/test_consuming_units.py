"""Gens with a negative minimum, and storage with pandapower's empty level."""

import itertools

import numpy as np
import pandapower as pp
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linprog

import pp_robust
from tests.support.effort import seeded
from tests.support.nets import add_gen, audited, empty_net, faults, wide

pytestmark = pytest.mark.filterwarnings("ignore::pp_robust.MarketWarning")


def pump(prices=(10.0, 10.0, 10.0), low=-50.0, high=0.0, **columns):
    """Gen 1 values power at 30, and gen 0 sells it at these prices."""
    net = empty_net(1)
    add_gen(net, 0, 10.0, high=500.0, committable=False)
    add_gen(net, 0, 30.0, low, high, **{"ramp_up_mw_per_h": 10, "ramp_down_mw_per_h": 10} | columns)
    pp.create_load(net, 0, 100.0)
    pp_robust.set_profile(net, "poly_cost", "cp1_eur_per_mw", pd.DataFrame({0: prices}))
    return net


def power(result):
    return wide(result.unit, "p_mw", et="gen")[:, 1].tolist()


@pytest.mark.parametrize("market", ["day_ahead", "worst_case", "real_time"])
def test_a_stop_and_a_start_are_no_way_round_the_ramp(market):
    assert power(audited(pump(initial_p_mw=0), market=market)) == pytest.approx([-10, -20, -30])


@pytest.mark.parametrize("market", ["day_ahead", "worst_case"])
def test_full_consumption_cannot_end_at_once(market):
    net = pump((90.0,) * 3, high=-10.0, initial_p_mw=-30)
    assert power(audited(net, market=market)) == pytest.approx([-20, -10, 0])


def test_a_given_commitment_keeps_the_ramps_of_a_start_and_a_stop():
    net = pump((10.0,) * 5, initial_status_h=-1, startup_ramp_mw=15, shutdown_ramp_mw=5)
    pp_robust.set_profile(net, "gen", "committed", pd.DataFrame({1: [1, 1, 1, 1, 0]}))
    assert power(audited(net, market="real_time")) == pytest.approx([-15, -25, -15, -5, 0])


def test_a_start_holds_no_reserve_beyond_its_ramp():
    net = pump(initial_status_h=-1, startup_ramp_mw=15, committable=False)
    net.load["uncertainty_mw"] = 5.0
    assert wide(audited(net).unit, "reserve_down_mw")[:, 1] == pytest.approx([0, 10, 10])


def test_a_simulation_ramps_to_a_stop_beyond_its_window():
    net = pump((10.0, 10.0, 29.0, 900.0, 900.0), high=-10.0, initial_p_mw=-30)
    actual = {("load", "p_mw"): pd.DataFrame({0: [100.0] * 5})}
    run = pp_robust.simulate(net, actual, shortage_price=1000, window=1)
    assert power(run) == pytest.approx([-30, -20, -10, 0, 0])


@pytest.mark.parametrize("market", ["day_ahead", "worst_case", "real_time"])
def test_the_audit_finds_a_jump_at_a_start(market):
    net = pump(initial_status_h=-1, startup_ramp_mw=50, committable=False)
    audited(net, market=market)

    def tighten(net):
        net.gen.loc[1, "startup_ramp_mw"] = 20.0

    assert "startup_intake" in faults(net, tighten)


def cheapest(prices, low, high, initial, start, stop):
    """Over every commitment: what gen 1 adds to the cost, with steps from and to 0."""
    best, periods = np.inf, len(prices)
    steps = np.eye(periods) - np.eye(periods, k=-1)
    for on in itertools.product((0, 1), repeat=periods):
        was_on = (initial is not None, *on)
        most = [{(0, 1): start, (1, 0): stop}.get(own, 10) for own in zip(was_on, on, strict=False)]
        first = np.eye(periods)[0] * (initial or 0)
        limits = np.vstack([steps, -steps]), np.r_[most + first, most - first]
        found = linprog(30 - np.array(prices), *limits, bounds=np.outer(on, [low, high]))
        best = min(best, found.fun if found.success else np.inf)
    return best


@seeded(12)
@given(
    st.lists(st.sampled_from([5.0, 25.0, 80.0]), min_size=3, max_size=3),
    st.sampled_from([-20.0, 0.0, 30.0]),
    st.sampled_from([None, -20.0, -45.0]),
    st.tuples(*[st.sampled_from([20.0, 35.0])] * 2),
    st.sampled_from(["day_ahead", "worst_case"]),
)
def test_the_cost_is_that_of_a_search_of_all_commitments(prices, high, initial, ramps, market):
    state = {"initial_status_h": -1} if initial is None else {"initial_p_mw": initial}
    net = pump(prices, high=high, startup_ramp_mw=ramps[0], shutdown_ramp_mw=ramps[1], **state)
    expected = 100 * sum(prices) + cheapest(prices, -50.0, high, initial, *ramps)
    assert audited(net, market=market, mip_gap=0).cost == pytest.approx(expected)


def battery(price, **columns):
    net = empty_net(1)
    add_gen(net, 0, price)
    pp.create_load(net, 0, 50.0, **columns)
    pp.create_storage(net, 0, 0.0, 5.0, min_p_mw=-20.0, max_p_mw=20.0, controllable=True)
    return net


@pytest.mark.parametrize("market", ["day_ahead", "worst_case", "real_time"])
@pytest.mark.parametrize(("price", "cost"), [(10.0, 300), (-10.0, -700)])
def test_storage_with_no_level_clears_one_period_as_rundcopp(market, price, cost):
    net = battery(price)
    with pytest.warns(pp_robust.MarketWarning, match="soc_percent is empty for storage 0"):
        result = audited(net, market=market)
    pp.rundcopp(net)
    assert result.cost == pytest.approx(cost) == net.res_cost
    assert result.unit["energy_mwh"].isna().all()


@pytest.mark.parametrize(
    "options",
    [{}, {"storage_reserve": "horizon"}, {"market": "worst_case"}, {"market": "real_time"}],
)
def test_storage_with_no_level_beside_one_that_has_it(options):
    net = battery(10.0, uncertainty_mw=4.0)
    limits = {"min_p_mw": -20.0, "max_p_mw": 20.0, "controllable": True}
    pp.create_storage(net, 0, 0.0, 8.0, soc_percent=50.0, **limits)
    stored = audited(net, **options).unit.query("et == 'storage'")
    assert stored["p_mw"].tolist() == pytest.approx([-20, -4])


def test_several_periods_need_a_level():
    net = battery(10.0)
    pp_robust.set_profile(net, "load", "p_mw", pd.DataFrame({0: [50.0, 60.0]}))
    with pytest.raises(pp_robust.InputError, match=r"soc_percent .* Give the level at the start"):
        pp_robust.clear(net)
