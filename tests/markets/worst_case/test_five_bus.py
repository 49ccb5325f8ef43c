"""The properties that Zhao et al. state, on their system with synthetic series."""

import functools

import numpy as np
import pandapower as pp
import pandas as pd
import pytest

import pp_robust
from tests.support.nets import add_gen, add_line, empty_net, two_bus, wide
from tests.support.warned import notes_of

RAMPS = np.array([25.0, 60.0, 25.0, 80.0])
MODEL_2 = {"ramp_limits": "separate", "reserve_cost": False}


@functools.cache
def cleared(**options):
    result, notes = notes_of(pp_robust.clear, pp_robust.cases.pjm_five_bus(), **options)
    assert not notes
    return result


def gens(result, column):
    return wide(result.unit, column, et="gen")


def test_the_shipped_case_is_proved():
    result = cleared()
    lower, cost, upper = result.run.loc[0, ["lower_bound", "cost", "upper_bound"]]
    assert result.status == "optimal" and result.robust
    assert lower <= cost <= upper and result.gap == pytest.approx((upper - lower) / upper)
    assert result.uncertainty.query("period == 0")["forecast_mw"].tolist() == [159, 159, 150]
    assert "only the worst one found" in repr(result)


def test_a_gap_that_stays_open_is_not_called_optimal():
    result = cleared(budget=12)
    assert result.gap > 0.001 and result.status == "gap_open" and result.robust
    loads = wide(result.uncertainty, "deviation_mw", et="load")
    wind = wide(result.uncertainty, "deviation_mw", et="sgen")
    assert np.count_nonzero(loads, axis=0).tolist() == [12, 12] and (wind < -1e-5).sum() == 12


def test_cost_rises_with_the_budget_from_the_deterministic_cost():
    certain = cleared(market="day_ahead", uncertainty_scale=0.0)
    assert cleared(budget=0).cost == pytest.approx(certain.cost, rel=1e-9)
    runs = [cleared(budget=0), cleared(budget=12), cleared(wind_budget=12), cleared()]
    bounds = np.array([own.run.loc[0, ["lower_bound", "upper_bound"]] for own in runs])
    assert (bounds[1:, 0] > bounds[:-1, 1]).all()


def test_reserve_revenue_covers_its_cost_in_model_1_and_not_in_model_2():
    for options, covered in (({}, True), (MODEL_2, False)):
        result = cleared(**options)
        revenue = wide(result.settlement, "amount", et="gen", item="reserve").sum(axis=0)
        assert (revenue >= gens(result, "reserve_cost").sum(axis=0) - 1e-6).all() == covered
    assert not cleared(**MODEL_2).bus["ulmp"].any()


def test_only_model_1_keeps_the_combined_ramp():
    def beyond(result, column):
        return (np.abs(np.diff(gens(result, column), axis=0)) - RAMPS).max()

    assert max(beyond(cleared(), "p_mw"), beyond(cleared(), "p_worst_mw")) < 1e-6
    assert beyond(cleared(**MODEL_2), "p_mw") < 1e-6 < beyond(cleared(**MODEL_2), "p_worst_mw")
    assert beyond(cleared(ramp_limits="none"), "p_worst_mw") > 1


def test_only_ramps_push_a_price_below_the_marginal_units_cost():
    assert cleared().bus["lmp"].min() < 20
    assert cleared(ramp_limits="none").bus["lmp"].min() == pytest.approx(20)


def test_the_parts_add_up_to_both_prices():
    rows = cleared().unit.query("et == 'gen' and on").merge(cleared().bus, on=["period", "bus"])
    own = np.array([15.0, 30.0, 40.0, 20.0])[rows["element"]]
    shared = own + rows["price_worst_capacity"] + rows["price_worst_ramp"]
    np.testing.assert_allclose(rows["marginal_cost"], own)
    np.testing.assert_allclose(shared + rows["price_reserve_ramp"], rows["ulmp"])
    np.testing.assert_allclose(shared + rows["price_capacity"] + rows["price_ramp"], rows["lmp"])
    assert rows["price_worst_ramp"].abs().max() > 1


def test_scarce_reserve_lifts_the_ulmp_above_the_lmp():
    """Gen 0 may add only 5 MW, so gen 1 covers the other 15, and gen 0 any more forecast."""
    net = two_bus(load=50.0, limit=1000.0)
    net.gen["max_reserve_up_mw"], net.load["uncertainty_up_mw"] = [5.0, np.nan], 20.0
    result = pp_robust.clear(net, "worst_case")
    assert result.cost == pytest.approx(55 * 10 + 15 * 30)
    assert result.bus.loc[1, ["lmp", "ulmp"]].tolist() == pytest.approx([10, 30])
    ledger = result.settlement.groupby(["et", "item"])["amount"].sum()
    assert ledger["load"].to_dict() == pytest.approx({"energy": -500, "uncertainty": -600})
    assert result.run.at[0, "worst_proved"] and "proved to be the worst" in repr(result)


