"""Energy and power limits: cases worked by hand, in each market."""

import numpy as np
import pandapower as pp
import pandas as pd
import pytest
from pandapower.toolbox import reindex_elements

import pp_robust
from pp_robust import create_energy_limit, create_power_limit
from tests.support.nets import add_gen, audited, empty_net, faults, paid, two_bus, wide
from tests.verification.corrupt import add

MARKETS = ["day_ahead", "worst_case", "real_time", "security"]
approx = pytest.approx


def one_bus(load, **uncertainty):
    """Gens of 100 MW at 10 and at 30 per MWh, which stay on."""
    net = empty_net(1)
    for price in (10.0, 30.0):
        add_gen(net, 0, price, committable=False)
    pp.create_load(net, 0, load[0], **uncertainty)
    pp_robust.set_profile(net, "load", "p_mw", pd.DataFrame({0: load}))
    return net


@pytest.mark.parametrize("market", MARKETS)
def test_an_energy_limit_is_priced_at_what_replaces_it(market):
    net = one_bus([60.0, 80.0])
    create_energy_limit(net, {"gen": [0]}, max_mwh=50)
    result = audited(net, market=market, period_minutes=30)
    assert result.cost == approx(50 * 10 + 20 * 30)
    assert result.bus["lmp"].tolist() == approx([30, 30])
    row = result.energy_limit.iloc[0]
    assert row[["energy_mwh", "shadow_price", "min_price"]].tolist() == approx([50, 20, 0])
    assert result.limit_unit["price"].tolist() == approx([20, 20])
    assert "limit" in faults(net, add("energy_limit", "period == 1", "energy_mwh", 1))
    assert "limit_price" in faults(net, add("limit_unit", "period == 1", "price", 1))

    def tighter(own):
        own.market_energy_limit["max_mwh"] = 49.0

    assert "limit" in faults(net, tighter)


@pytest.mark.parametrize("market", MARKETS)
def test_a_cap_on_emissions_has_the_price_at_which_the_units_tie(market):
    net = one_bus([60.0, 80.0])
    net.gen["co2_t_per_mwh"] = [0.9, 0.4]
    create_energy_limit(net, {"gen": [0, 1]}, 100, weights="co2_t_per_mwh")
    result = audited(net, market=market)
    assert wide(result.unit, "p_mw").sum(axis=0) == approx([88, 52])
    assert result.energy_limit["shadow_price"].item() == approx(20 / 0.5)
    assert result.bus["lmp"].tolist() == approx([10 + 0.9 * 40] * 2)


@pytest.mark.parametrize("market", MARKETS)
def test_a_nomogram_with_a_profile_and_a_price(market):
    net = one_bus([60.0, 80.0, 80.0])
    index = create_power_limit(net, {"gen": {0: 1, 1: -1}}, max_mw=0, violation_price=50)
    frames = {"max_mw": [20.0, 200.0, 0.0], "violation_price": [50.0, 50.0, 4.0]}
    for column, values in frames.items():
        pp_robust.set_profile(net, "market_power_limit", column, pd.DataFrame({index: values}))
    result = audited(net, market=market)
    assert wide(result.unit, "p_mw")[:, 0] == approx([40, 80, 80])
    assert result.bus["lmp"].tolist() == approx([20, 10, 14])
    assert result.power_limit["shadow_price"].tolist() == approx([10, 0, 4])
    assert result.period["limit_cost"].tolist() == approx([0, 0, 320])
    assert result.cost == approx(1000 + 800 + 800 + 320)
    assert "cost" in faults(net, add("period", "period == 2", "limit_cost", 5))


@pytest.mark.parametrize("market", MARKETS)
def test_a_least_energy_in_each_window(market):
    net = one_bus([50.0] * 5)
    create_energy_limit(net, {"gen": 1}, min_mwh=30, start=1, every=2)
    result = audited(net, market=market)
    assert result.energy_limit[["first_period", "period"]].to_numpy().tolist() == [[1, 2], [3, 4]]
    assert result.energy_limit["min_price"].tolist() == approx([20, 20])
    assert result.cost == approx(2500 + 60 * 20)
    if market == "day_ahead":
        assert paid(result, "gen", "uplift") == approx(60 * 20)


