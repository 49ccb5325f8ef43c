"""Solvers other than HiGHS: the real CBC and GLPK where installed, and stand-ins for the rest."""

import shutil
from concurrent.futures import ThreadPoolExecutor

import highspy
import numpy as np
import pandapower as pp
import pandas as pd
import pyomo.environ as pyo
import pytest
from pyomo.opt import TerminationCondition
from pyomo.solvers.plugins.solvers.persistent_solver import PersistentSolver
from scipy.optimize import linprog

import pp_robust
from pp_robust.markets.worst_case.recourse import Recourse
from pp_robust.solving.search import Infeasible

INSTALLED = [
    pytest.param(name, marks=pytest.mark.skipif(not shutil.which(program), reason=f"no {program}"))
    for name, program in (("cbc", "cbc"), ("glpk", "glpsol"))
]


def lumpy_market():
    """Units that run flat out or not at all: the relaxation proves little, so a search must."""
    net, random = pp.create_empty_network(), np.random.default_rng(3)
    pp.create_load(net, pp.create_bus(net, 110), 0)
    for size in random.integers(40, 100, 9):
        gen = pp.create_gen(net, 0, 0, min_p_mw=size, max_p_mw=size, startup_cost=100)
        pp.create_poly_cost(net, gen, "gen", random.uniform(20, 30))
    pp.create_poly_cost(net, pp.create_ext_grid(net, 0, min_p_mw=0, max_p_mw=999), "ext_grid", 200)
    pp_robust.set_profile(net, "load", "p_mw", pd.DataFrame({0: [111.5, 203.5, 167.5]}))
    return net


@pytest.fixture(scope="module")
def lumpy_optimum():
    return pp_robust.clear(lumpy_market(), mip_gap=0).cost


@pytest.mark.parametrize("solver", INSTALLED)
@pytest.mark.parametrize("gap", [0.0, 1e-3, 0.02, 0.05])
def test_optimal_means_a_proved_gap(solver, gap, lumpy_optimum):
    result = pp_robust.clear(lumpy_market(), solver=solver, mip_gap=gap)
    assert result.status == "optimal" and result.gap <= gap
    assert result.cost * (1 - result.gap) - 1e-6 <= lumpy_optimum <= result.cost + 1e-6


@pytest.mark.parametrize("solver", INSTALLED)
def test_the_robust_commitment_keeps_its_gap(solver):
    result = pp_robust.clear(pp_robust.cases.six_bus(), solver=solver, time_limit_s=600)
    assert result.status == "optimal" and result.gap <= 1e-3 and result.robust
    assert result.cost == pytest.approx(89_798.26, rel=1e-3)


@pytest.mark.parametrize("solver", INSTALLED)
def test_energy_and_reserve_are_split_as_by_highs(solver):
    result = pp_robust.clear(pp_robust.cases.pjm_five_bus(), solver=solver)
    assert result.unit["energy_cost"].sum() == pytest.approx(227_345, abs=0.01)


@pytest.mark.parametrize("solver", INSTALLED)
def test_a_market_with_no_whole_schedule_is_infeasible(solver):
    net = lumpy_market()
    net.ext_grid["max_p_mw"] = 0.1
    with pytest.raises(pp_robust.InfeasibleError):
        pp_robust.clear(net, solver=solver)


@pytest.mark.parametrize("always", [False, True])
def test_a_split_that_fails_is_retried_and_then_reported(monkeypatch, always):
    solve = Recourse.solve

    def fragile(self, deviation, fixed, near=()):
        if len(fixed) + len(near) == 3 and (always or not near):
            raise Infeasible
        return solve(self, deviation, fixed, near)

    monkeypatch.setattr(Recourse, "solve", fragile)
    net = pp_robust.cases.pjm_five_bus()
    if always:
        with pytest.raises(pp_robust.MarketError, match="cannot be split"):
            pp_robust.clear(net)
    else:
        assert pp_robust.clear(net).unit["energy_cost"].sum() == pytest.approx(227_345, abs=0.1)


class StandIn:
    """HiGHS under another name. Like SCIP, it has no duals."""

    factory = pyo.SolverFactory

    def __init__(self):
        self.options = {}

    def available(self, exception_flag):
        return True

    def solve(self, model, load_solutions):
        if model.component("dual") is not None:
            raise NotImplementedError("get_duals")
        return self.factory("appsi_highs").solve(model, load_solutions=load_solutions)


class Persistent(StandIn, PersistentSolver):
    options = instance = None

    def set_instance(self, model):
        self.instance = model

    def solve(self, model, load_solutions):
        return super().solve(self.instance, load_solutions)


class Unlicensed(StandIn):
    def solve(self, model, load_solutions):
        raise OSError("Model too large for size-limited license")


class Unproving(StandIn):
    """It gives up with a schedule and no bound."""

    def solve(self, model, load_solutions):
        results = super().solve(model, load_solutions)
        results.solver.termination_condition = TerminationCondition.feasible
        results.problem.lower_bound = None
        return results


@pytest.mark.parametrize(
    ("name", "kind"), [("scip_direct", StandIn), ("gurobi_persistent", Persistent)]
)
def test_a_solver_without_duals_and_a_persistent_one_give_prices(monkeypatch, name, kind):
    expected = pp_robust.clear(lumpy_market())
    monkeypatch.setattr(pyo, "SolverFactory", lambda _: kind())
    result = pp_robust.clear(lumpy_market(), solver=name)
    assert result.status == "optimal" and result.cost == pytest.approx(expected.cost, rel=1e-3)
    assert result.bus["lmp"].tolist() == pytest.approx([200] * 3)


@pytest.mark.parametrize("case", ["six_bus", "pjm_five_bus", "three_bus", "four_bus"])
def test_a_licence_error_is_a_market_error(monkeypatch, case):
    monkeypatch.setattr(pyo, "SolverFactory", lambda _: Unlicensed())
    net = getattr(pp_robust.cases, case)()
    with pytest.raises(pp_robust.MarketError, match=r"'gurobi' failed.*size-limited license"):
        pp_robust.clear(net, solver="gurobi")
    assert "res_market_run" not in net


def test_a_gap_that_is_not_proved_is_open(monkeypatch):
    monkeypatch.setattr(pyo, "SolverFactory", lambda _: Unproving())
    net = lumpy_market()
    result = pp_robust.clear(net, solver="abacus")
    assert result.status == "gap_open" and result.gap > 1e-3
    assert pp_robust.verify(net).ok


def runs_with(threads):
    """Whether the caller's own HiGHS, and SciPy's, accept this number of threads."""
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", threads)
    highs.addVar(0, 1)
    by_scipy = linprog([1.0], options={"threads": threads})
    return highs.run() == highspy.HighsStatus.kOk and by_scipy.success


@pytest.mark.filterwarnings("ignore:Unrecognized options")
@pytest.mark.parametrize(("before", "solver"), [(False, "appsi_highs"), (True, "highs")])
def test_the_callers_thread_count_is_left_alone(before, solver):
    def caller():
        assert not before or runs_with(7)
        for net in (pp_robust.cases.six_bus(), pp_robust.cases.three_bus()):
            assert pp_robust.clear(net, solver=solver).robust and pp_robust.verify(net).ok
        return runs_with(7)

    with ThreadPoolExecutor(1) as fresh:  # a thread on which HiGHS has never run
        assert fresh.submit(caller).result()
