"""Interfaces, soft limits and limits on angle differences, worked by hand."""

import math

import numpy as np
import pandapower as pp
import pandas as pd
import pytest

import pp_robust
from pp_robust.options import MARKETS
from pp_robust.presentation.summary import summary
from tests.support.nets import (
    add_gen,
    add_line,
    assert_same_net,
    audited,
    empty_net,
    faults,
    paid,
    two_bus,
    wide,
)
from tests.support.warned import notes_of, three_lines, vary

pytestmark = pytest.mark.filterwarnings("ignore::pp_robust.MarketWarning")


def corridor(**limits):
    """Two lines, of which the second points backward, carry power at 10 to power at 30."""
    net = two_bus(limit=100.0)
    add_line(net, 1, 0, limit=100.0)
    pp_robust.create_interface(net, {"line": {0: 1, 1: -1}}, name="east", **limits)
    return net


def lmps(result):
    return result.bus["lmp"].tolist()


@pytest.mark.parametrize("market", MARKETS)
def test_an_interface_parts_the_prices(market):
    net = corridor(max_mw=60.0)
    result = audited(net, market=market)
    assert (result.cost, lmps(result)) == (pytest.approx(1200), pytest.approx([10, 30]))
    row = result.interface.iloc[0]
    assert row[["name", "p_mw", "max_mw"]].tolist() == ["east", pytest.approx(60), 60]
    assert row["shadow_price"] == pytest.approx(20)
    assert paid(result, "operator", "congestion_rent") == pytest.approx(1200)
    assert "east" in summary(result)

    def tighten(own):
        own.market_interface["max_mw"] = 59.0

    def forget_price(own):
        own.res_market_interface[["flow_price", "shadow_price"]] = 0.0

    assert "gate_overload" in faults(net, tighten)
    assert "lmp_network" in faults(net, forget_price)


@pytest.mark.parametrize("market", MARKETS)
def test_a_least_flow_runs_the_dear_unit(market):
    net = corridor(min_mw=20.0)
    net.poly_cost["cp1_eur_per_mw"] = 30.0, 10.0
    result = audited(net, market=market)
    assert (result.cost, lmps(result)) == (pytest.approx(1200), pytest.approx([30, 10]))
    assert result.interface["flow_price"].tolist() == pytest.approx([-20])

    net.market_interface["min_mw"] = 90.0
    with pytest.raises(pp_robust.InfeasibleError, match="interface 'east' at 90 MW") as caught:
        pp_robust.clear(net, market)
    assert ("market_interface", 0, "min_mw") in caught.value.limits


@pytest.mark.parametrize("market", MARKETS[:3])
def test_an_interface_holds_for_deviations(market):
    """Only gen 0 can follow the load, so 5 MW of the interface stay free."""
    net = corridor(max_mw=60.0)
    net.load["uncertainty_up_mw"] = 5.0
    net.gen["max_reserve_up_mw"] = 100.0, 0.0
    result = audited(net, market=market)
    assert result.robust
    assert result.unit["p_mw"].tolist() == pytest.approx([55, 25])
    assert result.interface["reserve_forward_price"].tolist() == pytest.approx([20])
    if market != "worst_case":
        assert paid(result, "market_interface", "transmission_reserve") == pytest.approx(100)


def test_an_interface_may_span_two_islands():
    """Each load may rise by 5 MW, and only the far unit of its island can follow."""
    net = empty_net(4)
    for start in (0, 2):
        add_line(net, start, start + 1)
        add_gen(net, start, 10.0)
        add_gen(net, start + 1, 30.0 + start, max_reserve_up_mw=0.0)
        pp.create_load(net, start + 1, 50.0, uncertainty_up_mw=5.0)
    pp_robust.create_interface(net, {"line": [0, 1]}, max_mw=80.0)
    assert audited(net).interface["p_mw"].tolist() == pytest.approx([70])
    assert audited(net, budget=1).interface["p_mw"].tolist() == pytest.approx([75])


def test_an_interface_varies_in_time_and_follows_its_lines():
    net = corridor(max_mw=60.0)
    vary(net, "market_interface", "max_mw", [70.0, 50.0], "east")
    pp.toolbox.reindex_elements(net, "line", [7, 3])
    net = pp.from_json_string(pp.to_json(net))
    assert audited(net).interface["p_mw"].tolist() == pytest.approx([70, 50])
    study = pp_robust.simulate(
        net, {("load", "p_mw"): pd.DataFrame({0: [90.0] * 2})}, shortage_price=1e3
    )
    np.testing.assert_allclose(wide(study.unit, "p_mw"), [[70, 20], [50, 40]])
    pp_robust.create_ftr(net, 0, 1, 60.0)
    assert pp_robust.check_ftrs(net, "day_ahead").failures["period"].tolist() == [1]
    pp.toolbox.drop_lines(net, [3])
    with pytest.raises(pp_robust.InputError, match=r"market_interface_term.branch.*dropped"):
        pp_robust.clear(net)


