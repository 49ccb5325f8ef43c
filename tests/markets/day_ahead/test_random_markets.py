"""Random small markets against a brute force that holds every vertex."""

import copy

import highspy
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pp_robust
from pp_robust.recourse.deviations import adversary
from tests.support.brute_force import brute_force, unit_variables
from tests.support.effort import seeded, some
from tests.support.nets import wide
from tests.support.random_market import random_market, to_net

STEP = 1e-3
quick = seeded(12)


def cleared(market):
    net = to_net(market)
    try:
        result = pp_robust.clear(net)
    except pp_robust.InfeasibleError as error:
        assert error.mw > 0 and error.limits and f"period {error.period}" in str(error)
        return None
    report = pp_robust.verify(net)
    assert report.ok, report
    return result


def assert_same_cost(market):
    result, expected = cleared(market), brute_force(market)
    assert (result is None) == (expected is None)
    if result is not None:
        assert result.cost == pytest.approx(expected, abs=1e-4)
        assert result.robust == (not result.period[["shed_mw", "uncovered_mw"]].to_numpy().any())


@quick
@given(st.integers(0, 10**6))
def test_cost_equals_brute_force(seed):
    assert_same_cost(random_market(seed))


@pytest.mark.parametrize("rule", [True, False], ids=["affine_rule", "exact_milp"])
@pytest.mark.parametrize("seed", some(range(8), 4))
def test_each_proof_alone_reaches_that_cost(seed, rule, monkeypatch):
    monkeypatch.setattr(adversary, "_FEW_VERTICES", 0)
    monkeypatch.setattr(adversary.Adversary, "search", lambda *_: [])
    if not rule:
        monkeypatch.setattr(adversary, "_MOST_PARTS", 0)
    assert_same_cost(random_market(seed, sources=3))


@pytest.fixture(scope="module")
def priced():
    """Congested markets, with seeds for which uncertainty has a price."""
    found = []
    for seed in (102, 109, 112, 132, 139, 145, 151, 195, 214):
        market = random_market(seed, extras=False)
        for line in market.lines:
            line.limit *= 0.7
        result = cleared(market)
        found.append((market, result, wide(result.unit, "on", et="gen").astype(float)))
    return found


def slopes(market, on, change):
    """The cost's slope per MWh to the left and right; infinite where a step is infeasible."""
    costs = []
    for step in (-STEP, 0.0, STEP):
        moved = copy.deepcopy(market)
        cost = brute_force(moved, on, change(moved, step))
        costs.append(np.inf if cost is None else cost)
    return np.diff(costs) / STEP / market.hours


def count_unique(pairs):
    """Every price lies between its two slopes. Returns how many have only one, and are not 0."""
    unique = 0
    for price, (left, right) in pairs:
        assert left - 1e-3 <= price <= right + 1e-3
        unique += right - left < 1e-3 and abs(price) > 0.1
    return unique


def test_lmps_match_finite_differences(priced):
    def pairs():
        for market, result, on in priced:
            period = int(result.worst_point["period"].iloc[0])
            for bus, lmp in enumerate(wide(result.bus, "lmp", "bus")[period]):
                yield lmp, slopes(market, on, lambda _, mw, at=(period, bus): (*at, mw))

    assert count_unique(pairs()) >= 20


def test_uncertainty_prices_match_finite_differences(priced):
    """A wider interval costs the UMP, or under a tight budget the part of it that is used."""

    def pairs():
        for market, result, on in priced:
            t = int(result.worst_point["period"].iloc[0])
            for index, source in enumerate(market.sources):
                points = result.worst_point.query(f"period == {t} and element == {10 + index}")
                for side, sign in (("more", 1), ("less", -1)):
                    width = getattr(source, side)[t]
                    if width == 0:
                        continue
                    used = (sign * points["deviation_mw"]).clip(0) / width
                    price = used @ points["price"].abs()
                    if market.budget >= len(market.sources):
                        ump = "ump_up" if (sign > 0) == (source.kind == "load") else "ump_down"
                        assert price == pytest.approx(
                            abs(wide(result.bus, ump, "bus")[t, source.bus])
                        )

                    def widen(moved, mw, index=index, side=side, t=t):
                        getattr(moved.sources[index], side)[t] += mw

                    yield price, slopes(market, on, widen)

    assert count_unique(pairs()) >= 8


def test_shadow_prices_match_finite_differences(priced):
    def pairs():
        for market, result, on in priced:
            for line, prices in enumerate(wide(result.branch, "shadow_price").T):

                def narrow(moved, mw, line=line):
                    moved.lines[line].limit -= mw

                yield prices.sum(), slopes(market, on, narrow)

    assert count_unique(pairs()) >= 3


def test_uncertainty_charges_pay_for_generation_and_transmission_reserve(priced):
    carried = 0
    for _, result, _ in priced:
        items = result.settlement.groupby(["period", "item"])["amount"].sum().unstack()
        credits = items.filter(["reserve", "transmission_reserve"])
        assert items["uncertainty"].sum() < 0
        np.testing.assert_allclose(-items["uncertainty"], credits.sum(axis=1), atol=1e-6)
        carried += "transmission_reserve" in credits
    assert carried


def test_no_unit_gains_by_leaving_its_dispatch(priced):
    for market, result, on in priced:
        lmp, up, down = (wide(result.bus, name, "bus") for name in ("lmp", "ump_up", "ump_down"))
        for index, unit in enumerate(market.units):
            lp = highspy.Highs()
            lp.silent()
            for t, own in enumerate(unit_variables(lp, market, unit, on[:, index])):
                for name, price in (("p", lmp), ("up", up), ("down", -down)):
                    lp.changeColCost(own[name].index, -market.hours * price[t, unit.bus])
            lp.run()
            mine = f"et == 'gen' and element == {index}"
            profit = (
                result.settlement.query(f"{mine} and item != 'uplift'")["amount"].sum()
                - result.unit.query(mine)["cost"].sum()
            )
            assert profit == pytest.approx(-lp.getObjectiveValue(), abs=1e-4)
