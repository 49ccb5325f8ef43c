"""Self-discharge, inflow, cycles, values and limits of a storage in each market, worked by hand."""

import numpy as np
import pandapower as pp
import pandas as pd
import pytest

import pp_robust
from pp_robust import InfeasibleError, InputError
from pp_robust.options import MARKETS
from tests.support.nets import add_gen, add_line, assert_replays, audited, faults, two_bus, wide
from tests.support.warned import notes_of, one_bus, vary

pytestmark = pytest.mark.usefixtures("no_power_flow")
COMMITTING = MARKETS[:2]
FREE = {"low": 0.0, "high": 200.0, "committable": False}


def trading(prices, soc=0.0, mw=10.0, mwh=20.0, **columns):
    """A storage beside a load of 50 MW, and a gen that sets these prices."""
    net = one_bus([50.0] * len(prices), {"price": 0.0, **FREE})
    vary(net, "poly_cost", "cp1_eur_per_mw", prices)
    pp.create_storage(
        net, 0, 0.0, mwh, soc_percent=soc, min_p_mw=-mw, max_p_mw=mw, controllable=True
    )
    for column, value in columns.items():
        if np.ndim(value):
            vary(net, "storage", column, value)
        else:
            net.storage[column] = value
    return net


def of_storage(result, column="p_mw"):
    return wide(result.unit, column, et="storage")[:, 0].tolist()


def saving(result, prices):
    return 50 * sum(prices) * result.run["period_minutes"].item() / 60 - result.cost


@pytest.mark.parametrize("market", MARKETS)
def test_self_discharge_compounds_over_short_periods(market):
    """19% an hour is 10% each half hour."""
    prices = [10.0, 20.0, 40.0]
    net = trading(prices, self_discharge_percent_per_h=19.0, max_p_mw=[10.0, 0.0, 0.0])
    result = audited(net, market=market, period_minutes=30)
    assert of_storage(result, "energy_mwh") == pytest.approx([5, 4.5, 0])
    assert saving(result, prices) == pytest.approx(4.05 * 40 - 50)
    assert "storage_energy" in faults(
        net, lambda own: own.storage.pop("self_discharge_percent_per_h")
    )
    assert_replays(net)


@pytest.mark.parametrize("market", MARKETS)
def test_inflow_is_stored_sold_or_spilled(market):
    prices = [-5.0, 20.0, 40.0]
    net = trading(prices, mwh=8.0, inflow_mw=[12.0, 4.0, 0.0], max_p_mw=0.0)
    result = audited(net, market=market)
    assert of_storage(result) == pytest.approx([0, -4, -8])
    assert of_storage(result, "spill_mw") == pytest.approx([4, 0, 0])

    def spills_more(own):
        own.res_market_unit["spill_mw"] += 1.0

    assert "storage_energy" in faults(net, spills_more)


@pytest.mark.parametrize("market", MARKETS)
@pytest.mark.parametrize(("soc", "sold"), [(np.nan, 8.0), (25.0, 5.0)])
def test_a_cyclic_level_is_chosen_unless_it_is_given(market, soc, sold):
    prices = [40.0, 10.0]
    net = trading(prices, soc, cyclic=True, charge_efficiency_percent=80.0)
    result = audited(net, market=market)
    assert of_storage(result) == pytest.approx([-sold, sold / 0.8])


@pytest.mark.parametrize("market", MARKETS)
@pytest.mark.parametrize("limit", [{"cyclic": True}, {"max_final_soc_percent": 0.0}])
def test_a_last_level_is_not_kept_by_burning_energy(market, limit):
    net = trading([-30.0, -10.0], **limit, charge_efficiency_percent=50.0)
    assert of_storage(audited(net, market=market)) == pytest.approx([10, -5])


@pytest.mark.parametrize("market", MARKETS)
def test_what_is_left_has_a_value(market):
    prices = [10.0, 40.0, 35.0]
    net = trading(prices, 50.0, final_value_per_mwh=38.0)
    result = audited(net, market=market)
    assert of_storage(result) == pytest.approx([10, -10, 10])
    assert saving(result, prices) == pytest.approx(-100 + 400 - 350 + 380)
    assert of_storage(result, "cost") == pytest.approx([-380, 380, -380])
    assert "cost" in faults(
        net, lambda own: own.storage.eval("final_value_per_mwh = 1", inplace=True)
    )


@pytest.mark.parametrize("market", MARKETS)
def test_a_marginal_storage_sets_the_price_at_its_value(market):
    net = trading([10.0, 90.0], 100.0, 60.0, 200.0, final_value_per_mwh=30.0)
    net.storage[["discharge_efficiency_percent", "discharge_cost_per_mwh"]] = 75.0, 2.0
    result = audited(net, market=market)
    assert wide(result.bus, "lmp", "bus")[:, 0] == pytest.approx([10, 42])
    if market == "day_ahead":
        assert pp_robust.explain_price(net, 0, 1).units["et"].tolist() == ["storage"]


