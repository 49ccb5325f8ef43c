"""Seeded nets with limits and a hook, against an LP that is written out, and finite differences."""

import copy
from types import SimpleNamespace

import numpy as np
import pandapower as pp
import pandas as pd
import pyomo.environ as pyo
import pytest
from scipy.optimize import linprog

import pp_robust
from tests.markets.side.test_unit_limits import MARKETS
from tests.support.nets import add_gen, add_line, audited, empty_net, wide

PERIODS = 3


def seeded(seed, mw=1.0, money=1.0):
    """A triangle with a gen at each bus, and the load at bus 2. `mw` and `money` scale it."""
    random = np.random.default_rng(seed)
    case = SimpleNamespace(
        price=money * random.uniform([10, 20, 40], [20, 40, 60]),
        load=mw * random.uniform(60, 120, PERIODS),
        rate=random.uniform([0.7, 0.3, 0], [1.1, 0.6, 0.1]),
        mix=random.uniform([0.5, -1, -0.3], [1, 0.2, 0.3]),
        cap=mw * random.uniform(30, 110),
        most=mw * random.uniform(10, 60),
        fine=money * random.uniform(2, 30),
        toll=money * random.uniform(0, 5),
        line=mw * random.uniform(30, 70),
        top=150 * mw,
    )
    net = case.net = empty_net(3)
    for start, end in ((0, 1), (1, 2), (0, 2)):
        add_line(net, start, end, limit=case.line if (start, end) == (0, 2) else 1e3 * mw)
    for bus, price in enumerate(case.price):
        add_gen(net, bus, price, high=case.top, committable=False, co2_t_per_mwh=case.rate[bus])
    pp.create_load(net, 2, case.load[0])
    pp_robust.set_profile(net, "load", "p_mw", pd.DataFrame({0: case.load}))
    pp_robust.set_options(net, period_minutes=30)
    pp_robust.create_energy_limit(net, {"gen": [0, 1, 2]}, case.cap, weights="co2_t_per_mwh")
    units = {"gen": dict(enumerate(case.mix))}
    pp_robust.create_power_limit(net, units, case.most, violation_price=case.fine)

    def hook(model):
        flows = (model.p_from_mw[t, "line", 2] for t in model.periods)
        model.toll = pyo.Objective(expr=case.toll * model.hours * sum(flows))

    case.hook = hook
    return case


def written_out(case, load):
    """Columns: each period's three powers and its violation."""
    each, flow = np.eye(PERIODS), np.array([2 / 3, 1 / 3, 0, 0])
    rows = [
        np.kron(each, flow),
        np.kron(each, [*case.mix, -1]),
        np.tile([*case.rate, 0], PERIODS) / 2,
    ]
    bounds = np.r_[[case.line] * PERIODS, [case.most] * PERIODS, case.cap]
    cost = np.tile(np.r_[case.price, case.fine] + case.toll * flow, PERIODS) / 2
    ranges = ([(0, case.top)] * 3 + [(0, None)]) * PERIODS
    return linprog(cost, np.vstack(rows), bounds, np.kron(each, [1, 1, 1, 0]), load, ranges).fun


@pytest.mark.parametrize("market", MARKETS)
@pytest.mark.parametrize("seed", range(3))
def test_cost_and_prices_are_those_of_the_lp(market, seed):
    case = seeded(seed)
    result = audited(case.net, market=market, hook=case.hook)
    assert result.cost == pytest.approx(written_out(case, case.load))
    more = [written_out(case, case.load + 1e-3 * step) for step in np.eye(PERIODS)]
    slopes = (np.array(more) - result.cost) / 1e-3 * 2
    assert wide(result.bus, "lmp", "bus")[:, 2] == pytest.approx(slopes, rel=1e-4)
    looser = copy.copy(case)
    looser.cap += 1e-3
    saved = (result.cost - written_out(looser, case.load)) / 1e-3
    assert result.energy_limit["shadow_price"].item() == pytest.approx(saved, abs=1e-3)


@pytest.mark.parametrize("market", MARKETS[:3])
@pytest.mark.parametrize("seed", range(3, 5))
def test_under_uncertainty_kilowatts_and_won_give_the_same_market(market, seed):
    costs = []
    for mw, money in ((1.0, 1.0), (1e-3, 1e3)):
        case = seeded(seed, mw, money)
        case.net.load["uncertainty_percent"] = 10.0
        case.net.market_energy_limit["robust"] = True
        result = audited(case.net, market=market, hook=case.hook, mip_gap=0)
        assert result.robust
        assert result.energy_limit["highest_mwh"].item() <= case.cap * (1 + 1e-7)
        costs.append(result.cost)
    assert costs[0] == pytest.approx(costs[1], rel=1e-6)


@pytest.mark.parametrize("losses", [False, True])
def test_limits_hold_beside_contingencies_and_bids(losses):
    case = seeded(5)
    net = case.net
    net.line["r_ohm_per_km"] = net.line["x_ohm_per_km"] / 20
    pp_robust.create_contingency(net, {"line": [0]})
    pp_robust.create_bid(net, "generation", 100.0, 5.0, unit=("gen", 0))
    net.poly_cost = net.poly_cost.drop(0)
    options = {"market": "security", "hook": case.hook, "losses": losses}
    result = audited(net, **options)
    net.market_energy_limit["max_mwh"] += 1e-2
    saved = (result.cost - pp_robust.clear(net, **options).cost) / 1e-2
    assert saved > 1
    assert result.energy_limit["shadow_price"].item() == pytest.approx(saved, rel=1e-2)
