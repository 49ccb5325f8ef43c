"""The multistage market, on days that can be worked out by hand and on the six-bus day."""

import numpy as np
import pandapower as pp
import pandas as pd
import pytest

import pp_robust
from tests.support.nets import audited, faults, paid, wide
from tests.support.path_market import RAMPS, one_bus
from tests.support.warned import notes_of

MULTI = {"recourse": "multistage", "mip_gap": 0}


def six_bus(ramps=1):
    net = pp_robust.cases.six_bus()
    net.gen[RAMPS] *= ramps
    return net


def only_the_slow_unit(load, width):
    net = one_bus(load, width)
    net.gen.loc[1, ["max_reserve_up_mw", "max_reserve_down_mw"]] = 0.0
    return net


@pytest.mark.parametrize(
    ("scale", "ramps", "cost"), [(0.1, 1, 88_192.07), (0.5, 2, 86_841.79), (1, 3, 86_893.77)]
)
def test_six_buses_cost_what_brute_force_over_all_vertices_gives(scale, ramps, cost):
    result = audited(six_bus(ramps), uncertainty_scale=scale, **MULTI)
    assert result.cost == pytest.approx(cost, abs=0.01)
    assert result.path_robust and "proved for every path" in repr(result)


def test_an_infeasible_day_names_the_ramps_and_their_periods():
    with pytest.raises(pp_robust.InfeasibleError, match=r"gen \d \w+ from period \d+ to") as caught:
        pp_robust.clear(six_bus(), uncertainty_scale=0.2, **MULTI)
    assert "not every path" in str(caught.value)
    assert any(own.startswith("ramp_") for *_, own in caught.value.limits)


def test_the_ramp_that_is_held_back_is_paid_by_the_source():
    """Gen 0 would rise by its whole ramp. It keeps 2 + 2 MW of it, which gen 1 makes up for."""
    net = only_the_slow_unit([50, 60], 2.0)
    result = audited(net, **MULTI)
    np.testing.assert_allclose(wide(result.unit, "p_mw"), [[50, 0], [56, 4]])
    slow = result.unit.query("element == 0 and period == 1").iloc[0]
    assert (slow.range_min_mw, slow.range_max_mw) == pytest.approx((48, 58))
    assert (slow.held_ramp_up_mw, slow.ramp_up_price) == pytest.approx((4, 20))
    np.testing.assert_allclose(
        result.bus[["lmp", "ump_up", "ump_down"]], [[-10, 0, -20], [30, 20, 0]]
    )
    assert paid(result, "gen", "reserve") == pytest.approx(80)
    assert paid(result, "load", "uncertainty") == pytest.approx(-80)
    for column, check in (("ramp_up_price", "equilibrium"), ("range_max_mw", "range")):

        def halve(own, column=column):
            own.res_market_unit[column] /= 2

        assert faults(net, halve) == {check}


@pytest.mark.parametrize(("minutes", "mw", "money"), [(60, 1, 1), (30, 1, 1), (60, 1e-3, 1e4)])
def test_an_error_that_changes_slowly_holds_back_less(minutes, mw, money):
    net = only_the_slow_unit([50 * mw, 60 * mw], 2.0 * mw)
    net.gen[RAMPS] *= mw * 60 / minutes
    net.gen["max_p_mw"] *= mw
    net.poly_cost["cp1_eur_per_mw"] *= money
    net.load["uncertainty_ramp_mw_per_h"] = mw * 60 / minutes
    result = audited(net, period_minutes=minutes, **MULTI)
    np.testing.assert_allclose(
        wide(result.unit, "p_mw"), mw * np.array([[50, 0], [59, 1]]), atol=1e-9
    )
    np.testing.assert_allclose(wide(result.unit, "participation")[:, 0], 1)

    def quicken(own):
        own.load["uncertainty_ramp_mw_per_h"] *= 2

    assert "path" in faults(net, quicken)


def test_it_makes_the_six_bus_day_feasible():
    net = six_bus()
    net.load["uncertainty_ramp_mw_per_h"] = 5.0
    assert audited(net, uncertainty_scale=0.2, **MULTI).path_robust


def test_the_real_time_market_reads_the_errors_ramp():
    net = only_the_slow_unit([50, 60], 2.0)
    assert audited(net, market="real_time").cost == pytest.approx(1060 + 120)
    net.load["uncertainty_ramp_mw_per_h"] = 1.0
    result = audited(net, market="real_time")
    assert result.cost == pytest.approx(1090 + 30) and result.path_robust
    assert "only the real-time market and" in notes_of(pp_robust.clear, net)[1][0]


def test_the_default_says_what_it_has_proved():
    net = only_the_slow_unit([50, 60], 2.0)
    result = audited(net)
    assert result.robust and not result.path_robust and "not for every path" in repr(result)
    assert "0 everywhere" in repr(result)
    certain = audited(net, uncertainty_scale=0)
    assert certain.path_robust and "yes" not in repr(certain)


@pytest.mark.parametrize(("column", "claim"), [("recourse", "multistage"), ("path_robust", True)])
def test_the_audit_rejects_a_two_stage_result_that_claims_more(column, claim):
    net = six_bus()
    pp_robust.clear(net)

    def relabel(own):
        own.res_market_run[column] = claim

    assert "path" in faults(net, relabel)


def test_a_unit_stops_from_anywhere_in_its_range():
    net = one_bus([40, 0], 0.0, np.nan)
    net.gen.loc[0, ["committable", "min_p_mw", "shutdown_ramp_mw"]] = True, 10.0, 40.0
    net.gen.loc[1, "max_reserve_up_mw"] = 0.0
    pp_robust.set_profile(net, "load", "uncertainty_up_mw", pd.DataFrame({0: [5.0, 0.0]}))
    assert audited(net).cost == pytest.approx(400)
    assert audited(net, **MULTI).cost == pytest.approx(350 + 150)


def test_a_storage_lasts_for_all_calls():
    net = one_bus([50, 50], 4.0, np.nan)
    net.gen[["max_reserve_up_mw", "max_reserve_down_mw"]] = 0.0
    store = {"min_p_mw": -9.0, "max_p_mw": 9.0, "controllable": True, "soc_percent": 50.0}
    pp.create_storage(net, 0, 0.0, 10.0, **store)
    assert audited(net).robust
    with pytest.raises(pp_robust.InfeasibleError):
        pp_robust.clear(net, **MULTI)
    with pytest.raises(pp_robust.InputError, match="Leave storage_reserve out"):
        pp_robust.clear(net, storage_reserve="period", **MULTI)
    net.storage["max_e_mwh"] = 16.0
    assert audited(net, **MULTI).path_robust


def test_ranges_around_virtual_power_prove_no_path():
    net = one_bus([50, 55], 2.0)
    pp_robust.create_bid(net, "virtual_supply", 5, 1.0, bus=0)
    result = audited(net, **MULTI)
    assert result.robust and not result.path_robust and "virtual power" in repr(result)


def test_relaxed_prices_balance_too():
    net = six_bus()
    net.load["uncertainty_ramp_mw_per_h"] = 5.0
    assert audited(net, uncertainty_scale=0.1, pricing="relaxed", **MULTI).path_robust
