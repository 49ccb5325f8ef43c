"""Outages of units, loads and dclines, and units that must run or rest. All worked by hand."""

import copy

import numpy as np
import pandapower as pp
import pandas as pd
import pytest

import pp_robust
from pp_robust import InfeasibleError, InputError, create_outage
from pp_robust.options import MARKETS
from pp_robust_converters.model import Ellipsoid
from pp_robust_converters.store.ellipsoids import write_ellipsoids
from tests.support.nets import add_line, assert_replays, audited, faults, two_bus, wide
from tests.support.warned import notes_of, one_bus, vary

pytestmark = pytest.mark.usefixtures("no_power_flow")
COMMITTING = ("day_ahead", "worst_case")
DEAR = {"price": 50.0, "high": 200.0}


def power(result, et="gen"):
    return wide(result.unit, "p_mw", et=et)[:, 0].tolist()


def cheap_and_dear(periods=4, **columns):
    return one_bus([80.0] * periods, {"price": 10.0, "low": 20.0, **columns}, DEAR)


@pytest.mark.parametrize("market", MARKETS)
def test_the_dear_unit_stands_in(market):
    net = cheap_and_dear()
    net.poly_cost.loc[0, "cp0_eur"] = 100.0
    create_outage(net, "gen", 0, 1, 3)
    result = audited(net, market=market)
    assert result.cost == pytest.approx(2 * 900 + 2 * 4000)
    assert wide(result.bus, "lmp", "bus")[:, 0] == pytest.approx([10, 50, 50, 10])
    assert wide(result.unit, "on")[:, 0].tolist() == [True, False, False, True]
    assert_replays(net)
    pp_robust.apply(net, 1)
    assert net.gen["in_service"].tolist() == [False, True]
    assert pp_robust.clear(net, market=market).cost == pytest.approx(result.cost)


@pytest.mark.parametrize("market", COMMITTING)
@pytest.mark.parametrize("committable", [True, False])
def test_an_outage_overrides_ramps_and_up_time_but_not_the_restart(market, committable):
    slow = {"ramp_up_mw_per_h": 10.0, "ramp_down_mw_per_h": 10.0, "initial_p_mw": 80.0}
    slow |= {"startup_ramp_mw": 30.0, "shutdown_ramp_mw": 20.0, "initial_status_h": 1.0}
    net = cheap_and_dear(5, **slow, min_up_h=9.0, min_down_h=2.0, startup_cost=70.0)
    net.gen["committable"] = [committable, False]
    create_outage(net, "gen", 0, 1, 2)
    result = audited(net, market=market)
    assert power(result) == pytest.approx([80, 0, 0, 30, 40])
    assert result.cost == pytest.approx(150 * 10 + 250 * 50 + 70)


def test_in_real_time_an_outage_overrides_the_ramps_too():
    slow = {"ramp_up_mw_per_h": 10.0, "ramp_down_mw_per_h": 10.0, "initial_p_mw": 80.0}
    net = cheap_and_dear(5, **slow, startup_ramp_mw=30.0, shutdown_ramp_mw=20.0)
    create_outage(net, "gen", 0, 0, 1)
    create_outage(net, "gen", 0, 3, 4)
    assert power(audited(net, market="real_time")) == pytest.approx([0, 30, 40, 0, 30])


def test_a_restart_that_does_not_pay_is_not_made():
    net = cheap_and_dear(3, startup_cost=3300.0)
    create_outage(net, "gen", 0, 1, 2)
    assert power(audited(net)) == pytest.approx([80, 0, 0])


@pytest.mark.parametrize("market", MARKETS)
def test_a_derating_below_the_minimum_means_off(market):
    net = vary(cheap_and_dear(3), "gen", "max_p_mw", [100.0, 15.0, 50.0])
    result = audited(net, market=market)
    assert power(result) == pytest.approx([80, 0, 50])
    assert not wide(result.unit, "on")[1, 0]


@pytest.mark.parametrize("market", MARKETS[:3])
def test_a_grid_without_limits_returns_at_its_startup_ramp(market):
    net = one_bus([80.0] * 4, DEAR)
    pp.create_ext_grid(net, 0, startup_ramp_mw=25.0)
    pp.create_poly_cost(net, 0, "ext_grid", 10.0)
    net.load["uncertainty_mw"] = 1.0
    create_outage(net, "ext_grid", 0, 1, 2)
    assert power(audited(net, market=market), "ext_grid") == pytest.approx([80, 0, 25, 80], abs=1.1)


