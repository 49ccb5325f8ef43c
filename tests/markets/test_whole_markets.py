"""Every kind of input at once: the audit passes, and prices are finite differences of the cost."""

import copy

import numpy as np
import pandapower as pp
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pp_robust
from pp_robust.options import MARKETS
from tests.support.effort import seeded
from tests.support.nets import audited, wide
from tests.support.whole_market import BUSES, PERIODS, whole_market

pytestmark = pytest.mark.filterwarnings("ignore::pp_robust.MarketWarning")

STEP = 0.02


def check_prices(seed, market):
    net, rng = whole_market(seed, market), np.random.default_rng(seed)
    try:
        result = audited(net)
    except pp_robust.InfeasibleError as error:
        assert "eriod" in str(error)
        return
    bus, period = int(rng.integers(BUSES)), int(rng.integers(PERIODS))
    if market in ("worst_case", "security") and "loss_mw" in result.period:
        return  # their loss factors belong to a dispatch, which the step moves
    pp.create_sgen(net, bus, 0.0)
    slopes = []
    for step in (STEP, -STEP):
        infeed = pd.DataFrame({0: -step * (np.arange(PERIODS) == period)})
        pp_robust.set_profile(net, "sgen", "p_mw", infeed)
        try:
            other = pp_robust.clear(net)
        except pp_robust.InfeasibleError:
            return
        if not other.unit["on"].equals(result.unit["on"]):
            return
        slopes.append((other.cost - result.cost) / step)
    lmp = wide(result.bus, "lmp", by="bus")[period, bus]
    assert min(slopes) - 0.05 <= lmp <= max(slopes) + 0.05


def check_studies(seed, market):
    net = whole_market(seed, market)
    try:
        result = pp_robust.clear(copy.deepcopy(net))
    except pp_robust.InfeasibleError:
        return
    swept = pp_robust.sweep(net, {"load_scale": [1.0]}, workers=1)
    assert swept["cost"].item() == pytest.approx(result.cost)
    if market == "day_ahead":
        actual = {("load", "p_mw"): 1.03 * pp_robust.get_profile(net, "load", "p_mw")}
        study = pp_robust.simulate(net, actual, day_hours=PERIODS)
        assert study.settlement["amount"].sum() == pytest.approx(0, abs=1e-5)
    pp_robust.clear(net)
    for period in range(PERIODS):
        pp_robust.apply(net, period)
    assert audited(net).cost == pytest.approx(result.cost)


@pytest.mark.parametrize("market", MARKETS)
@seeded(5)
@given(seed=st.integers(0, 10**6))
def test_prices_are_finite_differences(market, seed):
    check_prices(seed, market)


@pytest.mark.parametrize("market", MARKETS)
@seeded(2)
@given(seed=st.integers(0, 10**6))
def test_a_sweep_and_a_run_after_apply_clear_the_same_market(market, seed):
    check_studies(seed, market)
