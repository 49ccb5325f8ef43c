"""Convex-hull prices and lost opportunity costs, against an LP that mixes every on/off pattern."""

import itertools
from types import SimpleNamespace as Record

import numpy as np
import pandapower as pp
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse
from scipy.optimize import linprog

import pp_robust
from pp_robust.markets.day_ahead import convex_hull
from pp_robust.solving.decomposition import hull
from tests.support.effort import seeded
from tests.support.nets import add_gen, add_line, audited, empty_net, wide
from tests.support.whole_market import whole_market

pytestmark = pytest.mark.filterwarnings("ignore::pp_robust.MarketWarning")

RULES = ("fixed", "relaxed", "convex_hull")
SEEDS = st.integers(0, 10**6)


def unit(low, high, price, no_load=0, start=0, ramp=200, switch=200, min_up=1, bus=0):
    return Record(**locals())


def example():
    units = [
        unit(0, 140, 55),
        unit(20, 110, 42, 900, 400, 30, 45),
        unit(10, 70, 48, 350, 100, 25, 35),
    ]
    return Record(units=units, load=np.array([199.0, 221, 102, 113]), limit=1e3, swing=0.0)


def drawn(seed):
    """Round numbers, so that there are ties. The load is at bus 0, and may swing either way."""
    rng = np.random.default_rng(seed)

    def tens(low, high):
        return 10.0 * rng.integers(low, high + 1)

    units = [unit(0, 400, 90)]
    for _ in range(rng.integers(2, 4)):
        low = tens(1, 3)
        costs = tens(2, 6), 10 * tens(0, 6), 10 * tens(0, 6)
        limits = tens(2, 5), low + tens(0, 3), int(rng.integers(1, 4)), int(rng.integers(2))
        units.append(unit(low, low + tens(3, 8), *costs, *limits))
    load = 10.0 * rng.integers(6, 20, rng.integers(2, 5))
    return Record(units=units, load=load, limit=tens(4, 12), swing=rng.choice([0, tens(2, 5)]))


def to_net(case):
    net = empty_net(2)
    add_line(net, 0, 1, limit=case.limit)
    pp.create_load(net, 0, 1.0, uncertainty_mw=float(case.swing))
    pp_robust.set_profile(net, "load", "p_mw", pd.DataFrame({0: case.load}))
    for own in case.units:
        add_gen(
            net, own.bus, own.price, own.low, own.high,
            startup_cost=own.start, min_up_h=own.min_up, initial_status_h=-9, committable=True,
            ramp_up_mw_per_h=own.ramp, ramp_down_mw_per_h=own.ramp,
            startup_ramp_mw=own.switch, shutdown_ramp_mw=own.switch,
            max_reserve_up_mw=own.ramp / 2, max_reserve_down_mw=own.ramp / 2,
        )  # fmt: skip
    net.poly_cost["cp0_eur"] = [float(own.no_load) for own in case.units]
    return net


def patterns(own, periods):
    """Each as its cost, and rows over power, reserve up and reserve down: matrix @ x <= bound."""
    for on in map(np.array, itertools.product((0, 1), repeat=periods)):
        start, last = np.diff(on, prepend=0) > 0, np.diff(on, append=1) < 0
        if any(not on[t : t + own.min_up].all() for t in np.flatnonzero(start)):
            continue
        p, up, down = np.eye(3 * periods).reshape(3, periods, -1)
        stays = (on[1:] * on[:-1]) > 0
        rows = [
            (p + up, own.high * on), (down - p, -own.low * on),
            (up, own.ramp / 2 * on * ~start), (down, own.ramp / 2 * on * ~last),
            (p[start | last], np.full((start | last).sum(), own.switch)),
            *((way * np.diff(p, axis=0)[stays], [own.ramp] * stays.sum()) for way in (1, -1)),
        ]  # fmt: skip
        cost = own.no_load * on.sum() + own.start * start.sum()
        yield cost, *map(np.concatenate, zip(*rows, strict=True))