@pytest.mark.parametrize("market", MARKETS)
def test_loads_infeeds_and_dclines(market):
    net = two_bus([80.0] * 4, limit=20.0)
    pp.create_dcline(net, 0, 1, 0.0, 0.0, 1.0, 1.0, 1.0, max_p_mw=30.0)
    pp.create_sgen(net, 1, 5.0)
    pp.create_load(net, 0, 0.0, min_p_mw=5.0, max_p_mw=8.0, controllable=True)
    pp.create_poly_cost(net, 1, "load", -20.0, cp0_eur=3.0)
    for period, et, element in ((0, "load", 1), (1, "dcline", 0), (2, "sgen", 0), (3, "load", 0)):
        create_outage(net, et, element, period, period + 1)
    result = audited(net, market=market)
    expected = np.array([[50, 26], [28, 55], [58, 31], [4, 0]])
    assert wide(result.unit, "p_mw", et="gen") == pytest.approx(expected, abs=1e-6)
    assert_replays(net)


@pytest.mark.parametrize("market", MARKETS[:3])
def test_what_is_out_does_not_deviate(market):
    net = one_bus([95.0, 95.0], {"price": 10.0, "committable": False})
    pp.create_load(net, 0, 0.0, uncertainty_mw=8.0)
    vary(net, "load", "p_mw", [50.0, 95.0])
    with pytest.raises(InfeasibleError):
        pp_robust.clear(net, market=market)
    create_outage(net, "load", 1, 1)
    result = audited(net, market=market)
    assert result.robust
    assert result.uncertainty["up_mw"].tolist() == [8, 0]


def test_an_ellipsoid_loses_the_periods_of_an_outage():
    net = one_bus([50.0] * 2, {"price": 10.0, "committable": False})
    net.load["uncertainty_mw"] = 9.0
    axes = np.array([[3.0, 4.0], [0.0, 1.0]])
    write_ellipsoids(
        net, "load", [0], [Ellipsoid(np.arange(2), np.zeros(2, int), np.zeros(2), axes)]
    )
    create_outage(net, "load", 0, 1)
    assert audited(net, market="worst_case").cost == pytest.approx(550, rel=1e-4)


@pytest.mark.parametrize("market", MARKETS)
def test_must_run_and_must_not_run_by_period(market):
    net = one_bus([80.0] * 3, {"price": 10.0}, {"price": 60.0, "low": 20.0}, DEAR)
    net.gen.loc[1, "initial_status_h"] = -5.0
    vary(net, "gen", "must_run", [False, True, False], 1)
    vary(net, "gen", "must_not_run", [False, False, True])
    result = audited(net, market=market)
    assert result.cost == pytest.approx(800 + (600 + 1200) + 4000)


@pytest.mark.parametrize("committable", [True, False])
def test_must_not_run_keeps_the_ramps(committable):
    net = cheap_and_dear(3, ramp_down_mw_per_h=10.0, shutdown_ramp_mw=25.0)
    net.gen["committable"] = [committable, False]
    vary(net, "gen", "must_not_run", [False, False, True])
    assert power(audited(net)) == pytest.approx([35, 25, 0])


def test_an_outage_and_its_rest_win_over_must_run():
    net = cheap_and_dear(min_down_h=2.0, startup_cost=1e5)
    net.gen["must_run"] = [True, False]
    create_outage(net, "gen", 0, 1, 2)
    assert power(audited(net)) == pytest.approx([80, 0, 0, 80])


def test_the_diagnosis_names_outages_and_forced_states():
    net = one_bus([80.0, 150.0], {"price": 10.0}, {"price": 20.0})
    create_outage(net, "gen", 1, 1)
    for market in MARKETS:
        with pytest.raises(InfeasibleError, match=r"period 1.* 50 MW short.*Out of service.*gen 1"):
            pp_robust.clear(net, market=market)
    net = cheap_and_dear(3, min_down_h=2.0)
    vary(net, "gen", "must_not_run", [0, 1, 0])
    vary(net, "gen", "must_run", [1, 0, 1])
    with pytest.raises(InfeasibleError, match=r"period 2, gen 0 .* must_run: its min_down_h"):
        pp_robust.clear(net)
    vary(net, "gen", "must_run", [1, 1, 0])
    with pytest.raises(InputError, match=r"must_not_run of gen 0 is 1\.0 in period 1"):
        pp_robust.clear(net)


