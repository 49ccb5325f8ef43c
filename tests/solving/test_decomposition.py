"""The search by unit, forced on small nets: against the direct search, and against brute force."""

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pp_robust
from pp_robust.solving.search import Search
from tests.support.brute_force import brute_force
from tests.support.effort import seeded
from tests.support.nets import audited
from tests.support.random_market import random_market, to_net
from tests.support.whole_market import whole_market

pytestmark = pytest.mark.filterwarnings("ignore::pp_robust.MarketWarning")

SEEDS = st.integers(0, 10**6)


def by_unit(net, **options):
    """The result, and the bound and cost that the decomposition had reached by itself."""
    reached, search = [], Search._commit_by_unit

    def watched(self, *arguments):
        search(self, *arguments)
        reached.append((self._known.bound, self._known.best and self._known.best.cost))

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Search, "_commit_by_unit", watched)
        return audited(net, decomposition=True, **options), reached


def check_against_brute_force(seed, _=None):
    market = random_market(seed)
    least = brute_force(market)
    if least is None:
        with pytest.raises(pp_robust.InfeasibleError):
            pp_robust.clear(to_net(market), decomposition=True)
        return
    result, reached = by_unit(to_net(market))
    assert result.cost == pytest.approx(least, rel=1e-6)
    for bound, cost in reached:
        assert bound <= least + 1e-6 * abs(least)
        assert cost is None or cost >= least - 1e-6 * abs(least)


def check_against_the_direct_search(seed, recourse):
    net = whole_market(seed, "day_ahead")
    try:
        direct = pp_robust.clear(net, decomposition=False, mip_gap=0, recourse=recourse)
    except pp_robust.InfeasibleError:
        return
    if "loss_mw" in direct.period:
        by_unit(net, mip_gap=0.01, recourse=recourse)  # its cost depends on the loss factors
        return
    result, _ = by_unit(net, mip_gap=0.01, recourse=recourse)
    rounding = 1e-6 * abs(direct.cost) + direct.cost_error + result.cost_error
    assert result.cost - result.gap * abs(result.cost) <= direct.cost + rounding
    assert direct.cost - rounding <= result.cost
    assert result.status == "optimal"
    if result.unit["on"].equals(direct.unit["on"]) and recourse == "two_stage":
        assert result.bus["lmp"].tolist() == pytest.approx(direct.bus["lmp"], abs=1e-3, nan_ok=True)


@seeded(5)
@given(SEEDS)
def test_the_bound_never_passes_the_optimum(seed):
    check_against_brute_force(seed)


@seeded(3)
@given(SEEDS, st.sampled_from(["two_stage", "multistage"]))
def test_it_agrees_with_the_direct_search_whatever_the_features(seed, recourse):
    check_against_the_direct_search(seed, recourse)


def test_the_decomposition_alone_closes_the_six_bus_day():
    result, reached = by_unit(pp_robust.cases.six_bus(), mip_gap=0.01)
    [(bound, cost)] = reached
    # Above the LP relaxation's 89,228.52, and below the optimum.
    assert 89_230 < bound < 89_798.26 <= cost + 0.01
    assert cost == pytest.approx(result.cost)
    assert (result.status, result.robust) == ("optimal", True)


def test_the_number_of_threads_changes_no_table():
    options = {"decomposition": True, "mip_gap": 0.01, "pricing": "convex_hull"}
    one, three = (pp_robust.clear(pp_robust.cases.six_bus(), threads=n, **options) for n in (1, 3))
    for name, table in one.tables.items():
        pd.testing.assert_frame_equal(table, three.tables[name], check_exact=True)
