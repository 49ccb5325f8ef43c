"""A claim of robustness is tested against the net's own intervals."""

import itertools

import numpy as np
import pandapower as pp
import pytest

import pp_robust
from pp_robust.verification import verify
from pp_robust.verification.day_ahead import recourse, redispatch
from pp_robust.verification.facts.sources import BudgetSet
from tests.verification import markets
from tests.verification.markets import add_gen, add_line, edit, relabel


def uncovered(net):
    return verify(net).findings.query("check == 'recourse'")["amount"].tolist()


@pytest.mark.parametrize(("sources", "how"), [(1, "at all vertices"), (8, "by search")])
def test_reserve_that_cannot_be_delivered_fails(sources, how):
    assert verify(markets.pocket(sources, 1)).ok
    net = markets.pocket(sources, 0)
    assert net.res_market_unit["reserve_up_mw"].sum() > net.load["uncertainty_mw"].sum()
    relabel(net, 1)
    report = verify(net)
    assert report.checked["recourse"].startswith(how)
    assert uncovered(net) == pytest.approx([10 - 4])


def test_a_deterministic_schedule_relabelled_robust_fails():
    net = markets.six_bus()
    intervals = net.res_market_uncertainty
    pp_robust.clear(net, uncertainty_scale=0)
    edit(net, "run", "", "uncertainty_scale", 1.0)
    net["res_market_uncertainty"] = intervals
    assert 20 in verify(net).findings.query("check == 'recourse'")["period"].tolist()


def test_forgetting_the_earlier_periods_limits_changes_no_finding(monkeypatch):
    net = markets.six_bus()
    edit(net, "run", "", "uncertainty_scale", 1.5)
    usual = uncovered(net)
    monkeypatch.setattr(redispatch, "_MOST_ENTRIES", 0)
    assert len(usual) > 1 and uncovered(net) == pytest.approx(usual)


def test_a_hundredth_of_a_mw_too_little_fails():
    net = markets.pocket(1, 1)
    relabel(net, 1.001)
    assert uncovered(net) == pytest.approx([0.01])


def test_a_run_that_claims_nothing_is_not_held_to_it():
    net = markets.pocket(1, 1)
    relabel(net, 2)
    edit(net, "run", "", "robust", False)
    edit(net, "run", "", "status", "time_limit")
    assert verify(net).checked["recourse"].startswith("not checked")
    assert uncovered(net) == []


def test_curtailed_wind_answers_its_own_shortfall():
    net = markets.buses(1)
    add_gen(net, 0, 10, 100, max_reserve_up_mw=2)
    pp.create_sgen(net, 0, 0, controllable=True, min_p_mw=0, max_p_mw=50, uncertainty_mw=12)
    pp.create_load(net, 0, 40)
    pp_robust.clear(net)
    assert verify(net).ok
    net.sgen["uncertainty_mw"] = 13
    assert uncovered(net) == pytest.approx([1])


def test_the_search_finds_a_worst_vertex_of_mixed_signs(monkeypatch):
    """Only more load at bus 2 with less at bus 1 overloads the line between them."""
    net = markets.buses(3)
    for ends, mw in (((0, 1), 200), ((0, 2), 200), ((1, 2), 5)):
        add_line(net, *ends, mw)
    add_gen(net, 0, 10, 300)
    for bus in (1, 2, 1, 2):
        pp.create_load(net, bus, 20, uncertainty_mw=6)
    pp_robust.clear(net, uncertainty_scale=0, budget=3.5)
    relabel(net, 1)
    exact = uncovered(net)
    monkeypatch.setattr(recourse, "MOST_VERTICES", 0)
    assert exact == pytest.approx([3.5 * 6 - 3 * 5])
    assert uncovered(net) == pytest.approx(exact)


@pytest.mark.parametrize("budget", [0, 0.5, 1, 2.25, 3, np.inf])
def test_the_vertices_reach_as_far_as_any_point_of_the_set(budget):
    up, down = np.array([3.0, 0, 2, 0]), np.array([1.0, 4, 0, 0])
    deviations = BudgetSet(up, down, budget)
    shares = np.array(list(itertools.product(np.linspace(-1, 1, 9), repeat=4)))
    shares = shares[np.abs(shares).sum(axis=1) <= budget]
    grid = shares * np.where(shares > 0, up, down)
    vertices = deviations.vertices()
    assert len(vertices) <= deviations.count()
    for direction in np.random.default_rng(0).normal(size=(20, 4)):
        reach = (grid @ direction).max()
        assert (vertices @ direction).max() == pytest.approx(reach)
        assert deviations.farthest(direction) @ direction == pytest.approx(reach)
