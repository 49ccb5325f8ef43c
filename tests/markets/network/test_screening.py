"""Limits after contingencies that are found by a screen, against all of them listed at once."""

import copy

import numpy as np
import pandapower as pp
import pandapower.networks as networks
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pp_robust
from pp_robust.formulation import screening
from pp_robust.markets.infeasibility import bottleneck
from pp_robust.recourse.deviations.unlisted import Unlisted
from pp_robust.solving import cores
from pp_robust.solving.dual_face import DualFace
from pp_robust.verification.facts import limits
from pp_robust_converters.model import outage_factors, pairs, secured
from tests.markets.network.test_random_grids import check_grid, check_losses, check_proofs
from tests.support.effort import seeded
from tests.support.grid_market import grid_market, to_net
from tests.support.nets import add_gen, add_line, audited, empty_net

pytestmark = pytest.mark.filterwarnings("ignore::pp_robust.MarketWarning")


def screen_all(patch, seed=0):
    """Also with no room for a list, and in turn with factors that are not kept."""
    patch.setattr(secured, "FEW_PAIRS", 0)
    patch.setattr(limits, "FEW_PAIRS", 0)
    patch.setattr(secured, "MOST_LIMITS", 0)
    patch.setattr(outage_factors, "_BLOCK", 2 + 5 * (seed % 3))
    patch.setattr(pairs, "KEPT_FACTORS", seed % 2 * 10**6)


def meshed(seed):
    """Thirty buses, with emergency limits low enough to bind for deviations too."""
    net, rng = networks.case30(), np.random.default_rng(seed)
    net.poly_cost["cp2_eur_per_mw2"] = 0.0
    net.poly_cost["cp1_eur_per_mw"] = rng.uniform(10, 60, len(net.poly_cost))
    net.line["max_loading_percent_nminus1"] = rng.uniform(110, 160, len(net.line))
    net.line["max_loading_percent"] = 140.0
    if seed % 4 == 3:
        net.line["emergency_violation_price"] = rng.uniform(30, 300, len(net.line))
    loads = pd.DataFrame(np.outer([0.7, 0.95], net.load["p_mw"]) * rng.uniform(0.8, 1.2, 20))
    pp_robust.set_profile(net, "load", "p_mw", loads)
    net.load.loc[rng.choice(20, 9, replace=False), "uncertainty_percent"] = 30.0
    if seed % 3 == 2:
        pp_robust.create_outage(net, "line", int(rng.integers(8)), 1, 2)
    pp_robust.create_contingencies(net, {"line": net.line.index}, islanding=False)
    return net, {"budget": (2.5, 9)[seed % 2], "shortage_price": 400, "mip_gap": 0}


def assert_same_tables(net, seed, **options):
    other = copy.deepcopy(net)
    try:
        listed = pp_robust.clear(net, **options)
    except pp_robust.InfeasibleError:
        listed = None
    with pytest.MonkeyPatch.context() as patch:
        screen_all(patch, seed)
        if listed is None:
            with pytest.raises(pp_robust.InfeasibleError):
                pp_robust.clear(other, **options)
            return None
        screened = audited(other, **options)
    assert (screened.cost, screened.robust) == (pytest.approx(listed.cost), listed.robust)
    for column in ("lmp", "ump_up", "ump_down"):
        if column == "lmp" or listed.period["price_unique"].all():
            assert screened.bus[column].to_numpy() == pytest.approx(
                listed.bus[column].to_numpy(), abs=1e-4, nan_ok=True
            )
    assert screened.period["price_unique"].equals(listed.period["price_unique"])
    return listed, screened


@seeded(4)
@given(seed=st.integers(0, 10**6))
def test_cost_and_prices_are_those_of_the_lp_in_angles(seed):
    with pytest.MonkeyPatch.context() as patch:
        screen_all(patch, seed)
        check_grid(seed, "day_ahead")


@seeded(1)
@given(seed=st.integers(0, 10**6))
def test_with_losses_and_with_no_vertex_tried(seed):
    with pytest.MonkeyPatch.context() as patch:
        screen_all(patch, seed)
        check_losses(seed, "day_ahead")
        check_proofs(seed, "day_ahead", patch.setattr)


@pytest.mark.parametrize("options", [{"pricing": "relaxed"}, {"recourse": "multistage"}], ids=str)
@seeded(2)
@given(seed=st.integers(0, 10**6))
def test_other_options_give_the_same(options, seed):
    assert_same_tables(to_net(grid_market(seed, "day_ahead")), seed, **options)


@pytest.mark.parametrize("seed", range(4))
def test_a_meshed_grid_has_the_same_prices_and_binding_pairs(seed):
    net, options = meshed(seed)
    listed, screened = assert_same_tables(net, seed, **options)
    assert len(listed.outage_branch)
    if listed.period["price_unique"].all():
        pd.testing.assert_frame_equal(screened.outage_branch, listed.outage_branch, atol=1e-4)


