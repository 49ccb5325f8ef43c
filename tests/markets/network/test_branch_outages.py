"""Branches that are out in some periods."""

import numpy as np
import pandapower as pp
import pandas as pd
import pytest

import pp_robust
from pp_robust.options import MARKETS
from pp_robust_converters.model import network
from tests.support.nets import add_gen, add_line, assert_replays, audited, faults, two_bus, wide
from tests.support.warned import notes_of, three_lines, vary

pytestmark = pytest.mark.filterwarnings("ignore::pp_robust.MarketWarning")


def doubled():
    net = two_bus([80.0] * 4)
    add_line(net, 0, 1, limit=50.0)
    return net


def spur():
    """A load of 10 MW and 4 MW of sun hang on line 1, which is out in period 1."""
    net = two_bus([40.0] * 2)
    add_line(net, 1, pp.create_bus(net, 110.0))
    pp.create_load(net, 2, 10.0)
    pp.create_sgen(net, 2, 4.0)
    pp_robust.create_outage(net, "line", 1, 1, 2)
    return net


@pytest.mark.parametrize("market", MARKETS)
def test_a_line_that_is_out_leaves_the_other_congested(market):
    net = doubled()
    pp_robust.create_outage(net, "line", 1, 1, 3)
    result = audited(net, market=market)
    assert result.cost == pytest.approx(2 * 800 + 2 * (500 + 900))
    np.testing.assert_allclose(wide(result.bus, "lmp", by="bus")[:, 1], [10, 30, 30, 10])
    np.testing.assert_allclose(wide(result.branch, "p_from_mw")[:2], [[40, 40], [50, 0]])
    assert np.isnan(wide(result.branch, "limit_mw")[1, 1])
    assert "flow" in faults(net, lambda own: own.pop("market_outage"))


def test_apply_opens_the_line_and_a_later_run_is_the_same():
    net = doubled()
    net.line.loc[1, "in_service"] = False
    vary(net, "line", "in_service", [True, False, True, False], 1)
    cost = pp_robust.clear(net).cost
    assert_replays(net)
    assert not net.line.loc[1, "in_service"]
    assert pp_robust.clear(net).cost == cost == pytest.approx(4400)
    assert pp_robust.check_ac(net).summary["converged"].all()


def test_each_topology_is_factorised_once(monkeypatch):
    net, calls, splu = doubled(), [], network.splu
    vary(net, "line", "in_service", [True, False, True, False], 1)
    net.load["uncertainty_mw"] = 5.0
    monkeypatch.setattr(network, "splu", lambda matrix: calls.append(1) or splu(matrix))
    pp_robust.clear(net)
    assert len(calls) == 2


@pytest.mark.parametrize("market", MARKETS)
def test_a_load_that_is_cut_off_is_named_or_shed(market):
    net = spur()
    net.load["uncertainty_mw"] = 1.0 * (market != "security")
    with pytest.raises(pp_robust.InfeasibleError, match="period 1, 10 MW of load is cut off"):
        pp_robust.clear(net, market)
    result, notes = notes_of(audited, net, market=market, shortage_price=100)
    assert "cut sgen 0 off" in notes[0]
    np.testing.assert_allclose(wide(result.load, "shed_mw"), [[0, 0], [0, 10]])
    np.testing.assert_allclose(wide(result.unit, "p_mw", et="sgen"), [[4], [0]])
    assert wide(result.bus, "island", by="bus")[:, 2].tolist() == [0, -1]
    assert np.isnan(wide(result.bus, "lmp", by="bus")[1, 2])


@pytest.mark.parametrize("market", MARKETS)
def test_an_island_with_a_unit_has_its_own_price_and_reserve(market):
    net = spur()
    add_gen(net, 2, 70.0, high=7.0)
    net.load["uncertainty_mw"] = [0.0, 1.0 * (market != "security")]
    result = audited(net, market=market)
    np.testing.assert_allclose(wide(result.bus, "lmp", by="bus")[:, 2], [10, 70])
    assert result.robust
    if market != "security":
        net.load.loc[1, "uncertainty_mw"] = 2.0
        with pytest.raises(pp_robust.InfeasibleError, match="Out of service: line 1") as caught:
            pp_robust.clear(net, market)
        assert (caught.value.period, caught.value.mw) == (1, pytest.approx(1))


