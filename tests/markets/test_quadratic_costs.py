"""Chords, their error and exact quadratics, against equal marginal costs found by bisection."""

import itertools
import warnings

import numpy as np
import pandapower as pp
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import brentq

import pp_robust
from pp_robust.cli import main
from pp_robust.markets import solve
from pp_robust.solving.clock import OutOfTime
from tests.support.effort import seeded
from tests.support.nets import add_gen, empty_net

MARKETS = ["day_ahead", "worst_case", "real_time", "security"]
LOAD = [100.0, 220.0]


def one_bus(load, units):
    """A unit is (min MW, max MW, linear cost, quadratic cost)."""
    net = empty_net(1)
    for low, high, linear, square in units:
        net.poly_cost.loc[add_gen(net, 0, linear, low, high), "cp2_eur_per_mw2"] = square
    pp.create_load(net, 0, 0.0)
    pp_robust.set_profile(net, "load", "p_mw", pd.DataFrame({0: load}))
    return net


def dispatch(mw, units):
    """The cost and the price of serving this load."""
    low, high, linear, square = np.array(units, float).reshape(-1, 4).T
    if not low.sum() <= mw <= high.sum():
        return np.inf, np.nan

    def power(price):
        return np.clip((price - linear) / (2 * square), low, high)

    price = brentq(lambda price: power(price).sum() - mw, -1e9, 1e9, xtol=1e-12, maxiter=500)
    return (linear + square * power(price)) @ power(price), price


def optimum(load, units):
    costs, prices = zip(*(dispatch(mw, units) for mw in load), strict=True)
    return sum(costs), list(prices)


def pair(limit):
    return [(0, limit, 10, 0.05), (0, 200, 18, 0.01)]


@pytest.fixture
def solves(monkeypatch):
    """Whether each clearing of a market had exact quadratics."""
    seen, real = [], solve._solve

    def counted(market, *rest):
        seen.append(bool(market.costs.quadratic.any()))
        return real(market, *rest)

    monkeypatch.setattr(solve, "_solve", counted)
    return seen


@pytest.mark.parametrize(
    ("market", "limit"), [*zip(MARKETS, [2000, 9999, 1e9, 9999], strict=True), ("day_ahead", 1e9)]
)
def test_a_placeholder_limit_changes_neither_cost_nor_prices(market, limit, solves):
    net, (cost, prices) = one_bus(LOAD, pair(limit)), optimum(LOAD, pair(limit))
    result = pp_robust.clear(net, market)
    assert result.cost == pytest.approx(cost, rel=1e-9) and result.cost_error == 0
    assert result.bus["lmp"].tolist() == pytest.approx(prices, rel=1e-6)
    assert solves == [True] and pp_robust.verify(net).ok
    if market == "day_ahead":
        assert result.profit["lost_opportunity_cost"].sum() == pytest.approx(0, abs=1e-3)


def test_a_unit_that_its_chords_leave_idle_runs():
    net = one_bus([100.0, 100.0], [(0, 2000, 10, 0.05), (0, 200, 25, 0.0)])
    assert pp_robust.clear(net).cost == pytest.approx(3000)


def test_chords_stay_until_their_error_passes_half_a_percent(solves):
    fine = pp_robust.clear(one_bus(LOAD, pair(100)))
    assert fine.cost_error == pytest.approx(2 * (0.05 * 20**2 + 0.01 * 40**2) / 4)
    assert 0 < fine.cost - optimum(LOAD, pair(100))[0] <= fine.cost_error < 0.005 * fine.cost
    assert solves == [False] and "within 18.00 of that with exact quadratics" in repr(fine)
    refined = pp_robust.clear(one_bus(LOAD, pair(150)))
    assert refined.cost == pytest.approx(optimum(LOAD, pair(150))[0])
    assert solves == [False, False, True] and "quadratics" not in repr(refined)
    assert refined.run.loc[0, "exact_costs"] and refined.run.loc[0, "cost_segments"] == 5


def test_a_deadline_before_the_refinement_leaves_the_chords_and_says_so(monkeypatch):
    real = solve._solve

    def slow(market, *rest):
        if market.costs.quadratic.any():
            raise OutOfTime
        return real(market, *rest)

    monkeypatch.setattr(solve, "_solve", slow)
    with pytest.warns(pp_robust.MarketWarning, match="raise time_limit_s"):
        result = pp_robust.clear(one_bus(LOAD, pair(150)), time_limit_s=1000)
    assert result.status == "time_limit" and result.cost_error > 0.005 * result.cost


@pytest.mark.parametrize("market", MARKETS)
def test_chosen_segments_stay_with_a_warning_and_a_bound_that_is_audited(market):
    net = one_bus(LOAD, pair(2000))
    with pytest.warns(pp_robust.MarketWarning, match="cost_segments=5.*may be off by up to"):
        result = pp_robust.clear(net, market, cost_segments=5)
    assert 0 < result.cost - optimum(LOAD, pair(2000))[0] <= result.cost_error
    assert pp_robust.verify(net).ok
    net.res_market_run["cost_error"] /= 2
    assert set(pp_robust.verify(net).findings["check"]) == {"cost_error"}


