"""Offer curves, load bids, virtual bids and the price of CO2 in every market. Worked by hand."""

import numpy as np
import pandapower as pp
import pandas as pd
import pytest

import pp_robust
from pp_robust import InputError, create_bid
from pp_robust.options import MARKETS
from tests.support.nets import assert_same_net, audited, faults, paid, two_bus, wide
from tests.support.warned import notes_of, one_bus, vary

pytestmark = pytest.mark.usefixtures("no_power_flow")
DEAR = {"price": 50.0, "high": 200.0, "committable": False}
VIRTUAL_MARKETS = ("day_ahead", "worst_case", "security")


def offering(load, *steps, **columns):
    """Gen 0 has these steps in place of a cost row, and gen 1 costs 50."""
    net = one_bus(load, {"price": 0.0, **columns}, DEAR)
    net.poly_cost = net.poly_cost.iloc[1:]
    for mw, price in steps:
        create_bid(net, "generation", mw, price, unit=0)
    return net


def lmp(result):
    return wide(result.bus, "lmp", "bus")[:, 0]


def tampered(table, column, row=0):
    def change(net):
        net[f"res_market_{table}"].loc[row, column] += 1.0

    return change


@pytest.mark.parametrize("market", MARKETS)
def test_steps_that_change_by_period(market):
    net = offering([50.0, 50.0, 90.0], (30, [10, 40, -5]), ([40, 40, 20], 20), no_load_cost=7.0)
    result = audited(net, market=market)
    assert lmp(result) == pytest.approx([20, 40, 50])
    assert result.period["cost"].tolist() == pytest.approx([707, 1207, -150 + 400 + 2000 + 7])
    assert wide(result.bid, "cleared_mw") == pytest.approx(np.array([[30, 20], [10, 40], [30, 20]]))
    assert result.bid["surplus"].sum() == pytest.approx(300 + 800 + 1650 + 600)
    assert faults(net, tampered("bid", "cleared_mw"))
    assert faults(net, tampered("bid", "surplus"))
    assert "cost" in faults(net, lambda own: vary(own, "market_bid", "price", [9, 40, -5]))


@pytest.mark.parametrize("market", ["day_ahead", "worst_case"])
def test_offers_with_a_minimum_no_load_and_startup_costs(market):
    """At 50 MW the unit saves 2500 - 1100 - 300 = 1100 an hour. It cannot run at 30 MW."""
    columns = {"low": 40.0, "no_load_cost": 300.0, "initial_status_h": -1.0}
    for startup, cost in ((2100.0, 2100 + 2 * 1400 + 1500), (2300.0, 130 * 50)):
        net = offering([50.0, 50.0, 30.0], (40, 20), (60, 30), **columns, startup_cost=startup)
        assert audited(net, market=market).cost == pytest.approx(cost)


def test_bids_replace_the_cost_row_and_say_so():
    net = one_bus([50.0] * 2, {"price": 1.0, "low": 20.0}, DEAR)
    create_bid(net, "generation", [60.0, 10.0], 30.0, unit=0)
    result, (told,) = notes_of(audited, net)
    assert result.cost == pytest.approx(1500 + 2500)
    assert "runs by its bids alone" in told
    assert "sum to less than min_p_mw" in told


@pytest.mark.parametrize("market", MARKETS)
def test_a_self_schedule_runs_unless_its_unit_is_out(market):
    net = offering([50.0] * 2, (20, None), (80, 70), no_load_cost=5000.0)
    pp_robust.create_outage(net, "gen", 0, 1)
    assert audited(net, market=market).cost == pytest.approx(5000 + 1500 + 2500)


@pytest.mark.parametrize("market", MARKETS[:3])
def test_an_offer_bounds_reserve_and_an_uncertain_sgen(market):
    net = offering([50.0], (55, 10), committable=False)
    net.gen.loc[1, "max_reserve_up_mw"] = 0.0
    net.load["uncertainty_mw"] = 8.0
    pp.create_sgen(net, 0, 0.0, min_p_mw=0.0, max_p_mw=6.0, controllable=True, uncertainty_mw=4.0)
    create_bid(net, "generation", 6.0, 0.0, unit=("sgen", 0))
    result = audited(net, market=market)
    assert result.robust
    assert result.unit.query("et == 'gen' and element == 1")["p_mw"].item() == pytest.approx(1)


