"""Random small markets against a brute force over every vertex of the set."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pp_robust
from pp_robust.markets.worst_case import adversary
from tests.support.effort import seeded
from tests.support.nets import wide
from tests.support.worst_case import brute_force, case_net, random_case, scenarios

seeds = st.integers(0, 10_000)
quick = seeded(4)


def cleared(market):
    try:
        return pp_robust.clear(case_net(market))
    except pp_robust.InfeasibleError:
        return None


def commitment(result):
    return wide(result.unit, "on", et="gen").astype(float)


def priced_scenario(market, result):
    point, table = np.zeros((len(market.sources), market.periods)), result.uncertainty
    point[table["element"] - 10, table["period"]] = table["deviation_mw"]
    return point


def assert_encloses(market, result, inner, outer):
    """The true set lies between the two lists of points."""
    least = brute_force(market, inner)
    if result is None:
        assert brute_force(market, outer) is None
        return
    run = result.run.iloc[0]
    most = least if inner is outer else brute_force(market, outer)
    assert most is None or run["lower_bound"] <= most + 1e-3
    if not np.isnan(run["upper_bound"]):
        worst = brute_force(market, inner, commitment(result))
        assert least - 1e-3 <= worst <= run["upper_bound"] + 1e-3
    if result.robust:
        market.shortage_price = None
        assert brute_force(market, inner, commitment(result)) is not None


def check_exact(seed):
    market = random_case(seed)
    result, best = cleared(market), brute_force(market, scenarios(market))
    assert (result is None) == (best is None)
    if result is not None:
        assert result.status == "optimal" and result.run.at[0, "worst_proved"]
        assert result.cost == pytest.approx(best, abs=1e-3)


def check_rule(seed, small_rule):
    market = random_case(seed)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(adversary, "_FEW_VERTICES", 0)
        patch.setattr(adversary, "_SMALL_RULE", small_rule)
        result = cleared(market)
    assert_encloses(market, result, *[scenarios(market)] * 2)
    return result


def check_ellipse(seed):
    market = random_case(seed, ellipse=True)
    market.sources = market.sources[:1]
    result = cleared(market)
    assert_encloses(market, result, scenarios(market, 10), scenarios(market, 10, outside=True))
    return result


def check_prices(seed):
    market = random_case(seed)
    market.storage = None  # its direction is fixed for the prices
    if (result := cleared(market)) is None:
        return
    on, point, step = commitment(result), [priced_scenario(market, result)], 1e-3
    cost = brute_force(market, point, on)
    assert cost == pytest.approx(result.cost, abs=1e-4)
    rng = np.random.default_rng(seed)
    for row in result.bus.iloc[rng.choice(len(result.bus), 3)].itertuples():
        for price, at_forecast in ((row.lmp, 1), (row.ulmp, 0)):
            for mw in (step, -step):
                changed = brute_force(
                    market, point, on, (row.period, row.bus, at_forecast * mw, mw)
                )
                assert changed is None or changed - cost >= price * mw * market.hours - 1e-6
    assert result.settlement.groupby("period")["amount"].sum().abs().max() < 1e-5
    if market.model["reserve_cost"]:
        gens, ledger = result.unit.query("et == 'gen'"), result.settlement
        revenue = wide(ledger, "amount", et="gen", item="reserve").sum(axis=0)
        assert (revenue >= wide(gens, "reserve_cost").sum(axis=0) - 1e-5).all()


@quick
@given(seeds)
def test_a_set_with_few_vertices_gives_the_optimum(seed):
    check_exact(seed)


@quick
@given(seeds, st.sampled_from([0, 10_000]))
def test_the_bounds_of_either_rule_enclose_the_optimum(seed, small_rule):
    check_rule(seed, small_rule)


@quick
@given(seeds)
def test_the_bounds_enclose_the_optimum_over_an_ellipse(seed):
    check_ellipse(seed)


@quick
@given(seeds)
def test_prices_are_slopes_of_the_cost_and_cover_the_reserve(seed):
    check_prices(seed)