def test_a_proof_finds_the_limits_that_only_a_deviation_reaches(monkeypatch):
    net, options = meshed(1)
    net.load["uncertainty_percent"] *= 2
    monkeypatch.setattr(screening, "_NEARLY_FULL", 1.0)
    listed, _ = assert_same_tables(net, 1, **options)
    screen_all(monkeypatch)
    monkeypatch.setattr(Unlisted, "kept", lambda *_: True)
    assert pp_robust.clear(net, **options).cost < listed.cost - 1
    assert "recourse" in set(pp_robust.verify(net).findings["check"])


def test_the_number_of_threads_changes_nothing(monkeypatch):
    screen_all(monkeypatch)
    results = []
    for threads in (1, 3):
        net, options = meshed(0)
        with cores.using(threads):
            results.append(pp_robust.clear(net, **options))
    for table in ("bus", "unit", "outage_branch", "worst_point"):
        one, other = (getattr(own, table) for own in results)
        pd.testing.assert_frame_equal(one, other, check_exact=True)


def test_paths_are_checked_against_unlisted_limits(monkeypatch):
    net, options = meshed(0)
    net.load["uncertainty_percent"] = 90.0
    pp_robust.clear(net, **options)
    listed = pp_robust.check_paths(net).scale
    screen_all(monkeypatch)
    assert 0 < listed < 1
    assert pp_robust.check_paths(net).scale == pytest.approx(listed, abs=1e-5)


def test_a_traditional_reserve_is_delivered_within_unlisted_limits(monkeypatch):
    net, options = meshed(0)
    net.load["uncertainty_percent"] = 60.0
    listed = pp_robust.compare_reserve(net, **options).delivery
    screen_all(monkeypatch)
    screened = pp_robust.compare_reserve(net, **options).delivery
    assert listed["uncovered_mw"].max() > 0.1
    assert screened["uncovered_mw"].tolist() == pytest.approx(listed["uncovered_mw"].tolist())


@pytest.mark.parametrize("seed", [0, 2])
def test_the_audit_finds_what_an_unlisted_limit_leaves_uncovered(seed, monkeypatch):
    """The result is that of looser limits. Both audits try all vertices."""
    net, options = meshed(seed)
    net.load["uncertainty_percent"] *= 3
    pp_robust.clear(net, **options | {"budget": 1})
    net.line["max_loading_percent_nminus1"] *= 0.6

    def uncovered():
        findings = pp_robust.verify(net).findings
        return findings[findings["check"] == "recourse"]["amount"].tolist()

    listed = uncovered()
    monkeypatch.setattr(limits, "FEW_PAIRS", 0)
    assert "outage_overload" in set(pp_robust.verify(net).findings["check"])
    monkeypatch.setattr(limits, "telling_pairs", lambda case, after, reported: reported)
    assert listed and uncovered() == pytest.approx(listed, abs=1e-4)


def test_a_bottleneck_after_an_outage_is_named_without_a_commitment(monkeypatch):
    net = networks.case30()
    net.line["max_loading_percent_nminus1"] = 60.0
    net.line["max_loading_percent"] = 200.0
    pp_robust.create_contingencies(net, {"line": net.line.index}, islanding=False)
    with pytest.raises(pp_robust.InfeasibleError) as usual:
        pp_robust.clear(net)
    screen_all(monkeypatch)
    monkeypatch.setattr(bottleneck, "LARGE", 0)
    with pytest.raises(pp_robust.InfeasibleError, match=r"only add to that.*after the") as quick:
        pp_robust.clear(net)
    assert quick.value.mw == pytest.approx(usual.value.mw)
    # Lines 9 and 39 share the flow to one bus, and either may be named.
    named = [{own[1] for own in error.value.limits} - {9, 39} for error in (quick, usual)]
    assert named[0] == named[1] != set()


def test_twin_limits_share_their_price_as_levelling_alone_would_have_it(monkeypatch):
    net = empty_net(2)
    add_gen(net, 0, 10.0, high=300.0)
    add_gen(net, 1, 40.0, high=300.0)
    pp.create_load(net, 1, 250.0)
    for ends in ((0, 1), (1, 0), (0, 1)):
        add_line(net, *ends, limit=60.0)
    pp_robust.create_contingencies(net, {"line": net.line.index})
    tied = audited(net).outage_branch
    # A MW more on all six limits lets 2 MW more pass, and each of those saves 30.
    assert tied["shadow_price"].tolist() == pytest.approx([10.0] * 6)
    monkeypatch.setattr(DualFace, "tie_twins", lambda *_: None)
    pd.testing.assert_frame_equal(pp_robust.clear(net).outage_branch, tied)