def test_one_period_keeps_its_exact_quadratic_and_an_unlimited_grid():
    net = empty_net(1)
    pp.create_ext_grid(net, 0)
    pp.create_poly_cost(net, 0, "ext_grid", 10.0, cp2_eur_per_mw2=0.1)
    for _ in range(9):
        pp.create_load(net, 0, 10.0, uncertainty_mw=1.0)
    result = pp_robust.clear(net, "worst_case")
    assert result.cost == pytest.approx(10 * 99 + 0.1 * 99**2) and result.status == "optimal"
    assert result.bus.at[0, "ulmp"] == pytest.approx(10 + 0.2 * 99, abs=1e-3)


def short_of_reserve():
    net = two_bus(load=[80.0, 120.0])
    net.load["uncertainty_up_mw"] = 45.0
    return net


def test_an_infeasible_market_names_the_period_and_the_limits():
    with pytest.raises(pp_robust.InfeasibleError) as raised:
        pp_robust.clear(short_of_reserve(), "worst_case")
    error = raised.value
    assert (error.period, error.mw, error.uncertain) == (1, pytest.approx(15), True)
    assert set(error.limits) == {("line", 0, "max_loading_percent"), ("gen", 1, "max_p_mw")}
    with pytest.raises(pp_robust.InfeasibleError, match="the forecast cannot be served"):
        pp_robust.clear(two_bus(load=170.0), "worst_case")


def test_a_shortage_price_reports_what_is_not_answered():
    result = pp_robust.clear(short_of_reserve(), "worst_case", shortage_price=1000)
    assert result.period["uncovered_mw"].tolist() == pytest.approx([0, 15])
    assert not result.robust and wide(result.bus, "ulmp", "bus")[1, 1] == pytest.approx(500)


def test_no_more_than_the_deviation_stays_unanswered():
    net = empty_net(1)
    add_gen(net, 0, 70.0)
    pp.create_load(net, 0, 50.0, uncertainty_mw=1.0)
    assert pp_robust.clear(net, "worst_case", shortage_price=120).cost == pytest.approx(3500 + 60)


def test_an_unbounded_market_names_the_missing_limit():
    net = empty_net(1)
    for price in (10.0, 20.0):
        add_gen(net, 0, price, low=np.nan, high=np.nan)
    with (
        pytest.warns(pp_robust.MarketWarning),
        pytest.raises(pp_robust.InputError, match="unbounded"),
    ):
        pp_robust.clear(net, "worst_case")


def move_the_ellipsoids_away(net):
    net.market_ellipsoid["centre_mw"] = 500.0


def shorten_the_day(net):
    for et, column in (("load", "p_mw"), ("sgen", "p_mw"), ("sgen", "uncertainty_mw")):
        pp_robust.set_profile(net, et, column, None)
    pp_robust.set_profile(net, "sgen", "uncertainty_mw", pd.DataFrame({0: [9.0, 9.0]}))


def lose_an_axis(net):
    net.market_ellipsoid = net.market_ellipsoid.query("axis < 5")


@pytest.mark.parametrize(
    ("edit", "options", "words"),
    [
        (move_the_ellipsoids_away, {}, "set of sgen 0 is empty"),
        (shorten_the_day, {}, "only 2 periods"),
        (lose_an_axis, {}, "lacks an axis"),
        (lambda _: None, {"load_budget": 2.5}, "load_budget is 2.5"),
        (lambda _: None, {"ramp_limits": "seperate"}, "separate"),
        (lambda _: None, {"market": "day_ahead", "wind_budget": 2}, "another market's"),
    ],
)
def test_bad_input_is_refused(edit, options, words):
    net = pp_robust.cases.pjm_five_bus()
    edit(net)
    with pytest.raises(pp_robust.InputError, match=words):
        pp_robust.clear(net, **options)
    assert "res_market_bus" not in net


def test_a_branch_out_of_service_carries_nothing_in_the_scenario():
    net = two_bus()
    add_line(net, 0, 1, in_service=False)
    net.load["uncertainty_mw"] = 5.0
    assert pp_robust.clear(net, "worst_case").branch["p_worst_mw"].tolist() == pytest.approx(
        [50, 0]
    )
