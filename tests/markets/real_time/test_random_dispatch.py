"""Random small real-time markets against a brute force that holds every vertex."""

import copy

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pp_robust
from tests.support.effort import seeded, some
from tests.support.nets import wide
from tests.support.real_time import (
    BUSES,
    HOURS,
    PERIODS,
    UNITS,
    brute_force,
    random_market,
    to_net,
    vertices,
)

STEP = 1e-3
LIMITS = {
    "capacity_up": ("high", -1),
    "capacity_down": ("low", 1),
    "ramp_up": ("rise", -1),
    "ramp_down": ("fall", -1),
}
SEEDS = some([1, 2, 3, 8, 21], 2)  # each has a line and a reserve with a price


@seeded(8)
@given(st.integers(0, 10**6))
def test_cost_equals_brute_force_and_the_audit_passes(seed):
    market = random_market(seed)
    net, expected = to_net(market), brute_force(market)
    if expected == np.inf:
        with pytest.raises(pp_robust.InfeasibleError, match="In period"):
            pp_robust.clear(net)
        return
    result = pp_robust.clear(net)
    assert result.robust and result.cost == pytest.approx(HOURS * expected, abs=1e-5)
    report = pp_robust.verify(net)
    assert report.ok, report


@pytest.mark.parametrize("seed", SEEDS)
def test_the_policy_keeps_every_limit_at_every_vertex(seed):
    market = random_market(seed)
    net, on = to_net(market), market.on[1:]
    result = pp_robust.clear(net)
    rows = result.policy
    assert (rows["period"] - rows["source_period"]).between(0, market.memory).all()
    for point in vertices(market):
        p, demand = wide(result.unit, "p_mw", et="gen"), market.demand.copy()
        deviation = {"load": np.r_[0, point[::2]], "sgen": np.r_[0, point[1::2]]}
        for row in rows.itertuples():
            p[row.period, row.element] += row.gain * deviation[row.source_et][row.source_period]
        demand[:, market.source_bus[0]] += deviation["load"]
        demand[:, market.source_bus[1]] -= deviation["sgen"]
        step = np.diff(p, axis=0, prepend=[market.initial])
        slack = [market.high * on - p, p - market.low * on, market.rise - step, market.fall + step]
        assert np.min(slack) > -1e-6
        np.testing.assert_allclose(p.sum(axis=1), demand.sum(axis=1))
        incidence = np.array([np.eye(BUSES)[a] - np.eye(BUSES)[b] for a, b in market.lines])
        weighted = incidence / market.x[:, None]
        injection = p @ np.eye(BUSES)[market.unit_bus] - demand
        flows = injection @ (weighted @ np.linalg.pinv(incidence.T @ weighted)).T
        assert (np.abs(flows) <= market.limit + 1e-6).all()

    moved = pp_robust.redispatch(net, **{et: pd.DataFrame({0: mw}) for et, mw in deviation.items()})
    assert moved.inside
    np.testing.assert_allclose(wide(moved.unit, "p_mw"), p, atol=1e-8)
    np.testing.assert_allclose(wide(moved.branch, "p_from_mw"), flows, atol=1e-8)


def slopes(market, cost, name, place, sign):
    """The cost's slope to the left and to the right, as one input moves by `sign`."""
    return [slope(market, cost, name, place, sign, step) for step in (-STEP, STEP)]


def slope(market, cost, name, place, sign, step=STEP, first=False):
    moved = copy.deepcopy(market)
    getattr(moved, name)[place] += sign * step
    return (brute_force(moved, first) - cost) / step


@pytest.mark.parametrize("seed", SEEDS)
def test_prices_match_finite_differences(seed):
    market = random_market(seed)
    result, cost = pp_robust.clear(to_net(market)), brute_force(market)
    pairs = [
        (lmp, slopes(market, cost, "demand", at, 1))
        for at, lmp in np.ndenumerate(wide(result.bus, "lmp", "bus"))
    ]
    for product, (name, sign) in LIMITS.items():
        price = wide(result.unit, f"{product}_price", et="gen")
        if product.startswith("ramp"):  # the brute force has them on the step into a period
            price = np.vstack(
                [wide(result.unit, f"initial_{product}_price", et="gen")[0], price[:-1]]
            )
        pairs += [
            (own, slopes(market, cost, name, at, sign))
            for at, own in np.ndenumerate(price)
            if own > 0
        ]
    for line, price in enumerate(wide(result.branch, "shadow_price").sum(axis=0)):
        pairs.append((price, slopes(market, cost, "limit", line, -1)))
    for price, (left, right) in pairs:
        assert left - 1e-3 <= price <= right + 1e-3
    assert (
        sum(right - left < 1e-3 and price > 0.1 for price, (left, right) in pairs)
        > PERIODS * BUSES / 2
    )
    assert result.settlement.query("item == 'reserve'")["amount"].sum() > 0


@pytest.mark.parametrize("seed", SEEDS)
def test_first_period_prices_match_solving_both_problems_again(seed):
    market = random_market(seed)
    result = pp_robust.clear(to_net(market), settle="first")
    assert result.cost == pytest.approx(HOURS * brute_force(market))
    cost = brute_force(market, first=True)
    assert result.period["cost"][0] == pytest.approx(HOURS * cost)
    for bus, lmp in enumerate(wide(result.bus, "lmp", "bus")[0]):
        assert lmp == pytest.approx(
            slope(market, cost, "demand", np.s_[:, bus], 1, first=True), abs=0.01
        )
    for product, (name, sign) in LIMITS.items():
        for unit, price in enumerate(
            wide(result.unit, f"{product}_price", et="gen")[0, : UNITS - 1]
        ):
            assert price == pytest.approx(
                slope(market, cost, name, np.s_[:, unit], sign, first=True), abs=0.01
            )
