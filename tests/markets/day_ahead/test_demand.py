"""Loads that respond to the price, by a cost row or by bids, and sell reserve."""

import pandapower as pp
import pandas as pd
import pytest

import pp_robust
from tests.support.nets import assert_replays, audited, faults, paid, scarce_reserve, two_bus, wide
from tests.verification.corrupt import add


@pytest.fixture(scope="module")
def bidding():
    net = two_bus([20.0, 45.0, 70.0])
    for mw, price in ((20.0, 15.0), (10.0, 40.0), (2.0, None)):
        pp_robust.create_bid(net, "load", mw, price, load=0)
    pp_robust.clear(net)
    return net


def test_bids_clear_by_merit_and_set_the_price(bidding):
    assert wide(bidding.res_market_bid, "cleared_mw").tolist() == [[18, 10, 2], *[[0, 10, 2]] * 2]
    assert wide(bidding.res_market_bid, "price")[:, 0].tolist() == [15, 30, 30]
    assert bidding.res_market_load["p_mw"].tolist() == [50, 57, 82]
    assert bidding.res_market_run["cost"].item() == pytest.approx(1500 + 39 * 30 - 18 * 15 - 1200)
    assert_replays(bidding)


def test_the_audit_finds_a_wrong_bid(bidding):
    assert "bid" in faults(bidding, add("bid", "period == 1 and element == 2", "cleared_mw", -1))
    assert "bid_price" in faults(bidding, add("bid", "element == 1", "surplus", 0.01))

    def bid_more(net):
        net.market_bid.loc[0, "price"] = 15.01

    assert "equilibrium" in faults(bidding, bid_more)


def test_the_security_market_clears_the_same_bids_alike(bidding):
    net = two_bus([20.0, 45.0, 70.0])
    net.market_bid, net.load["market_key"] = bidding.market_bid, bidding.load["market_key"]
    other = pp_robust.clear(net, market="security").bid.drop(columns="verdict")
    pd.testing.assert_frame_equal(other, bidding.res_market_bid)
    for market in ("real_time", "worst_case"):
        pd.testing.assert_frame_equal(audited(net, market=market).bid, bidding.res_market_bid)


@pytest.mark.parametrize("by_bid", [False, True])
def test_a_load_buys_above_its_bid_to_sell_reserve(by_bid):
    """It loses 30 - 25 on a MWh, and gains 20 for being ready to give it up."""
    net, load = scarce_reserve(), 0
    if by_bid:
        pp_robust.create_bid(net, "load", 10.0, 25.0, load=0)
    else:
        load = pp.create_load(net, 0, 0.0, controllable=True, min_p_mw=0.0, max_p_mw=10.0)
        pp.create_poly_cost(net, load, "load", -25.0)
    assert pp_robust.clear(net).load["p_mw"].sum() == 60
    net.load.loc[load, "max_reserve_up_mw"] = 4.0
    result = audited(net)
    assert (result.load["p_mw"].sum(), result.load["reserve_up_mw"].sum()) == (64, 4)
    assert paid(result, "load", "reserve") == pytest.approx(80)
    assert result.profit.query("et == 'load'")["profit"].item() == pytest.approx(60)


def test_an_offer_of_a_fixed_load_is_warned_of_and_a_negative_one_refused():
    net = scarce_reserve()
    net.load["max_reserve_up_mw"] = 4.0
    with pytest.warns(pp_robust.MarketWarning, match="max_reserve_up_mw is not read for load 0"):
        assert pp_robust.clear(net).load["reserve_up_mw"].item() == 0
    net.load["max_reserve_up_mw"] = -4.0
    with pytest.raises(pp_robust.InputError, match=r"net.load.max_reserve_up_mw of load 0 is -4"):
        pp_robust.clear(net)


def test_curtailed_wind_is_its_own_reserve_and_pays_for_what_may_be_missing():
    net = scarce_reserve(80.0, up=0.0)
    limits = {"controllable": True, "min_p_mw": 0.0, "max_p_mw": 20.0}
    pp.create_sgen(net, 0, 0.0, uncertainty_mw=6.0, **limits)
    net.gen["max_reserve_up_mw"] = 2.0, 0.0
    result = audited(net)
    assert wide(result.unit, "p_mw", et="sgen").item() == pytest.approx(16)
    assert paid(result, "sgen", "uncertainty") == pytest.approx(-6 * 30)
    assert result.profit.query("et == 'sgen'")["revenue"].item() == pytest.approx(14 * 30)
