"""What spares time on a large system, forced on for small ones."""

import contextlib
import functools

import numpy as np
import pandapower as pp
import pandas as pd
import pytest

import pp_robust
from pp_robust.markets.worst_case import adversary, master
from pp_robust.markets.worst_case.moves import Moves
from pp_robust.markets.worst_case.rounding import rounded_up
from pp_robust.markets.worst_case.rule import Rule
from pp_robust.solving import cores
from pp_robust.solving.clock import Clock
from pp_robust.solving.other_solver import make_solver
from pp_robust.solving.program import Program
from pp_robust_converters.model import Ellipsoid
from pp_robust_converters.store.ellipsoids import write_ellipsoids
from tests.markets.worst_case.test_random_cases import assert_encloses, cleared
from tests.support.worst_case import case_net, random_case, scenarios

pytestmark = pytest.mark.filterwarnings("ignore::pp_robust.MarketWarning")


@pytest.fixture(autouse=True)
def as_if_large(monkeypatch):
    monkeypatch.setattr(adversary, "_FEW_VERTICES", 0)
    monkeypatch.setattr(adversary, "_SMALL_RULE", 0)
    monkeypatch.setattr(master, "_MANY_BINARIES", 0)


def verdicts(nets, monkeypatch):
    """For each monotone rule: whether its corners can be served, and whether it exists."""
    found, usual = [], Rule.cost

    def cost(rule, restrict):
        if rule._corners:
            idle = rule._corners.idle_gains(rule._problem.clock)
            found.append((idle is not None, rule._solve(restricted=False) is not None))
        own = usual(rule, restrict)
        assert not rule._corners or (own is not None) == found[-1][1]
        return own

    monkeypatch.setattr(Rule, "cost", cost)
    for net in nets:
        with contextlib.suppress(pp_robust.MarketError):
            pp_robust.clear(net)
    return found


def test_the_corners_deny_no_rule_that_exists(monkeypatch):
    found = verdicts([case_net(random_case(seed)) for seed in (0, 1, 32)], monkeypatch)
    assert set(found) == {(True, True), (True, False)}


@pytest.mark.parametrize(("mw", "exists"), [(2.5, True), (2.6, False)])
def test_the_corners_find_a_ramp_that_the_box_breaks(mw, exists, monkeypatch):
    """Between the corners, two loads swing by four times their deviation."""
    net = pp.create_empty_network()
    bus = pp.create_bus(net, 110)
    pp.create_gen(net, bus, 0, min_p_mw=0, max_p_mw=200, ramp_up_mw_per_h=10, slack=True)
    pp.create_poly_cost(net, 0, "gen", 20)
    pp.create_loads(net, [bus, bus], 50, uncertainty_percent=2 * mw)
    pp_robust.set_profile(net, "load", "p_mw", pd.DataFrame(50.0, range(3), net.load.index))
    pp_robust.set_options(net, market="worst_case", budget=1)
    assert verdicts([net], monkeypatch)[0] == (exists, exists)


@pytest.mark.parametrize("seed", [1, 11])
def test_a_poor_restriction_leaves_the_bound_as_it_is(seed, monkeypatch):
    market = random_case(seed)
    usual = cleared(market)
    assert_encloses(market, usual, *[scenarios(market)] * 2)
    bounds = []
    for half in (slice(0), slice(None, None, 2), slice(1, None, 2)):
        monkeypatch.setattr(Moves, "idle_gains", lambda own, _, at=half: own._gain_columns[at])
        bounds.append(cleared(market).run.at[0, "upper_bound"])
    assert bounds == pytest.approx([usual.run.at[0, "upper_bound"]] * 3, rel=1e-3)


@pytest.mark.parametrize(("gap", "on"), [(0.3, [1, 1, 0]), (0.2, None)])
def test_rounding_keeps_to_its_gap(gap, on):
    """15 MW from units of 10 MW: the relaxation costs 19, and two whole units cost 26."""
    program = Program()
    running = program.variables("on", np.zeros(3), 1.0, binary=True)
    program.at_least("load", (np.arange(1),), [10 * running.sum()], 15.0)
    program.pay(np.array([12.0, 14.0, 30.0]), running)
    program.close()
    solver = make_solver("highs", program, Clock())
    solve = functools.partial(solver.linear, 10.0)
    found = rounded_up(solve(None), np.array(program.binaries), solve, gap)
    assert (found and found.values(running).tolist()) == on


def test_threads_change_no_result():
    tables = []
    for threads in (1, 3):
        net = pp.create_empty_network()
        bus = pp.create_bus(net, 110)
        pp.create_gen(net, bus, 0, min_p_mw=0, max_p_mw=200, slack=True)
        pp.create_poly_cost(net, 0, "gen", 20, cp2_eur_per_mw2=0.1)
        pp.create_loads(net, [bus] * 3, 40, uncertainty_percent=30)
        load = pd.DataFrame([[30.0] * 3, [40.0] * 3, [35.0] * 3])
        pp_robust.set_profile(net, "load", "p_mw", load)
        for own in range(3):
            axes = np.tril(np.full((3, 3), 2.0 + own))
            shape = Ellipsoid(np.arange(3), np.zeros(3, int), np.zeros(3), axes)
            write_ellipsoids(net, "load", [own], [shape])
        with cores.using(threads):
            pp_robust.clear(net, market="worst_case", budget=2)
        tables.append([net.res_market_unit, net.res_market_bus, net.res_market_uncertainty])
    for one, several in zip(*tables, strict=True):
        pd.testing.assert_frame_equal(one, several, check_exact=True)
