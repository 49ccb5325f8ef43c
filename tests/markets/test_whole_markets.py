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


def check_multistage(seed, errors):
    net = whole_market(seed, "day_ahead")
    net.load["uncertainty_mw"] = pd.Series([3.0, 2.0])
    net.load["uncertainty_ramp_mw_per_h"] = 1.0 if errors == "slow" else np.nan
    net.gen[["ramp_up_mw_per_h", "ramp_down_mw_per_h"]] = 15.0
    result = audited(net, recourse="multistage")
    explained = pp_robust.explain_price(net, 3, 1)
    assert explained.units["contribution"].sum() == pytest.approx(explained.lmp, abs=1e-5)
    assert pp_robust.check_paths(net).ok or not result.path_robust
    pp_robust.clear(pp_robust.hand_over(net))


@seeded(3)
@given(seed=st.integers(0, 10**6), errors=st.sampled_from(["free", "slow"]))
def test_a_multistage_day_is_audited_explained_and_handed_over(seed, errors):
    check_multistage(seed, errors)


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
@seeded(2)
@given(seed=st.integers(0, 10**6))
def test_prices_are_finite_differences(market, seed):
    check_prices(seed, market)


def test_a_virtual_bid_has_the_price_of_firm_load_in_the_security_market():
    result = audited(whole_market(46, "security"))
    bid, bus = result.bid.query("element == 2"), result.bus.query("bus == 3")
    np.testing.assert_allclose(bid["price"], bus["lmp_load_full_security"])
    assert (bus["lmp"] > bus["lmp_load_full_security"] + 1).all()


@pytest.mark.parametrize("market", MARKETS)
@seeded(1)
@given(seed=st.integers(0, 10**6))
def test_a_sweep_and_a_run_after_apply_clear_the_same_market(market, seed):
    check_studies(seed, market)