def test_the_audit_sees_an_outage_or_a_forced_state_that_was_not_kept():
    net = one_bus([80.0] * 3, {"price": 10.0}, {"price": 60.0, "low": 20.0})
    audited(net)
    assert "unit_limit" in faults(net, lambda own: create_outage(own, "gen", 0, 1, 2))
    assert "unit_limit" in faults(net, lambda own: create_outage(own, "load", 0, 1, 2))
    assert "must_run" in faults(net, lambda own: vary(own, "gen", "must_run", [0, 1, 0], 1))
    assert "must_run" in faults(net, lambda own: vary(own, "gen", "must_not_run", [0, 1, 0]))


@pytest.mark.parametrize("planned", [True, False])
@pytest.mark.parametrize("committable", [True, False])
def test_a_simulated_outage_across_midnight(planned, committable):
    """Half-hour steps, days of three hours. The unit is out in hour 2, and rests through hour 3."""
    net = cheap_and_dear(6, min_down_h=2.0, startup_cost=70.0)
    net.gen["committable"] = [committable, False]
    actual = {("load", "p_mw"): pd.DataFrame({0: [80.0] * 12})}
    if planned:
        create_outage(net, "gen", 0, 2, 3)
    else:
        actual["gen", "in_service"] = pd.DataFrame({0: np.arange(12) // 2 != 2})
    run = pp_robust.simulate(
        net, actual, day_hours=3, shortage_price=1000, real_time={"period_minutes": 30}
    )
    assert run.unit.query("element == 0")["p_mw"].tolist() == [80] * 4 + [0] * 4 + [80] * 4
    assert run.cost == pytest.approx(4 * 800 + 2 * 4000 + 70)
    assert run.statement.loc[0, "real_time_energy"] == pytest.approx(0 if planned else -4000)


def test_a_simulation_tells_of_outages_that_it_cannot_use():
    net = cheap_and_dear()
    create_outage(net, "gen", 0, 8, 16)
    with pytest.warns(pp_robust.MarketWarning, match="outside the 4 periods"):
        pp_robust.simulate(net, net, shortage_price=1000)
    create_outage(net, "gen", 0, "2024-07-01")
    with pytest.raises(InputError, match="DatetimeIndex"):
        pp_robust.simulate(net, net, shortage_price=1000)


def test_other_elements_fail_by_surprise_across_midnight():
    net = two_bus([60.0] * 4)
    pp.create_load(net, 1, 7.0)
    pp.create_dcline(net, 0, 1, 0.0, 0.0, 0.0, 1.0, 1.0, max_p_mw=5.0)
    pp.create_sgen(net, 1, 0.0, min_p_mw=0.0, max_p_mw=6.0, controllable=True, uncertainty_mw=1.0)
    actual = copy.deepcopy(net)
    for et, element in (("load", 1), ("dcline", 0), ("sgen", 0)):
        create_outage(actual, et, element, 1, 3)
    run, told = notes_of(pp_robust.simulate, net, actual, shortage_price=1000, day_hours=2)
    assert run.period["cost"].tolist() == pytest.approx([730, 800, 800, 730])
    assert not told


@pytest.mark.parametrize("market", MARKETS)
def test_bids_and_a_storage_behind_a_line_that_is_out(market):
    """Bus 2 loses its supply in period 1. Bus 1 lives on the storage in period 2."""
    net = one_bus([20.0] * 3, {"price": 10.0, "committable": False})
    pp.create_buses(net, 2, 110.0)
    pp.create_loads(net, [1, 2], [4.0, 0.0])
    limits = {"min_p_mw": -5.0, "max_p_mw": 5.0, "controllable": True}
    pp.create_storage(
        net, 1, 0.0, 9.0, soc_percent=0.0, self_discharge_percent_per_h=20.0, **limits
    )
    create_outage(net, "line", add_line(net, 0, 1), 2)
    create_outage(net, "line", add_line(net, 0, 2), 1, 2)
    pp_robust.create_bid(net, "load", 3.0, 30.0, load=2)
    pp_robust.create_bid(net, "virtual_supply", 2.0, 5.0, bus=2)
    result = audited(net, market=market)
    assert result.cost == pytest.approx(730 - 6 * 20 - 4 * 5 * (market != "real_time"))


def test_a_surprise_within_a_day_costs_a_restart_after_the_rest():
    net = cheap_and_dear(5, min_down_h=2.0, startup_cost=70.0)
    actual = copy.deepcopy(net)
    create_outage(actual, "gen", 0, 1, 2)
    run = pp_robust.simulate(net, actual, shortage_price=1000)
    assert run.unit.query("element == 0")["p_mw"].tolist() == [80, 0, 0, 80, 80]
    assert run.summary["switching_cost"] == 70