def test_the_audit_finds_chords_that_are_called_exact():
    net = one_bus(LOAD, pair(100))
    pp_robust.clear(net)
    net.res_market_run["exact_costs"] = True
    assert {"cost", "cost_error"} <= set(pp_robust.verify(net).findings["check"])


@pytest.mark.parametrize("load", [0.0023, 0.0061])
def test_prices_of_a_few_kilowatts(load):
    units = [(0, 0.005, 100, 2e4), (0, 0.005, 120, 1e4), (0, 0.005, 110, 3e4)]
    net = one_bus([load], units)
    assert pp_robust.clear(net).bus["lmp"][0] == pytest.approx(dispatch(load, units)[1], rel=3e-6)
    assert pp_robust.verify(net).ok


def test_the_audit_finds_a_price_that_is_off_in_kilowatts():
    net = one_bus([0.004], [(0, 0.005, 100, 2e4), (0, 0.005, 120, 1e4)])
    pp_robust.clear(net)
    net.poly_cost["cp1_eur_per_mw"] += 20
    assert "equilibrium" in set(pp_robust.verify(net).findings["check"])


@seeded(4)
@given(st.integers(0, 10**6))
def test_exact_commitment_and_the_bound_of_chords_against_every_schedule(seed):
    rng = np.random.default_rng(seed)
    units = np.c_[
        rng.choice([10, 20], 3),
        rng.choice([100, 150, 9999], 3),
        rng.uniform(10, 30, 3),
        rng.uniform(0.01, 0.2, 3),
    ]
    load, start = rng.uniform(30, 250, 2), rng.choice([50.0, 400.0], 3)
    states = np.array(list(itertools.product([False, True], repeat=3)))
    first, second = ([dispatch(mw, units[on])[0] for on in states] for mw in load)
    best = min(first[a] + second[b] + start @ (states[a] | states[b]) for a, b in np.ndindex(8, 8))
    net = one_bus(load, units)
    net.gen = net.gen.assign(startup_cost=start, initial_status_h=-5.0)
    exact = pp_robust.clear(net, cost_segments="exact", mip_gap=1e-6)
    assert exact.status == "optimal" and exact.cost == pytest.approx(best, rel=1e-6)
    assert exact.cost * (1 - exact.gap) <= best * (1 + 1e-9) and pp_robust.verify(net).ok
    with warnings.catch_warnings(action="ignore", category=pp_robust.MarketWarning):
        cut = pp_robust.clear(net, cost_segments=4, mip_gap=0)
    assert -1e-6 <= cut.cost - best <= cut.cost_error


def test_the_worst_case_of_exact_quadratics():
    net = one_bus(LOAD, pair(9999))
    net.load["uncertainty_mw"] = 10.0
    result = pp_robust.clear(net, "worst_case", budget=1)
    assert result.cost == pytest.approx(optimum([100, 230], pair(9999))[0])
    assert result.status == "optimal" and pp_robust.verify(net).ok


def test_the_papers_case_keeps_its_chords_and_can_be_exact(solves):
    cut = pp_robust.clear(pp_robust.cases.six_bus())
    assert solves == [False] and cut.cost == pytest.approx(89_798.26, abs=0.01)
    net = pp_robust.cases.six_bus()
    exact = pp_robust.clear(net, cost_segments="exact")
    assert exact.robust and 0 < cut.cost - exact.cost <= cut.cost_error < 20
    lmp = exact.bus.query("period == 20 and bus == 0")["lmp"].item()
    assert pp_robust.explain_price(net, 0, 20).lmp == pytest.approx(lmp)


@pytest.mark.parametrize(("limit", "exact"), [(100, False), (9999, True)])
def test_a_simulation_refines_or_bounds_both_of_its_markets(limit, exact):
    actual = {("load", "p_mw"): pd.DataFrame({0: [110.0, 200.0]})}
    run = pp_robust.simulate(one_bus(LOAD, pair(limit)), actual, shortage_price=1000, day_hours=2)
    figures = run.summary
    assert (figures["cost_error"] == 0) == (figures["day_ahead_cost_error"] == 0) == exact
    for name, load in (("cost", [110, 200]), ("day_ahead_cost", LOAD)):
        excess = figures[name] - optimum(load, pair(limit))[0]
        assert -1e-6 <= excess <= figures[f"{name}_error"] + 1e-6


def test_exact_is_stored_swept_and_given_on_the_command_line(tmp_path, capsys):
    net, cost = one_bus(LOAD, pair(100)), optimum(LOAD, pair(100))[0]
    table = pp_robust.sweep(net, {"cost_segments": [5, "exact"]}, workers=1)
    assert table["cost_error"].tolist() == pytest.approx([18, 0])
    pp.to_json(net, path := str(tmp_path / "net.json"))
    assert main(["clear", path, "--cost-segments", "exact"]) == 0
    assert f"{cost:,.2f}" in capsys.readouterr().out
    pp_robust.set_options(net, cost_segments="exact")
    assert pp_robust.clear(net).cost == pytest.approx(cost) and pp_robust.verify(net).ok
    with pytest.raises(pp_robust.InputError, match="or 'exact'"):
        pp_robust.clear(net, cost_segments="Exact")