@pytest.mark.parametrize("market", MARKETS[:3])
def test_n_1_follows_the_topology(market):
    """Of three lines of 30 MW, the contingency leaves two, then one, and then would leave none."""
    net = vary(three_lines(), "load", "p_mw", [90.0] * 3)
    pp_robust.create_contingency(net, {"line": [0]}, name="storm")
    live = pd.DataFrame({1: [True, False, False], 2: [True, True, False]})
    pp_robust.set_profile(net, "line", "in_service", live)
    result, notes = notes_of(audited, net, market=market, line_security=True)
    np.testing.assert_allclose(wide(result.unit, "p_mw")[:, 0], [60, 30, 30])
    assert "not secured in those periods: storm" in notes[0]
    np.testing.assert_allclose(
        wide(result.contingency, "shadow_price", by="name")[:, 0], [80, 40, 0]
    )


def test_the_security_market_corrects_in_each_periods_topology():
    """Gen 1 holds at most 20 MW, so gen 0 makes that much more than the other lines take."""
    net = vary(three_lines(), "load", "p_mw", [90.0] * 2)
    net.gen["max_reserve_up_mw"] = 20.0
    pp_robust.create_contingency(net, {"line": [0]})
    pp_robust.create_outage(net, "line", 1, 1)
    for losses in (True, False):
        result = audited(net, market="security", losses=losses)
    np.testing.assert_allclose(wide(result.unit, "p_mw")[:, 0], [80, 50])


def test_a_trafo3w_goes_out_with_all_its_windings():
    net = two_bus([80.0] * 2)
    low = [pp.create_bus(net, kv) for kv in (20.0, 10.0)]
    for _ in range(2):
        pp.create_transformer3w(net, 1, *low, "63/25/38 MVA 110/20/10 kV")
    pp.create_load(net, low[0], 6.0)
    pp_robust.create_outage(net, "trafo3w", 0, 1)
    result = pp_robust.clear(net)
    flows = wide(result.branch, "p_from_mw", et="trafo3w", side="hv")
    np.testing.assert_allclose(flows, [[3, 3], [0, 6]])
    assert_replays(net)


def test_ftrs_are_tested_in_each_topology():
    net = doubled()
    pp_robust.create_ftr(net, 0, 1, 70.0)
    pp_robust.create_outage(net, "line", 1, 1, 2)
    failures = pp_robust.check_ftrs(net, "day_ahead").failures
    assert failures[["period", "mw"]].to_numpy().tolist() == [[1, pytest.approx(20)]]


def test_a_line_that_fails_unforeseen_is_paid_for_in_real_time():
    net = doubled()
    actual = {("line", "in_service"): pd.DataFrame({1: [True, True, False, True]})}
    study = pp_robust.simulate(net, actual, shortage_price=1000)
    assert study.cost == pytest.approx(3 * 800 + 1400)
    np.testing.assert_allclose(wide(study.bus, "lmp", by="bus")[:, 1], [10, 10, 30, 10])
    assert study.settlement["amount"].sum() == pytest.approx(0, abs=1e-6)


def test_the_policy_is_followed_in_each_topology():
    net = doubled()
    net.load["uncertainty_mw"], net.gen["max_reserve_up_mw"] = 4.0, [9.0, 0.0]
    net.gen["max_reserve_down_mw"] = [9.0, 0.0]
    pp_robust.create_outage(net, "line", 1, 1, 2)
    pp_robust.clear(net, "real_time")
    moved = pp_robust.redispatch(net, load=pd.DataFrame({0: [4.0, 4.0]}))
    np.testing.assert_allclose(wide(moved.branch, "p_from_mw"), [[42, 42], [50, 0]])