@pytest.mark.parametrize("market", MARKETS)
def test_costs_limits_and_efficiencies_by_period(market):
    prices = [10.0, 10.0, 40.0, 30.0]
    columns = {"charge_cost_per_mwh": [1.0, 50.0, 0.0, 0.0], "discharge_cost_per_mwh": 2.0}
    columns |= {"max_e_mwh": [20.0, 6.0, 20.0, 20.0], "min_e_mwh": [0.0, 0.0, 2.0, 0.0]}
    net = trading(prices, **columns, discharge_efficiency_percent=[100.0, 50.0, 100.0, 50.0])
    result = audited(net, market=market)
    assert of_storage(result) == pytest.approx([6, 0, -4, -1])
    assert saving(result, prices) == pytest.approx(-66 + 4 * 38 + 28)


@pytest.mark.parametrize("market", MARKETS)
def test_a_storage_on_outage_stands_still_and_leaks(market):
    net = trading([10.0, 90.0, 40.0], self_discharge_percent_per_h=[0.0, 50.0, 0.0])
    pp_robust.create_outage(net, "storage", 0, 1, 2)
    assert of_storage(audited(net, market=market)) == pytest.approx([10, 0, -5])


@pytest.mark.parametrize("market", COMMITTING)
def test_minimum_powers_and_ramps(market):
    prices = [10.0, 11.0, 40.0, 39.0]
    net = trading(prices, mwh=12.0, min_charge_mw=4.0, min_discharge_mw=3.0)
    assert of_storage(audited(net, market=market)) == pytest.approx([8, 4, -9, -3])
    assert "unit_limit" in faults(
        net, lambda own: own.storage.eval("min_charge_mw = 5", inplace=True)
    )
    ramps = {"charge_ramp_up_mw_per_h": 3.0, "discharge_ramp_up_mw_per_h": 4.0}
    net = trading(prices, **ramps, initial_p_mw=1.0)
    assert of_storage(audited(net, market=market)) == pytest.approx([4, 7, -4, -7])
    assert "storage_ramp" in faults(
        net, lambda own: own.storage.eval("initial_p_mw = 0", inplace=True)
    )
    assert "minimum powers and ramps" in notes_of(audited, net, market="real_time")[1][0]


def test_a_storage_with_a_minimum_power_holds_no_reserve():
    net = trading([10.0, 10.0], 50.0, min_charge_mw=4.0)
    net.load["uncertainty_mw"] = 1.0
    result, (told,) = notes_of(audited, net)
    assert of_storage(result, "reserve_up_mw") == [0, 0]
    assert "holds no reserve" in told


@pytest.mark.parametrize("market", ["day_ahead", "real_time"])
@pytest.mark.parametrize(("deviation", "robust"), [(6.0, True), (6.1, False)])
def test_reserve_counts_what_leaks_and_what_flows_in(market, deviation, robust):
    """Only the storage moves. In the second hour it has 16 / 4 + 2 MWh."""
    columns = {"self_discharge_percent_per_h": 50.0, "inflow_mw": [0.0, 2.0]}
    net = trading([10.0, 10.0], 80.0, **columns, final_soc_percent=0.0, max_p_mw=0.0)
    net.gen[["min_p_mw", "max_p_mw"]] = 50.0
    vary(net, "load", "uncertainty_up_mw", [0.0, deviation])
    assert audited(net, market=market, shortage_price=1000).robust == robust


def test_a_policy_knows_that_an_earlier_call_leaks_away():
    """Calls of 4 MW in both hours take 4 / 2 + 4 of the 24 / 4 MWh."""
    net = trading([10.0] * 2, 100.0, 10.0, 24.0, self_discharge_percent_per_h=50.0, max_p_mw=0.0)
    net.gen[["min_p_mw", "max_p_mw"]], net.storage["final_soc_percent"] = 50.0, 0.0
    net.load["uncertainty_up_mw"] = 4.0
    assert audited(net, market="real_time").robust
    with pytest.raises(InfeasibleError):
        pp_robust.clear(net, market="real_time", uncertainty_scale=1.01)


@pytest.mark.parametrize("market", MARKETS)
def test_the_diagnosis_names_the_storage(market):
    net = trading([10.0] * 2, 50.0, self_discharge_percent_per_h=50.0, max_p_mw=1.0)
    with pytest.raises(InfeasibleError, match="storage 0 misses its final_soc_percent by 6 MW"):
        pp_robust.clear(net, market=market)
    net = trading([10.0] * 2, 50.0, final_soc_percent=0.0)
    net.gen["max_p_mw"] = 42.0
    with pytest.raises(InfeasibleError, match=r"Empty or full .*storage 0"):
        pp_robust.clear(net, market=market)