@pytest.mark.parametrize("market", MARKETS)
def test_an_infeasible_limit_is_named(market):
    net = one_bus([60.0, 150.0])
    create_energy_limit(net, {"gen": {0: 2.0}}, max_mwh=70, name="gas")
    with pytest.raises(pp_robust.InfeasibleError, match=r"max_mwh of 'gas' .* by 30") as error:
        pp_robust.clear(net, market)
    assert error.value.limits == [("market_energy_limit", 0, "max_mwh")]


@pytest.mark.parametrize("market", MARKETS)
def test_a_fuel_curve_counts_no_load_and_its_bend(market):
    net = one_bus([90.0])
    curve = {"points": [(0, 20), (50, 120), (100, 320)]}
    create_power_limit(net, {"gen": {0: curve}}, max_mw=160)
    result = audited(net, market=market)
    assert result.unit["p_mw"].tolist() == approx([60, 30])
    assert result.power_limit["shadow_price"].item() == approx(20 / 4)


@pytest.mark.parametrize(("hours_off", "made"), [(-1.0, 80), (-5.0, 50)])
def test_a_cold_start_burns_more_fuel(hours_off, made):
    net = one_bus([60.0, 60.0])
    net.gen.loc[0, ["committable", "initial_status_h"]] = True, hours_off
    curve = {"points": [(0, 0), (100, 100)], "startup": [(0, 20), (4, 50)]}
    create_energy_limit(net, {"gen": {0: curve}}, max_mwh=100)
    assert wide(audited(net).unit, "p_mw")[:, 0].sum() == approx(made)


@pytest.mark.parametrize(("robust", "first"), [(None, 50), (True, 40), (False, 50)])
def test_day_ahead_an_energy_limit_binds_the_reserve_only_if_asked(robust, first):
    net = one_bus([80.0], uncertainty_up_mw=10.0)
    net.gen["max_reserve_up_mw"] = [100.0, 0.0]
    create_energy_limit(net, {"gen": [0]}, max_mwh=50, robust=robust)
    result = audited(net)
    assert result.unit["p_mw"].iloc[0] == approx(first)
    assert result.bus["ump_up"].item() == approx(20 if robust else 0)
    assert result.energy_limit["highest_mwh"].item() == approx(50)


def test_in_real_time_the_policy_keeps_the_limit_and_the_source_pays_for_the_margin():
    net = one_bus([80.0, 80.0], uncertainty_up_mw=10.0)
    net.gen["max_reserve_up_mw"] = [100.0, 0.0]
    create_energy_limit(net, {"gen": [0]}, max_mwh=120)
    result = audited(net, market="real_time")
    assert result.energy_limit[["energy_mwh", "highest_mwh"]].iloc[0].tolist() == approx([100, 120])
    assert paid(result, "market_energy_limit", "limit_reserve") == approx(20 * 20)
    moved = pp_robust.redispatch(net, load=pd.DataFrame({0: [10.0, 10.0]}))
    assert wide(moved.unit, "p_mw")[:, 0].sum() == approx(120)


def test_settling_the_first_period_prices_the_limits_of_that_period():
    net = one_bus([80.0, 80.0])
    create_power_limit(net, {"gen": [0]}, max_mw=50)
    result = audited(net, market="real_time", settle="first")
    assert result.power_limit["shadow_price"].tolist() == approx([20, np.nan], nan_ok=True)


