"""Random multistage days: `simulate` follows their paths, and prices are finite differences."""

import numpy as np
import pandapower as pp
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pp_robust
from pp_robust.recourse.deviations import adversary
from pp_robust_converters.store.settings import read_options
from tests.support.effort import EFFORT, seeded
from tests.support.nets import audited, wide
from tests.support.path_market import PERIODS, as_actual, corner_paths, path_market, slow_corner

pytestmark = pytest.mark.filterwarnings("ignore::pp_robust.MarketWarning")

STEP = 1e-3
ERRORS = ("free", "slow")


def check_followed(seed, errors, most=None):
    """At `most` so many of the corners, or all."""
    net, rng = path_market(seed, errors == "slow"), np.random.default_rng(seed)
    if not audited(net).path_robust:
        return 0
    assert pp_robust.check_paths(net).ok
    budget = read_options(net)["budget"]
    paths = list(rng.permutation(corner_paths(net, budget))[:most])
    if errors == "slow":
        paths = [slow_corner(net, budget, rng) for _ in paths[:8]]
    for path in paths:
        run = pp_robust.simulate(net, as_actual(net, path), window=int(rng.integers(1, 4)))
        assert run.summary["shed_mwh"] + run.summary["surplus_mwh"] < 1e-5, path
        assert not run.period["left_ranges"].any()
    return len(paths)


def check_prices(seed, errors):
    net, rng = path_market(seed, errors == "slow"), np.random.default_rng(seed)
    result = audited(net)
    assert result.settlement.groupby("period")["amount"].sum().abs().max() < 1e-5

    def slopes(change):
        """One-sided, since a price may lie at a kink."""
        found = []
        for step in (STEP, -STEP):
            change(step)
            other = pp_robust.clear(net)
            found.append((other.cost - result.cost) / step)
            assert (wide(other.unit, "on", et="gen") == wide(result.unit, "on", et="gen")).all()
        change(0.0)
        return min(found) - 0.02, max(found) + 0.02

    bus, period = int(rng.integers(3)), int(rng.integers(PERIODS))
    when, infeed = np.arange(PERIODS) == period, pp.create_sgen(net, bus, 0.0)
    low, high = slopes(
        lambda mw: pp_robust.set_profile(net, "sgen", "p_mw", pd.DataFrame({infeed: -mw * when}))
    )
    assert low <= wide(result.bus, "lmp", by="bus")[period, bus] <= high
    if errors == "free":
        width = net.load["uncertainty_mw"][0]
        low, high = slopes(
            lambda mw: pp_robust.set_profile(
                net, "load", "uncertainty_mw", pd.DataFrame({0: width + mw * when})
            )
        )
        charged = result.settlement.query("et == 'load' and item == 'uncertainty'")["amount"]
        assert low <= -charged.iloc[period] / width <= high


def check_order(seed, errors="slow"):
    """A ramp on the errors can only help, and the proof for large sets finds the same."""
    two_stage = pp_robust.clear(path_market(seed), recourse="two_stage", storage_reserve="horizon")
    free, slow = (pp_robust.clear(path_market(seed, own)) for own in (False, True))
    assert two_stage.cost - 1e-4 <= slow.cost <= free.cost + 1e-4
    if slow.robust:
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(adversary, "_FEW_VERTICES", 0)
            patch.setattr(adversary.Adversary, "search", lambda *_: [])
            again = audited(path_market(seed, True), shortage_price=None)
        assert again.path_robust and again.cost == pytest.approx(slow.cost)


@pytest.mark.parametrize("errors", ERRORS)
@seeded(2)
@given(seed=st.integers(0, 10**6))
def test_real_time_follows_the_corners_without_foresight(errors, seed):
    check_followed(seed, errors, None if EFFORT > 1 else 3)


@pytest.mark.parametrize("errors", ERRORS)
@seeded(3)
@given(seed=st.integers(0, 10**6))
def test_prices_are_finite_differences(errors, seed):
    check_prices(seed, errors)


@seeded(3)
@given(seed=st.integers(0, 10**6))
def test_slow_errors_cost_between_two_stage_and_multistage(seed):
    check_order(seed)