def test_a_last_level_that_the_minimum_powers_step_over():
    last = {"final_soc_percent": 55.0, "max_final_soc_percent": 56.0}
    net = trading([10.0] * 2, 50.0, 5.0, min_charge_mw=5.0, min_discharge_mw=5.0, **last)
    with pytest.raises(InfeasibleError, match="storage 0 cannot keep its levels"):
        pp_robust.clear(net)


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"inflow_mw": -1.0}, "inflow_mw of storage 0 is -1"),
        ({"self_discharge_percent_per_h": [1.0, 101.0]}, "101.0 in period 1"),
        ({"charge_cost_per_mwh": -3.0, "discharge_cost_per_mwh": 2.0}, "no price supports"),
        ({"max_e_mwh": [5.0, 30.0]}, "Raise the cell"),
        ({"final_soc_percent": 60.0, "max_final_soc_percent": 50.0}, "final_soc_percent .* above"),
        ({"final_soc_percent": 60.0, "cyclic": True}, "cyclic storage ends"),
    ],
)
def test_bad_columns(columns, message):
    with pytest.raises(InputError, match=message):
        pp_robust.clear(trading([10.0, 20.0], **columns))


@pytest.mark.parametrize(
    ("columns", "soc", "saved"),
    [
        ({"cyclic": True}, np.nan, 2 * 300),
        ({"final_value_per_mwh": 20.0}, 50.0, 2 * 300),
        ({"inflow_mw": 4.0, "max_p_mw": 0.0, "mwh": 4.0}, 100.0, 2 * 320),
        ({"self_discharge_percent_per_h": 10.0, "cyclic": True}, 0.0, 0),
    ],
)
def test_two_simulated_days(columns, soc, saved):
    prices = [40.0, 10.0] * 2
    net = trading(prices, soc, **columns)
    actual = {("load", "p_mw"): pd.DataFrame({0: [50.0] * 8})}
    run = pp_robust.simulate(
        net, actual, day_hours=2, shortage_price=1000, real_time={"period_minutes": 30}
    )
    assert 50 * sum(prices) - run.cost == pytest.approx(saved, abs=1e-6)


@pytest.mark.parametrize("losses", [False, True])
def test_storage_behind_a_line_that_may_be_lost(losses):
    """After an outage 30 MW get through, and the dear gen holds no reserve."""
    net = two_bus([20.0, 45.0], limit=30.0)
    add_line(net, 0, 1, limit=30.0)
    net.gen.loc[1, "max_reserve_up_mw"] = 0.0
    pp_robust.create_contingency(net, {"line": [0]})
    limits = {"min_p_mw": -20.0, "max_p_mw": 20.0, "controllable": True}
    pp.create_storage(net, 1, 0.0, 50.0, soc_percent=0.0, charge_efficiency_percent=80.0, **limits)
    result = audited(net, market="security", losses=losses)
    assert result.run["secure"].item()
    assert of_storage(result) == pytest.approx([10, -8], abs=0.1 if losses else 1e-6)
    assert of_storage(result, "price") == pytest.approx([24, 30], abs=0.1 if losses else 1e-6)


@pytest.mark.parametrize("by_bids", [False, True])
def test_the_security_market_keeps_ramps_by_option(by_bids):
    slow = {"ramp_up_mw_per_h": 10.0, "ramp_down_mw_per_h": 10.0}
    net = one_bus([20.0, 50.0], {"price": 10.0, **slow})
    add_gen(net, 0, 30.0)
    if by_bids:
        net.poly_cost = net.poly_cost.iloc[1:]
        pp_robust.create_bid(net, "generation", 100.0, 10.0, unit=0)
    result, (told,) = notes_of(audited, net, market="security")
    assert result.cost == pytest.approx(700)
    assert "period_ramps=True" in told
    assert "ramp_up" in faults(
        net, lambda own: own.res_market_run.eval("period_ramps = True", inplace=True)
    )
    result, told = notes_of(audited, net, market="security", period_ramps=True)
    assert (result.cost, told) == (pytest.approx(500 + 600), [])
    assert wide(result.bus, "lmp", "bus")[:, 0] == pytest.approx([-10, 30])
    assert "equilibrium" in faults(net, lambda own: own.gen.pop("ramp_up_mw_per_h"))
    net.gen.loc[1, ["min_p_mw", "max_p_mw"]] = 0.0, 15.0
    vary(net, "gen", "max_p_mw", [0.0, 15.0], 1)
    with pytest.raises(InfeasibleError, match=r"period 1, .* by 5 MW.*upward ramp.*gen 0"):
        pp_robust.clear(net, market="security", period_ramps=True)