def mixture(case, more=0.0):
    """The least cost if each unit may mix its patterns. Each has a weight and a scaled dispatch,
    and two more columns for each bus and period answer the two ends of the swing."""
    periods, blocks, costs, sums, weights = len(case.load), [], [], [], []
    for number, own in enumerate(case.units):
        for cost, matrix, bound in patterns(own, periods):
            blocks.append(np.c_[-bound, matrix])
            costs += [cost, *[own.price] * periods, *[0] * 2 * periods]
            sums.append(np.kron(np.eye(2)[:, [own.bus]], np.eye(1 + 3 * periods)[1:]))
            weights.append(np.outer(np.eye(len(case.units))[number], np.eye(1 + 3 * periods)[0]))
    count = len(costs)
    p, up, down = (
        np.pad(np.hstack(sums), ((0, 0), (0, 4 * periods)))
        .reshape(2, 3, periods, -1)
        .swapaxes(0, 1)
    )
    moves = np.eye(count + 4 * periods)[count:].reshape(2, 2, periods, -1)
    own_rows = np.pad(sparse.block_diag(blocks).toarray(), ((0, 0), (0, 4 * periods)))
    below = [(own_rows, 0), (p[1], case.limit)]
    equal = [
        (np.pad(np.hstack(weights), ((0, 0), (0, 4 * periods))), 1),
        (p.sum(0), case.load + more),
    ]
    for move, swing in zip(moves, (case.swing, -case.swing), strict=True):
        below += [
            (np.vstack(move - up), 0),
            (np.vstack(-move - down), 0),
            (p[1] + move[1], case.limit),
        ]
        equal.append((move.sum(axis=0), swing))
    stacked = [
        (
            np.vstack([rows for rows, _ in own]),
            np.concatenate([np.broadcast_to(b, len(a)) for a, b in own]),
        )
        for own in (below, equal)
    ]
    bounds = [(0, None)] * count + [(None, None)] * 4 * periods
    return linprog(costs + [0] * 4 * periods, *stacked[0], *stacked[1], bounds=bounds).fun


def best_profit(own, lmp, up, down):
    worth = np.r_[lmp - own.price, up, down]
    return max(-linprog(-worth, *rows).fun - cost for cost, *rows in patterns(own, len(lmp)))


def by_unit(result, column):
    return result.profit.groupby("element")[column].sum().to_numpy()


def check_mixture(seed, _=None):
    case = drawn(seed)
    try:
        result = audited(to_net(case), pricing="convex_hull", decomposition=bool(seed % 2))
    except pp_robust.InfeasibleError:
        return
    least, run = mixture(case), result.run.iloc[0]
    assert (run["relaxed_cost"], run["pricing_gap"]) == (pytest.approx(least, rel=1e-8), 0)
    lmp = wide(result.bus, "lmp", by="bus")[:, 0]
    slopes = [(mixture(case, 1e-3 * step) - least) / 1e-3 for step in np.eye(len(lmp))]
    together = (mixture(case, 1e-3) - least) / 1e-3
    # At a kink, the rule takes the prices with the highest sum.
    assert lmp.sum() == pytest.approx(together, abs=1e-3)
    assert (lmp <= np.array(slopes) + 1e-3).all()


def check_lost_opportunity(seed, pricing):
    case = drawn(seed)
    try:
        result = pp_robust.clear(to_net(case), pricing=pricing)
    except pp_robust.InfeasibleError:
        return
    lmp, up, down = (
        np.nan_to_num(wide(result.bus, name, by="bus")) for name in ("lmp", "ump_up", "ump_down")
    )
    best = [
        best_profit(own, lmp[:, own.bus], up[:, own.bus], -down[:, own.bus]) for own in case.units
    ]
    lost = best - by_unit(result, "profit")
    assert by_unit(result, "lost_opportunity_cost") == pytest.approx(lost, abs=1e-5)