@pytest.mark.parametrize("market", MARKETS)
def test_load_bids_clear_in_every_market_and_other_bids_are_told(market):
    net = two_bus([20.0, 45.0, 80.0])
    create_bid(net, "load", 10.0, 25.0, load=0)
    create_bid(net, "reserve", 5.0, 1.0, unit=0, reserve_type="spinning")
    result, told = notes_of(audited, net, market=market)
    assert result.load["bid_mw"].tolist() == pytest.approx([10, 5, 0])
    assert wide(result.bus, "lmp", "bus")[:, 1] == pytest.approx([10, 25, 30])
    assert ("reserve bids in net.market_bid" in "".join(told)) == (market != "security")
    for column in ("bid_mw", "cost", "p_mw"):
        assert faults(net, tampered("load", column))


def speculating():
    """The line is full. At bus 1, virtual supply at 20 takes the place of gen 1 at 30."""
    net = two_bus([80.0, 60.0])
    net.gen["committable"] = False
    create_bid(net, "virtual_supply", 20.0, 20.0, bus=1, name="inc")
    create_bid(net, "virtual_demand", 5.0, [15.0, 5.0], bus=0, name="dec")
    return net


@pytest.mark.parametrize("market", VIRTUAL_MARKETS)
def test_virtual_bids_clear_and_set_prices(market):
    net = speculating()
    result = audited(net, market=market)
    assert wide(result.bid, "cleared_mw") == pytest.approx(np.array([[20, 5], [10, 0]]))
    assert wide(result.bus, "lmp", "bus")[:, 1] == pytest.approx([30, 20])
    assert paid(result, "virtual", "energy") == pytest.approx(600 - 50 + 200)
    assert result.robust
    assert not result.unit.query("et == 'virtual'")["reserve_up_mw"].any()
    assert faults(net, tampered("bid", "cleared_mw"))
    assert "sell 20 MW and buy 5 MW" in notes_of(pp_robust.apply, net)[1][0]
    assert "no physical part" in notes_of(pp_robust.check_ac, net)[1][0]


def test_real_time_has_no_virtual_bids():
    result, (told,) = notes_of(audited, speculating(), market="real_time")
    assert result.cost == pytest.approx(1000 + 40 * 30)
    assert "no part in real time" in told


@pytest.mark.parametrize("market", ["day_ahead", "worst_case"])
def test_virtual_supply_that_keeps_a_needed_unit_off_is_not_robust(market):
    net = one_bus([110.0] * 2, {"price": 10.0}, {"price": 50.0, "low": 10.0})
    net.load["uncertainty_mw"] = 2.0
    create_bid(net, "virtual_supply", 30.0, 20.0, bus=0)
    result, (told,) = notes_of(audited, net, market=market)
    assert wide(result.unit, "p_mw", et="virtual")[:, 0] == pytest.approx([-12, -12])
    assert not result.robust
    assert "real time has no virtual power" in told


def test_a_simulation_settles_virtual_bids_in_both_markets():
    net = speculating()
    run, told = notes_of(pp_robust.simulate, net, net, shortage_price=1000, step_minutes=60)
    assert not told
    rows = run.statement.set_index("name").loc[["inc", "dec"]]
    assert rows["day_ahead_energy"].tolist() == pytest.approx([800, -50])
    assert rows["real_time_energy"].tolist() == pytest.approx([-900, 50])
    assert rows["day_ahead_mwh"].tolist() == pytest.approx([-30, 5])
    assert rows["actual_mwh"].tolist() == [0, 0]
    assert run.cost == pytest.approx(2200)
    assert run.settlement["amount"].sum() == pytest.approx(0, abs=1e-6)


def test_a_simulation_takes_offers_and_load_bids():
    net = offering([50.0, 50.0], (70, [10, 30]))
    create_bid(net, "load", 10.0, 20.0, load=0)
    actual = {("load", "p_mw"): pd.DataFrame({0: [55.0, 50.0]})}
    run = pp_robust.simulate(net, actual, shortage_price=1000)
    assert run.cost == pytest.approx(650 - 200 + 1500)
    assert run.statement.query("et == 'load'")["real_time_energy"].item() == pytest.approx(-50)


