"""Make-whole payments, and prices from the relaxed commitment."""

import copy

import pandapower as pp
import pandas as pd
import pytest

import pp_robust
from tests.support.mixed_market import mixed_market, mixed_net
from tests.support.nets import add_gen, audited, empty_net, faults, paid, two_bus, wide
from tests.verification.corrupt import add


def peak():
    """Gen 1 costs 30 per MWh and 500 to start, and is needed for 20 of its 50 MW in period 1."""
    net = empty_net(1)
    add_gen(net, 0, 10.0, committable=False)
    add_gen(net, 0, 30.0, low=5.0, high=50.0, startup_cost=500.0, initial_status_h=-9.0)
    pp.create_loads(net, [0, 0], 0.0)
    pp_robust.set_profile(net, "load", "p_mw", pd.DataFrame({0: [60, 90], 1: [20, 30]}))
    return net


def test_the_loads_make_a_unit_whole():
    net = peak()
    result = audited(net)
    totals = result.profit.groupby("element")[["cost", "revenue", "profit", "uplift"]].sum()
    assert totals.to_numpy().tolist() == [[1800, 3800, 2000, 0], [1100, 600, -500, 500]]
    money = result.settlement.query("item == 'uplift'")
    assert wide(money, "amount", et="load").tolist() == [[0, 0], [-375, -125]]
    assert faults(net, add("profit", "element == 1", "uplift", 0.01)) == {"uplift"}

    def withhold(own):
        own.res_market_settlement = own.res_market_settlement.query("item != 'uplift'")

    assert faults(net, withhold) == {"settlement"}


def test_a_relaxed_price_spreads_the_start_over_the_capacity():
    net = peak()
    result = audited(net, pricing="relaxed")
    assert result.bus["lmp"].tolist() == pytest.approx([10, 30 + 500 / 50])
    assert (result.cost, result.run["relaxed_cost"].item()) == pytest.approx((2900, 2600))
    assert paid(result, "gen", "uplift") == pytest.approx(300)
    for step in (-1.0, 1.0):
        assert "relaxed_price" in faults(net, add("bus", "period == 0", "lmp", step))


def test_relaxed_prices_pay_for_the_line_that_the_real_dispatch_leaves_idle():
    net = two_bus(60.0)
    net.gen.loc[1, ["min_p_mw", "committable"]] = 25.0, True
    pp_robust.create_ftr(net, 0, 1, 50.0)
    result = audited(net, pricing="relaxed")
    assert result.branch["p_from_mw"].item() == pytest.approx(35)
    assert paid(result, "line", "idle_capacity") == pytest.approx(15 * 20)
    assert paid(result, "load", "pricing_uplift") == pytest.approx(-15 * 20)
    assert result.ftr_funding.loc[0, ["cover", "funded"]].tolist() == [pytest.approx(300), True]


def test_nobody_is_refunded_what_their_own_limits_make_them_buy():
    net = two_bus([30.0, 30.0])
    pp.create_load(net, 0, 0.0, controllable=True, min_p_mw=5.0, max_p_mw=9.0)
    limits = {"controllable": True, "min_p_mw": -4.0, "max_p_mw": 4.0, "final_soc_percent": 50.0}
    pp.create_storage(net, 0, 0.0, 10.0, soc_percent=0.0, **limits)
    profit = audited(net).profit.groupby("et")[["profit", "uplift"]].sum()
    assert profit.loc[["load", "storage"]].to_numpy().tolist() == [[-100, 0], [-50, 0]]


def test_relaxed_prices_are_the_slopes_of_the_relaxed_cost():
    market = mixed_market(143)
    market.budget, step = 9.0, 1e-3

    def cleared(market):
        return pp_robust.clear(mixed_net(market), pricing="relaxed")

    result = cleared(market)
    cost, bus = result.run["relaxed_cost"].item(), result.bus.set_index(["period", "bus"])
    assert cost < result.cost - 1
    source = market.sources[0]
    t = bus["ump_up"].xs(source.bus, level="bus").idxmax()
    more, wider = copy.deepcopy(market), copy.deepcopy(market)
    more.loads[1].mw[t] += step
    (wider.sources[0].more if source.kind == "load" else wider.sources[0].less)[t] += step
    prices = bus["lmp"][t, market.loads[1].bus], bus["ump_up"][t, source.bus]
    for moved, price in zip((more, wider), prices, strict=True):
        slope = (cleared(moved).run["relaxed_cost"].item() - cost) / step / market.hours
        assert price > 1 and slope == pytest.approx(price, abs=1e-3)
