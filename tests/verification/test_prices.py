"""Prices that agree with each other and with the books, but are not the market's, fail."""

import pandapower as pp
import pandas as pd
import pytest

import pp_robust
from pp_robust.verification import verify
from tests.verification import markets
from tests.verification.markets import add_gen, edit, failed_checks, plus


def shift_prices(net, query, amount):
    """Move the LMPs of whole islands, and settle at the new prices."""
    edit(net, "bus", query, "lmp", plus(amount))
    edit(net, "bus", query, "lmp_energy", plus(amount))
    drawn = pd.concat([net.res_market_unit, net.res_market_load.assign(et="load")]).query(query)
    for row in drawn.itertuples():
        account = f"period == {row.period} and et == '{row.et}' and element == {row.element}"
        injection = row.p_mw if row.et == "gen" else -row.p_mw
        edit(
            net, "settlement", account + " and item == 'energy'", "amount", plus(amount * injection)
        )
        profits = net.res_market_profit
        mine = profits.eval(account)
        profits.loc[mine, ["revenue", "profit"]] += amount * injection


def price_findings(net):
    """A forged price changes the uplift and the lost opportunities, which stay as they were."""
    findings = verify(net).findings.query("check != 'lost_opportunity'")
    return findings[~findings["message"].str.startswith("uplift ")]


def linear_gen(net):
    add_gen(net, 0, 30, 100)
    return "gen"


def quadratic_gen(net):
    add_gen(net, 0, 30, 100)
    net.poly_cost.loc[1, "cp2_eur_per_mw2"] = 0.2
    return "gen"


def bid(net):
    add_gen(net, 0, 15, 40)
    load = pp.create_load(net, 0, 0, controllable=True, min_p_mw=0, max_p_mw=50)
    pp.create_poly_cost(net, load, "load", -25)
    return "load"


def shed_load(net):
    return "load"


@pytest.mark.parametrize("add_marginal", [linear_gen, quadratic_gen, bid, shed_load])
def test_a_shifted_price_tempts_the_marginal_unit(add_marginal):
    cleared = markets.buses(1)
    add_gen(cleared, 0, 10, 20)
    pp.create_load(cleared, 0, 50)
    et = add_marginal(cleared)
    pp_robust.clear(cleared, shortage_price=1000)
    assert verify(cleared).ok
    for shift in (0.01, -0.02):
        shift_prices(cleared, "period == 0", shift)
        findings = price_findings(cleared)
        assert findings[["check", "et"]].to_numpy().tolist() == [["equilibrium", et]]
        assert findings["amount"].item() == pytest.approx(0.01, abs=1e-3)


def two_hours(add_link):
    """The second hour's price is set only through an element that ties it to the first."""
    net = markets.buses(1)
    pp.create_load(net, 0, 0)
    pp_robust.set_profile(net, "load", "p_mw", pd.DataFrame({0: [20.0, 55]}))
    add_link(net)
    pp_robust.clear(net)
    assert verify(net).ok
    return net


def storage(net):
    add_gen(net, 0, 10, 50)
    limits = {"min_p_mw": -20, "max_p_mw": 20, "controllable": True}
    pp.create_storage(net, 0, 0, 40, soc_percent=50, charge_efficiency_percent=80, **limits)


def ramp(net):
    add_gen(net, 0, 10, 100, ramp_up_mw_per_h=30)
    load = pp.create_load(net, 0, 0, controllable=True, min_p_mw=0, max_p_mw=50)
    pp.create_poly_cost(net, load, "load", -4)


@pytest.mark.parametrize(
    ("add_link", "et", "price"), [(storage, "storage", 12.5), (ramp, "gen", 16)]
)
def test_a_price_that_only_another_period_explains_is_checked(add_link, et, price):
    net = two_hours(add_link)
    assert net.res_market_bus["lmp"][1] == pytest.approx(price)
    shift_prices(net, "period == 1", 0.01)
    assert price_findings(net)[["check", "et"]].to_numpy().tolist() == [["equilibrium", et]]


def test_a_price_behind_a_dcline_is_checked():
    net = markets.buses(2)
    add_gen(net, 0, 10, 100)
    pp.create_load(net, 1, 30)
    pp.create_dcline(net, 0, 1, 1, 20, 0.5, 1, 1, max_p_mw=60)
    pp_robust.clear(net)
    assert verify(net).ok
    shift_prices(net, "bus == 1", 0.01)
    assert verify(net).findings.query("check == 'equilibrium'")["et"].tolist() == ["dcline"]


def test_a_reserve_price_that_no_unit_would_accept_fails():
    net = markets.buses(1)
    add_gen(net, 0, 10, 50)
    add_gen(net, 0, 30, 50, max_reserve_up_mw=5)
    pp.create_load(net, 0, 60, uncertainty_up_mw=8)
    pp_robust.clear(net)
    assert net.res_market_bus["ump_up"].item() == pytest.approx(20)
    for table, column in (
        ("bus", "ump_up"),
        ("worst_point", "price"),
        ("worst_point_bus", "price"),
    ):
        edit(net, table, "", column, plus(0.01))
    for item in ("reserve", "uncertainty"):
        edit(net, "settlement", f"item == '{item}'", "amount", lambda paid: paid * 20.01 / 20)
    assert failed_checks(net) == {"equilibrium", "uplift"}


def test_a_price_moved_between_worst_points_fails_though_the_umps_add_up():
    net = markets.six_bus()
    place = "period == 20 and bus == 4 and point == "
    edit(net, "worst_point_bus", place + "0", "price", plus(0.01))
    edit(net, "worst_point_bus", place + "1", "price", plus(-0.01))
    assert failed_checks(net) == {"ump_network"}