@pytest.mark.parametrize("periods", [2, 10])
def test_the_worst_day_keeps_the_limit_whether_it_is_found_by_vertices_or_by_a_rule(periods):
    net = one_bus([80.0] * periods, uncertainty_up_mw=10.0)
    create_energy_limit(net, {"gen": [0]}, max_mwh=50 * periods)
    result = audited(net, market="worst_case")
    assert result.robust and result.run["worst_proved"].item()
    assert result.cost == approx(periods * (50 * 10 + 40 * 30))
    assert result.energy_limit["worst_max_price"].item() == approx(20)


def test_no_rule_is_found_where_a_deviation_would_break_the_limit():
    net = one_bus([80.0] * 10, uncertainty_mw=10.0)
    create_power_limit(net, {"gen": [0, 1]}, min_mw=75, start=7, end=8, name="inertia")
    with pytest.raises(pp_robust.InfeasibleError, match="min_mw of 'inertia' in period 7 by 5"):
        pp_robust.clear(net, "worst_case")


def test_a_window_in_time_survives_a_file_and_a_new_index(tmp_path):
    net = two_bus([40.0] * 4)
    times = pd.date_range("2025-03-01", periods=4, freq="h", tz="Europe/Berlin")
    pp_robust.set_profile(net, "load", "p_mw", pd.DataFrame({0: 40.0}, times))
    create_energy_limit(
        net, {"gen": [0]}, 30, start="2025-03-01 01:00", end=times[3].tz_localize(None)
    )
    reindex_elements(net, "gen", [7, 3])
    pp.to_excel(net, str(tmp_path / "net.xlsx"))
    result = audited(pp.from_excel(str(tmp_path / "net.xlsx")))
    assert wide(result.unit, "p_mw", element=7)[:, 0] @ [0, 1, 1, 0] == approx(30)


def test_a_window_beyond_the_horizon_and_an_empty_weight_are_warned_of():
    net = one_bus([60.0, 80.0])
    net.gen["fuel"] = [2.0, np.nan]
    create_energy_limit(net, {"gen": [0, 1]}, 100, end=24, weights="fuel")
    with pytest.warns(pp_robust.MarketWarning, match=r"(?s)beyond the horizon.*empty cell as 0"):
        assert audited(net).cost == approx(500 + 90 * 30)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"units": {"gen": [0]}}, "no bound"),
        ({"units": {"gen": [0]}, "max_mwh": 1, "min_mwh": 2}, "Swap them"),
        ({"units": {"gen": [9]}, "max_mwh": 1}, "no index or name"),
        ({"units": {"gens": [0]}, "max_mwh": 1}, "Did you mean"),
        ({"units": [0], "max_mwh": 1}, "dict of tables"),
        ({"units": {"gen": [0, 0]}, "max_mwh": 1}, "twice"),
        ({"units": {"gen": []}, "max_mwh": 1}, "needs a unit"),
        ({"units": {"gen": [0]}, "max_mwh": 1, "weights": "co2"}, "no column 'co2'"),
        ({"units": {"gen": [0]}, "max_mwh": 1, "start": 3, "end": 2}, "after start"),
        ({"units": {"gen": {0: {"points": [(0, 0), (1, 5), (2, 6)]}}}, "max_mwh": 1}, "convex"),
    ],
)
def test_a_faulty_limit_leaves_the_net_as_it_was(arguments, words):
    net = one_bus([60.0])
    with pytest.raises(pp_robust.InputError, match=words):
        create_energy_limit(net, **arguments)
    assert "market_energy_limit" not in net and "market_key" not in net.gen


def test_a_limit_on_a_fixed_load_or_below_a_curve_is_refused():
    net = one_bus([60.0])
    create_energy_limit(net, {"load": [0]}, 10)
    with pytest.raises(pp_robust.InputError, match="whose power the market does not choose"):
        pp_robust.clear(net)
    net.market_energy_limit["in_service"] = False
    create_energy_limit(net, {"gen": {0: {"points": [(0, 0), (1, 1), (2, 3)]}}}, min_mwh=10)
    with pytest.raises(pp_robust.InputError, match="lower bound needs a straight line"):
        pp_robust.clear(net)