def emitting():
    """At 50 per tonne coal costs 10 + 50, and gas 30 + 20."""
    coal, gas = {"price": 10.0, "co2_t_per_mwh": 1.0}, {"price": 30.0, "co2_t_per_mwh": 0.4}
    return one_bus([80.0, 120.0], coal, gas)


@pytest.mark.parametrize(
    ("market", "by_bids"),
    [*((own, False) for own in MARKETS), ("day_ahead", True), ("security", True)],
)
def test_a_price_of_co2_turns_the_merit_order(market, by_bids):
    net = emitting()
    if by_bids:
        net.poly_cost = net.poly_cost.iloc[1:]
        create_bid(net, "generation", 100.0, 10.0, unit=0)
    assert audited(net, market=market).run["co2_t"].item() == pytest.approx(188)
    result = audited(net, market=market, co2_price=50, period_minutes=30)
    assert lmp(result) == pytest.approx([50, 60])
    assert result.cost == pytest.approx((180 * 50 + 20 * 60) / 2)
    assert result.period["co2_t"].tolist() == pytest.approx([16, 30])
    assert "46.00 t" in repr(result)


def test_the_audit_sees_wrong_emissions():
    net = emitting()
    pp_robust.clear(net, co2_price=50)
    for table in ("unit", "period", "run"):
        assert "emissions" in faults(net, tampered(table, "co2_t"))
    assert "cost" in faults(net, tampered("run", "co2_price"))


def test_co2_in_studies_explanations_and_other_units():
    net = emitting()
    swept = pp_robust.sweep(net, {"co2_price": [0, 50]})
    assert swept["co2_t"].tolist() == pytest.approx([188, 92])
    run = pp_robust.simulate(net, net, co2_price=50, shortage_price=1000)
    assert (run.summary["co2_t"], run.cost) == pytest.approx((92, 10200))
    pp_robust.set_options(net, co2_price=50)
    pp_robust.clear(net)
    assert pp_robust.explain_price(net, 0, 1).units["marginal_cost"].item() == pytest.approx(60)
    for table, column in (("gen", "max_p_mw"), ("poly_cost", "cp1_eur_per_mw")):
        net[table][column] *= 1e-4 if table == "gen" else 1e3
    vary(net, "load", "p_mw", [0.008, 0.012])
    result = audited(net, co2_price=5e4)
    assert (result.run["co2_t"].item(), result.cost) == pytest.approx((0.0092, 1020))
    assert "No unit has a co2_t" in notes_of(pp_robust.clear, two_bus(), co2_price=5)[1][0]


def test_everything_is_shown(tmp_path):
    net = speculating()
    net.gen["co2_t_per_mwh"] = 0.5
    pp_robust.create_outage(net, "gen", 1, 1)
    notes_of(pp_robust.clear, net)
    pp_robust.export(net, tmp_path / "all.xlsx")
    pp_robust.write_report(net, tmp_path / "all.html")
    assert "inc" in pd.read_excel(tmp_path / "all.xlsx", "unit")["name"].tolist()
    assert pp_robust.explain_price(net, 1, 1).units["et"].tolist() == ["virtual"]
    assert pp_robust.verify(pp.from_json_string(pp.to_json(net))).ok


@pytest.mark.parametrize(
    ("arguments", "named", "message"),
    [
        (("virtual_supply", 5.0, 1.0), {"unit": 0}, "names a bus"),
        (("generation", 5.0, 1.0), {"unit": 0, "bus": 0}, "names a unit"),
        (("virtual_demand", 5.0, 1.0), {"bus": 9}, "no index or name in net.bus"),
        (("generation", [5.0, -1.0], 1.0), {"unit": 0}, "least mw"),
        (("generation", 5.0, [1.0, np.nan]), {"unit": 0}, "nan in period 1"),
    ],
)
def test_a_bad_bid_changes_nothing(arguments, named, message):
    net = two_bus()
    with pytest.raises(InputError, match=message):
        create_bid(net, *arguments, **named)
    assert_same_net(net, two_bus())
