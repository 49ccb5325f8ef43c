"""The price rule, scale and order, on markets of round numbers."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

import pp_robust
from tests.support.effort import seeded
from tests.support.nets import audited, wide
from tests.support.round_market import MARKETS, loads_of, round_market, set_loads, to_net

pytestmark = pytest.mark.filterwarnings("ignore::pp_robust.MarketWarning")
SEEDS = st.integers(0, 10**6)
STEP_MW = 0.01


def cleared(net, **options):
    try:
        return audited(net, **options)
    except pp_robust.InfeasibleError:
        assume(False)


def slope(net, data, cost, step):
    """The one-sided finite difference; infinite if that load cannot be served."""
    set_loads(net, loads_of(data) + STEP_MW * step)
    try:
        return (pp_robust.clear(net).cost - cost) / STEP_MW
    except pp_robust.InfeasibleError:
        return np.inf


def check_finite_differences(data):
    net = to_net(data)
    result, buses = cleared(net), [load.bus for load in data.loads]
    lmp, side = (wide(result.bus, name, "bus")[:, buses] for name in ("lmp", "lmp_side"))
    if data.market == "security":
        lmp = wide(result.load, "price")
    assume(not np.isnan(lmp).any())
    each = np.eye(lmp.size).reshape(-1, *lmp.shape)
    more, less = (
        sign * np.reshape([slope(net, data, result.cost, sign * own) for own in each], lmp.shape)
        for sign in (1, -1)
    )
    assert (less - 1e-4 <= lmp).all()
    assert (lmp <= more + 1e-4).all()
    np.testing.assert_array_equal(side, np.select([more < np.inf, less > -np.inf], [1, -1], 0))
    # Where ramps or lines tie several kinks together, the rule holds for their sum.
    assert slope(net, data, result.cost, side) == pytest.approx((side * lmp).sum(), abs=1e-3)
    kink = ~np.isclose(more, less, atol=1e-4)
    if kink.sum() == 1 and side[kink] != 0:
        assert lmp[kink] == pytest.approx(np.where(side > 0, more, less)[kink], abs=1e-4)
    assert not (result.period["price_unique"] & kink.any(axis=1)).any()


@pytest.mark.parametrize("market", MARKETS)
@seeded(3)
@given(seed=SEEDS)
def test_the_price_is_the_one_sided_finite_difference(market, seed):
    check_finite_differences(round_market(seed, market))


def check_scale(data, mw, money):
    plain = cleared(to_net(data))
    scaled = audited(to_net(data, mw, money))
    assert (scaled.status, scaled.robust) == (plain.status, plain.robust)
    assert scaled.cost == pytest.approx(plain.cost * money)
    for name, factor in {
        "bus.lmp": money / mw,
        "bus.ump_up": money / mw,
        "bus.lmp_side": 1,
        "unit.p_mw": mw,
        "unit.reserve_up_mw": mw,
        "unit.cost": money,
        "branch.p_from_mw": mw,
        "branch.shadow_price": money / mw,
        "settlement.amount": money,
        "period.price_unique": 1,
    }.items():
        table, column = name.split(".")
        got, wanted = (getattr(own, table)[column].astype(float) for own in (scaled, plain))
        np.testing.assert_allclose(got / factor, wanted, atol=1e-6, err_msg=name)


@pytest.mark.parametrize("market", MARKETS)
@seeded(3)
@given(seed=SEEDS, scale=st.sampled_from([(1e-3, 1e4), (1e-3, 1e4), (1e-3, 1), (1, 100)]))
def test_results_follow_the_scale_of_power_and_money(market, seed, scale):
    check_scale(round_market(seed, market, commits=market != "real_time"), *scale)


def check_order(data, seed):
    nets = (
        to_net(data),
        to_net(data, order=np.random.default_rng(seed).permutation(len(data.units))),
    )
    results = cleared(nets[0]), audited(nets[1])
    pd.testing.assert_frame_equal(results[0].bus, results[1].bus, atol=1e-6)
    dispatches = [
        wide(own.unit, "p_mw", et="gen")[:, np.argsort(net.gen["name"].to_numpy(str))]
        for net, own in zip(nets, results, strict=True)
    ]
    np.testing.assert_allclose(*dispatches, atol=1e-6)


@pytest.mark.parametrize("market", MARKETS)
@seeded(2)
@given(seed=SEEDS)
def test_prices_and_ties_do_not_depend_on_the_order_of_units(market, seed):
    check_order(round_market(seed, market, commits=market != "real_time"), seed)


def check_penalties(data):
    net = to_net(data)
    plain = cleared(net)
    assume(plain.bus["lmp"].notna().all())
    for price in (1e3, 1e5):
        priced = audited(net, shortage_price=price)
        for column in ("lmp", "lmp_side", "ump_up"):
            np.testing.assert_allclose(priced.bus[column], plain.bus[column], atol=1e-6)


@pytest.mark.parametrize("market", MARKETS)
@seeded(2)
@given(seed=SEEDS)
def test_prices_do_not_depend_on_a_penalty_that_is_not_paid(market, seed):
    check_penalties(round_market(seed, market))
