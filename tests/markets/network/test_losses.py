"""Transmission losses in the markets that share them."""

import math

import numpy as np
import pandapower as pp
import pandas as pd
import pytest

import pp_robust
from benchmarks.losses import compare
from tests.support.nets import add_gen, add_line, audited, empty_net, faults, paid
from tests.support.warned import notes_of, vary

pytestmark = pytest.mark.filterwarnings("ignore::pp_robust.MarketWarning")

MARKETS = ("day_ahead", "worst_case", "real_time")
R = 1e-4  # MW lost for each MW squared


def feeder(price=10.0, **columns):
    net = empty_net(2)
    add_line(net, 0, 1)
    net.line["r_ohm_per_km"] = R * 110**2
    add_gen(net, 0, price, high=200.0, **columns)
    pp.create_load(net, 1, 100.0)
    return net


def with_local_unit(net, price):
    """An sgen holds no voltage, so that no reactive power flows."""
    pp.create_sgen(net, 1, 0.0, min_p_mw=0.0, max_p_mw=200.0, controllable=True)
    pp.create_poly_cost(net, 0, "sgen", price)
    return net


def sent(load):
    return (1 - math.sqrt(1 - 4 * R * load)) / (2 * R)


@pytest.mark.parametrize("market", MARKETS)
@pytest.mark.parametrize("price", [10.0, 0.0, -20.0])
def test_the_load_pays_the_marginal_losses_at_any_price(market, price):
    net, flow = feeder(price), sent(100)
    result, notes = notes_of(audited, net, market=market, losses=True)
    far = price / (1 - 2 * R * flow)
    assert result.unit["p_mw"].tolist() == pytest.approx([flow], abs=1e-5)
    assert result.period["loss_mw"].tolist() == pytest.approx([flow - 100], abs=1e-5)
    assert result.bus["lmp"].tolist() == pytest.approx([price, far], rel=1e-4)
    assert result.bus["lmp_loss"].tolist() == pytest.approx([price - far, 0], rel=2e-3)
    assert result.bus["lmp_congestion"].tolist() == pytest.approx([0, 0], abs=1e-9)
    surplus = 100 * far - flow * price
    assert paid(result, "operator", "loss_surplus") == pytest.approx(surplus, rel=2e-3)
    assert bool(notes) == (price < 0 and market != "worst_case")


@pytest.mark.parametrize("market", ["day_ahead", "real_time"])
def test_two_units_share_the_load_where_the_losses_even_their_costs(market):
    result = audited(with_local_unit(feeder(), 10.15), market=market, losses=True)
    assert result.unit["p_mw"][0] == pytest.approx((1 - 10 / 10.15) / (2 * R), abs=0.1)
    assert result.bus["lmp"].tolist() == pytest.approx([10, 10.15])


def test_one_tangent_that_cannot_agree_says_by_how_much():
    net = with_local_unit(feeder(), 10.15)
    result, notes = notes_of(audited, net, market="worst_case", losses=True)
    assert "loss factors do not agree" in notes[0]
    assert result.period["loss_error_mw"][0] < 1e-3
    assert 0.01 < result.period["lmp_loss_error"][0] < 0.2


def test_the_first_periods_own_price_has_the_losses():
    net = vary(feeder(), "load", "p_mw", [100.0, 150.0])
    result = audited(net, market="real_time", settle="first", losses=True)
    assert result.bus["lmp"][1] == pytest.approx(10 / (1 - 2 * R * sent(100)), rel=1e-4)
    assert paid(result, "operator", "congestion_rent") == pytest.approx(0, abs=0.01)


@pytest.mark.parametrize("market", MARKETS)
def test_a_surplus_is_not_burnt_as_losses(market):
    net = feeder(low=103.0)
    with pytest.raises(pp_robust.InfeasibleError, match=r"MW in surplus"):
        pp_robust.clear(net, market, losses=True)


def test_relaxed_prices_are_negative_too():
    result = audited(
        vary(feeder(-20.0), "load", "p_mw", [100.0] * 2), losses=True, pricing="relaxed"
    )
    assert result.bus["lmp"][0] == pytest.approx(-20)


@pytest.mark.parametrize("market", MARKETS)
def test_a_deviation_keeps_the_forecasts_losses_or_its_loss_factors(market):
    net = feeder()
    net.load["uncertainty_mw"] = 10.0
    more = 10 / (1 - 2 * R * sent(100)) if market == "worst_case" else 10
    net.gen["max_p_mw"] = sent(100) + more + 0.01
    assert audited(net, market=market, losses=True).robust
    net.gen["max_p_mw"] -= 0.02
    with pytest.raises(pp_robust.InfeasibleError):
        pp_robust.clear(net, market, losses=True)


def test_an_ftr_is_paid_for_congestion_only():
    net = with_local_unit(feeder(), 30.0)
    net.line["max_loading_percent"] = 6.0
    pp_robust.create_ftr(net, 0, 1, 60.0)
    result = audited(net, losses=True)
    rent = 60 * (30 * (1 - 2 * R * 60) - 10)
    assert paid(result, "market_ftr", "ftr") == pytest.approx(rent, rel=1e-4)
    assert result.ftr_funding["funded"].all()


def test_the_audit_finds_other_losses_and_other_loss_prices():
    net = feeder()
    pp_robust.clear(net, losses=True)

    def thicken(own):
        own.line["r_ohm_per_km"] *= 0.9

    def relabel(own):
        own.res_market_bus.loc[0, ["lmp_loss", "lmp_congestion"]] += -0.1, 0.1

    assert "loss" in faults(net, thicken)
    assert {"lmp_parts", "lmp_network"} <= faults(net, relabel)


def test_losses_in_kilowatts_and_won():
    net = feeder(1e5)
    net.load["p_mw"], net.gen["max_p_mw"] = 0.1, 0.2
    net.line[["r_ohm_per_km", "x_ohm_per_km"]] *= 1000
    result = audited(net, losses=True)
    assert result.cost == pytest.approx(100 * sent(100))
    assert result.bus["lmp"][1] == pytest.approx(1e5 / (1 - 2 * R * sent(100)), rel=1e-4)


def test_a_simulation_generates_and_settles_the_losses_that_come():
    net = vary(feeder(), "load", "p_mw", [100.0] * 2)
    actual = {("load", "p_mw"): pd.DataFrame({0: [100.0, 150.0]})}
    study = pp_robust.simulate(net, actual, shortage_price=1000, losses=True)
    np.testing.assert_allclose(study.period["loss_mw"], [sent(100) - 100, sent(150) - 150], 1e-5)
    by_item = study.settlement.query("market == 'real_time'").groupby("item")["amount"].sum()
    assert by_item["loss_surplus"] == pytest.approx(-by_item["energy"])


@pytest.mark.parametrize(("name", "limits"), [("case30", False), ("case118", True)])
def test_losses_and_prices_are_near_those_of_the_ac_network(name, limits):
    own = compare(name, limits)
    assert own["audited"]
    assert own["market_loss_mw"] == pytest.approx(own["runpp_loss_mw"], rel=0.1)
    assert own["lossy_rms"] < own["lossless_rms"] / 4
