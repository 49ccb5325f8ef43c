"""Outages, interfaces, soft limits, angle limits and N-1 together, against an LP in the angles."""

import numpy as np
import pandapower as pp
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pp_robust
from pp_robust.markets.worst_case import adversary as worst_case
from pp_robust.options import MARKETS
from pp_robust.recourse.deviations import adversary
from tests.support.effort import seeded
from tests.support.grid_market import PERIODS, grid_market, least_cost, to_net
from tests.support.nets import audited, wide

pytestmark = pytest.mark.filterwarnings("ignore::pp_robust.MarketWarning")

STEP = 1e-3


def check_grid(seed, market):
    data = grid_market(seed, market)
    mw, money = ((1.0, 1.0), (1e-3, 1.0), (1.0, 1e4))[seed % 3]
    net, cost = to_net(data, mw, money), least_cost(data)
    if np.isinf(cost):
        with pytest.raises(pp_robust.InfeasibleError, match=r"In period \d"):
            pp_robust.clear(net)
        return
    result = audited(net)
    assert result.cost == pytest.approx(cost * money, rel=1e-6)

    lmp = wide(result.bus, "lmp", by="bus") * mw / money
    step = STEP * np.random.default_rng(seed).random(lmp.shape) * ~np.isnan(lmp)
    step[:, :2] = 0  # where no load is, none can be shed
    change = least_cost(data, step) - cost
    if np.isfinite(change) and result.period["price_unique"].all():
        assert np.nansum(lmp * step) == pytest.approx(change, rel=1e-4)


def check_losses(seed, market):
    """A fixed infeed leaves the loads' shares of the losses as they are."""
    data, rng = grid_market(seed, market), np.random.default_rng(seed)
    data.units[0].price *= rng.choice([1, 1, 0, -1])
    net = to_net(data)
    net.load["q_mvar"] = rng.uniform(0, 10, 3)
    try:
        result = audited(net, losses=True)
    except pp_robust.InfeasibleError:
        return
    if market == "worst_case":  # its loss factors are the forecast's, which the step moves
        return
    assert result.period["loss_error_mw"].max() < 1e-4
    lmp, bus = wide(result.bus, "lmp", by="bus"), int(rng.integers(4))
    pp.create_sgen(net, bus, 0.0)
    costs = []
    for sign in (1, -1):
        pp_robust.set_profile(net, "sgen", "p_mw", pd.DataFrame({0: [-sign * 0.02] * PERIODS}))
        try:
            costs.append(pp_robust.clear(net, losses=True).cost)
        except pp_robust.InfeasibleError:
            return
    slopes = (costs[0] - result.cost) / 0.02, (result.cost - costs[1]) / 0.02
    worth = np.nansum(lmp[:, bus])
    assert min(slopes) - 0.05 <= worth <= max(slopes) + 0.05


@pytest.mark.parametrize("market", MARKETS)
@seeded(4)
@given(seed=st.integers(0, 10**6))
def test_cost_and_prices_are_those_of_the_lp_in_angles(market, seed):
    check_grid(seed, market)


@pytest.mark.parametrize("market", MARKETS[:3])
@seeded(2)
@given(seed=st.integers(0, 10**6))
def test_prices_with_losses_are_finite_differences(market, seed):
    check_losses(seed, market)


def check_proofs(seed, market, patch):
    """With no vertex tried, the rules and the MILP must reach what the vertices give."""
    data = grid_market(seed, market)
    net, losses = to_net(data), bool(seed % 2)
    try:
        exact = pp_robust.clear(net, losses=losses)
    except pp_robust.InfeasibleError:
        return
    patch(worst_case, "_FEW_VERTICES", 1)
    patch(adversary, "_FEW_VERTICES", 0)
    patch(adversary.Adversary, "search", lambda *_: [])
    result = audited(net, losses=losses)
    if market == "day_ahead":
        assert (result.cost, result.robust) == (pytest.approx(exact.cost), exact.robust)
    elif not losses:  # the tangent may then be another
        assert not result.run["upper_bound"][0] < exact.cost * (1 - 1e-7)
        assert result.robust <= exact.robust


@pytest.mark.parametrize("market", MARKETS[:2])
@seeded(3)
@given(seed=st.integers(0, 10**6))
def test_the_proofs_for_large_sets_keep_these_limits(market, seed):
    with pytest.MonkeyPatch.context() as patch:
        check_proofs(seed, market, patch.setattr)