@pytest.mark.parametrize(
    ("branches", "limits", "words"),
    [
        ({"line": {9: 1}}, {}, "interface's branch"),
        ({"lines": [0]}, {}, "'line'"),
        ({"dcline": [0]}, {}, "AC branches"),
        ({"line": {0: math.nan}}, {}, "weight of line 0"),
        ({"line": []}, {}, "needs a branch"),
        ([0], {}, "dict of tables"),
        ({"line": [0]}, {"min_mw": 5, "max_mw": 1}, "above max_mw"),
        ({"line": [0]}, {"violation_price": 0}, "positive price"),
        ({"line": [0]}, {"name": "east"}, "taken"),
    ],
)
def test_a_faulty_interface_leaves_the_net_alone(branches, limits, words):
    net, before = corridor(), corridor()
    with pytest.raises(pp_robust.InputError, match=words):
        pp_robust.create_interface(net, branches, **limits)
    assert_same_net(net, before)


@pytest.mark.parametrize("market", MARKETS)
@pytest.mark.parametrize("table", ["branch", "interface"])
def test_a_soft_limit_is_passed_while_that_is_cheaper(market, table):
    net = two_bus() if table == "branch" else corridor(max_mw=50.0)
    rows = net.line if table == "branch" else net.market_interface
    rows["violation_price"] = 5.0
    result, notes = notes_of(audited, net, market=market, period_minutes=30)
    assert (result.cost, lmps(result)) == (pytest.approx(475), pytest.approx([10, 15]))
    assert getattr(result, table)["violation_mw"].tolist() == pytest.approx([30])
    assert result.period["violation_cost"].tolist() == pytest.approx([75])
    assert not result.robust and "soft limits are passed" in repr(result)
    assert "passed by up to 30 MW" in notes[0]

    def cheapen(own):
        own["line" if table == "branch" else "market_interface"]["violation_price"] = 4.0

    assert {"cost", "violation_price"} <= faults(net, cheapen)
    rows["violation_price"] = 1e9
    result = audited(net, market=market)
    assert (result.cost, lmps(result)) == (pytest.approx(1400), pytest.approx([10, 30]))
    assert result.robust


@pytest.mark.parametrize("market", MARKETS[:3])
def test_a_violation_is_that_of_the_worst_deviation(market):
    net = two_bus()
    net.line["violation_price"], net.load["uncertainty_up_mw"] = 5.0, 10.0
    net.gen["max_reserve_up_mw"] = 100.0, 0.0
    result = audited(net, market=market)
    assert result.branch["violation_mw"].tolist() == pytest.approx([40])
    assert result.cost == pytest.approx(200 + (900 if market == "worst_case" else 800))


@pytest.mark.parametrize("market", MARKETS)
def test_a_soft_limit_after_a_contingency(market):
    """Two lines then carry 45 MW each, 15 too many, at 3 per MWh. That beats 40 for local power."""
    net = three_lines()
    net.gen["max_reserve_up_mw"], net.line["emergency_violation_price"] = 0.0, 3.0
    pp_robust.create_contingency(net, {"line": [0]})
    net.line["max_loading_percent"], net.line["emergency_limit_mw"] = 200.0, 30.0
    result = audited(
        net, market=market, **({} if market == "security" else {"line_security": True})
    )
    assert result.cost == pytest.approx(990)
    table = result.outage_violation if market == "security" else result.outage_branch
    assert table["violation_mw"].tolist() == pytest.approx([15, 15])
    assert not result.robust


def test_a_simulation_pays_for_its_violations():
    net = two_bus([80.0, 40.0])
    net.line["violation_price"] = 5.0
    study = pp_robust.simulate(
        net, {("load", "p_mw"): pd.DataFrame({0: [90.0, 40.0]})}, shortage_price=1e3
    )
    assert study.period["violation_cost"].tolist() == pytest.approx([200, 0])
    assert study.cost == pytest.approx(1500)


@pytest.mark.parametrize("market", MARKETS)
def test_an_angle_limit_is_kept_by_option(market):
    net, most = two_bus(limit=100.0), 110**2 / 10 * math.radians(2)
    net.line["max_angle_degree"] = 2.0
    result, notes = notes_of(pp_robust.clear, net, market)
    assert result.cost == pytest.approx(800) and "angle_limits=True" in notes[0]
    result = audited(net, market=market, angle_limits=True)
    assert result.cost == pytest.approx(10 * most + 30 * (80 - most))
    assert result.angle_limit[["angle_degree", "shadow_price"]].iloc[0].tolist() == pytest.approx(
        [2, 20]
    )
    net.gen.loc[1, "max_p_mw"] = 10.0
    with pytest.raises(pp_robust.InfeasibleError, match="the angle across line 0") as caught:
        pp_robust.clear(net, market, angle_limits=True)
    assert ("line", 0, "max_angle_degree") in caught.value.limits


def test_matpowers_angle_limits_give_the_cost_of_pypowers_dc_opf():
    from pypower.api import case9, ppoption, rundcopf

    case = case9()
    case["branch"][:, 11:13] = -4.0, 5.0
    case["branch"][3, 8:10] = 1.02, 1.5
    net, notes = notes_of(pp_robust.from_matpower, case)
    assert "angle_limits=True" in notes[0]
    free, notes = notes_of(pp_robust.clear, net)
    kept, solved = audited(net, angle_limits=True), rundcopf(case, ppoption(VERBOSE=0, OUT_ALL=0))
    assert not notes and kept.cost > free.cost + 10
    assert kept.cost == pytest.approx(solved["f"], rel=1e-6)
    np.testing.assert_allclose(kept.bus["lmp"], solved["bus"][:, 13], atol=1e-3)