def check_every_feature(seed, recourse):
    net = whole_market(seed, "day_ahead")
    try:
        relaxed = pp_robust.clear(net, pricing="relaxed", recourse=recourse).run.iloc[0]
    except pp_robust.InfeasibleError:
        return
    result = audited(net, pricing="convex_hull", recourse=recourse)
    run, rounding = result.run.iloc[0], 1e-6 * abs(result.cost) + relaxed["cost_error"]
    assert run["pricing_gap"] <= 1e-4
    if not run["losses"]:
        assert relaxed["relaxed_cost"] - rounding <= run["relaxed_cost"]
    lost = result.profit["lost_opportunity_cost"].sum()
    assert lost <= result.cost - run["relaxed_cost"] + rounding


def test_the_prices_of_a_day_on_which_ramps_bind():
    results = {rule: audited(to_net(example()), pricing=rule) for rule in RULES}
    best = results["convex_hull"]
    assert [own.cost for own in results.values()] == pytest.approx([34_919] * 3)
    lmp = wide(best.bus, "lmp", by="bus")[:, 0]
    assert lmp == pytest.approx([60.857, 58, 46.966, 55], abs=5e-4)
    assert best.run.at[0, "relaxed_cost"] == pytest.approx(34_694.10, abs=5e-3)
    assert results["relaxed"].run.at[0, "relaxed_cost"] == pytest.approx(34_659.50, abs=5e-3)
    assert "dual value 34,694.10, proved within 0.0000%" in repr(best)
    lost = [own.profit["lost_opportunity_cost"].sum() for own in results.values()]
    assert lost == pytest.approx([1320, 259.50, 34_919 - 34_694.10], abs=5e-3)


def test_prices_that_stop_within_their_gap_have_true_lost_opportunity_costs(monkeypatch):
    monkeypatch.setattr(convex_hull, "GAP", 0.05)
    monkeypatch.setattr(hull, "_WORK", -1)
    case = example()
    net = to_net(case)
    net.gen.loc[0, ["committable", "initial_status_h"]] = False, 9
    result = audited(net, pricing="convex_hull", mip_gap=0.05)
    run, lmp = result.run.iloc[0], wide(result.bus, "lmp", by="bus")[:, 0]
    assert (
        34_659.49 < run["relaxed_cost"] < 34_694.10 < run["relaxed_cost"] / (1 - run["pricing_gap"])
    )
    lost = [best_profit(own, lmp, 0 * lmp, 0 * lmp) for own in case.units] - by_unit(
        result, "profit"
    )
    assert by_unit(result, "lost_opportunity_cost") == pytest.approx(lost, abs=1e-5)
    assert lost[0] > 100 and not result.period["price_unique"].any()


def test_where_the_load_just_fills_a_unit_the_price_is_that_of_the_next():
    case = Record(
        units=[unit(10, 50, 20, 100), unit(10, 50, 30, 500)], load=[50.0], limit=1, swing=0
    )
    result = audited(to_net(case), pricing="convex_hull")
    assert result.bus.at[0, "lmp"] == pytest.approx(30 + 500 / 50)
    assert not result.period["price_unique"].any()


def test_an_exact_quadratic_is_priced_on_its_convex_hull():
    """100 + 20 p + p^2 / 4 is cheapest on average at 20 MW, and there costs 30."""
    case = Record(units=[unit(5, 50, 20, 100)], load=[10.0, 40.0], limit=1, swing=0)
    net = to_net(case)
    net.poly_cost["cp2_eur_per_mw2"] = 0.25
    result = audited(net, pricing="convex_hull", cost_segments="exact")
    assert wide(result.bus, "lmp", by="bus")[:, 0] == pytest.approx([30, 40], abs=5e-3)
    assert by_unit(result, "lost_opportunity_cost") == pytest.approx([25], abs=0.05)


@seeded(5)
@given(SEEDS)
def test_the_dual_value_is_that_of_the_mixture_of_all_patterns(seed):
    check_mixture(seed)


@seeded(4)
@given(SEEDS, st.sampled_from(RULES))
def test_a_lost_opportunity_is_the_best_pattern_less_the_profit(seed, pricing):
    check_lost_opportunity(seed, pricing)


@seeded(2)
@given(SEEDS, st.sampled_from(["two_stage", "multistage"]))
def test_the_dual_value_lies_between_relaxation_and_cost_whatever_the_features(seed, recourse):
    check_every_feature(seed, recourse)
