"""The proofs of one period, against trying every vertex, on sets too large for the brute force."""

import dataclasses
import itertools

import numpy as np
import pandapower.networks as networks
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pp_robust.recourse.deviations import adversary, branching, exact
from pp_robust.recourse.deviations.headroom import Following, Headroom, Layout
from pp_robust.recourse.deviations.part import Part
from pp_robust.recourse.deviations.pooled import pooled_rule
from pp_robust.recourse.deviations.projection import failing_corners
from pp_robust.recourse.deviations.proportional import proportional_trouble
from pp_robust.recourse.deviations.rules import rule
from pp_robust.recourse.deviations.slack import SlackProblem
from pp_robust.solving.clock import Clock
from pp_robust.uncertainty.budget import BudgetSet
from pp_robust_converters.net.convert import to_market_model
from tests.support.effort import seeded


@pytest.fixture(scope="module")
def layout():
    net = networks.case30()
    net.load.loc[[1, 5, 9, 13, 17, 19], "uncertainty_mw"] = 1.0
    return Layout(to_market_model(net, None, 5, 1.0)[0])


def widened(headroom, scale):
    own = headroom.deviations
    return dataclasses.replace(
        headroom, deviations=BudgetSet(scale * own.above, scale * own.below, own.budget)
    )


def coverable(slack, headroom):
    slack.use(headroom)
    return all(slack.certificate(point) is None for point in headroom.deviations.vertices())


def at_the_edge(layout, seed, follows=False):
    """A headroom, and two close scales of its set between which some vertex starts to fail."""
    rng, slack = np.random.default_rng(seed), SlackProblem(layout, elastic=follows)
    sides = rng.uniform(1, 3, (2, 6)) * (rng.random((2, 6)) < 0.85)
    reserves = rng.uniform(0, 12, (2, len(layout.provider_node)))
    reserves[0, 0] = np.inf if seed % 3 == 0 else reserves[0, 0]
    margins = rng.uniform(2, 25, (2, len(layout.branch_island)))
    deviations = BudgetSet(*sides, rng.choice([1, 1.5, 2, 6]))
    headroom = Headroom(deviations, *reserves, *margins, excused=0.5 * (seed % 4 == 1))
    if follows:
        shares = rng.dirichlet(np.ones(len(layout.provider_node))) / 2
        following = Following.of(layout, shares, rng.random(6) < 0.7)
        headroom = dataclasses.replace(headroom, following=following)
    low, high = 0.0, 32.0
    for _ in range(14):
        middle = (low + high) / 2
        low, high = (middle, high) if coverable(slack, widened(headroom, middle)) else (low, middle)
    return headroom, low, high


def check_edge(layout, seed, follows, patch):
    headroom, low, high = at_the_edge(layout, seed, follows)
    wide, too_wide = widened(headroom, low), widened(headroom, 1.001 * high)
    slack = SlackProblem(layout, elastic=follows)
    slack.use(too_wide)
    assert exact.worst_point(layout, widened(headroom, 0.999 * low), Clock()) is None
    assert slack.certificate(exact.worst_point(layout, too_wide, Clock())) is not None
    if not follows:
        assert len(proportional_trouble(layout, too_wide))
        assert not len(proportional_trouble(layout, widened(headroom, low / 30)))

    patch(adversary, "_FEW_VERTICES", 0)
    patch(adversary, "_MOST_PARTS", np.inf)
    # Without signals of its own a rule is weak, and the parts must do the work.
    for signals in (rule._MOST_SIGNALS, 0):
        patch(rule, "_MOST_SIGNALS", signals)
        assert adversary.Adversary(layout, Clock()).prove(wide) is None
        assert adversary.Adversary(layout, Clock()).prove(too_wide)


@pytest.mark.parametrize("seed", range(10))
def test_the_rules_and_the_milp_are_exact_at_the_edge(layout, seed, monkeypatch):
    check_edge(layout, seed, seed >= 7, monkeypatch.setattr)


@pytest.mark.parametrize("budget", [0.5, 1, 2.25, 3, 4])
def test_the_parts_of_a_set_have_all_its_vertices_and_stay_inside(budget):
    deviations = BudgetSet(np.array([1.0, 2, 0, 4]), np.array([3.0, 0, 5, 4]), budget)
    whole, vertices = Part.whole(deviations), np.array(list(deviations.vertices()))
    for source, upward in ((0, True), (0, False), (1, True), (2, False)):
        parts = list(whole.split(source, upward))
        assert np.any([part.holds(vertices) for part in parts], axis=0).all()
        for part in parts:
            assert whole.holds(part.fixed + np.array(list(part.rest.vertices()))).all()
            assert not part.holds(vertices).all()


@seeded(40)
@given(st.integers(0, 10**6), st.sampled_from([0.25, 1, 1.5, 2, 3.75, 4, np.inf]))
def test_the_worst_point_of_a_budget_set_beats_a_fine_grid(seed, budget):
    rng = np.random.default_rng(seed)
    above, below = rng.uniform(1, 5, (2, 4)) * (rng.random((2, 4)) < 0.7)
    weights, deviations = rng.normal(size=4), BudgetSet(above, below, budget)
    shares = np.array(list(itertools.product(np.linspace(-1, 1, 9), repeat=4)))
    shares = shares[np.abs(shares).sum(axis=1) <= budget]
    best = (shares * np.where(shares > 0, above, below) @ weights).max()
    vertices = np.array(list(deviations.vertices()))
    assert len(vertices) == deviations.vertex_count()
    assert (vertices @ weights).max() == pytest.approx(best)
    assert deviations.largest(weights) == pytest.approx(best)
    assert deviations.worst_point(weights) @ weights == pytest.approx(best)


@pytest.mark.parametrize("seed", range(4))
def test_a_projection_proves_a_single_tight_branch_and_no_more(layout, seed, monkeypatch):
    rng, slack = np.random.default_rng(seed), SlackProblem(layout)
    branch = int(np.ptp(layout.source_factors, axis=1).argsort()[-1 - seed])
    margins = np.full((2, len(layout.branch_island)), 60.0)
    margins[:, branch] = 0.5
    reserves = rng.uniform(2, 12, (2, len(layout.provider_node)))
    headroom = Headroom(BudgetSet(*rng.uniform(1, 3, (2, 6)), 2), *reserves, *margins, seed % 2 / 4)
    low, high = 0.0, 32.0
    for _ in range(12):
        middle = (low + high) / 2
        low, high = (middle, high) if coverable(slack, widened(headroom, middle)) else (low, middle)
    assert low > 0
    assert failing_corners(layout, widened(headroom, low), branch, Clock()) is None
    too_wide = widened(headroom, 1.001 * high)
    slack.use(too_wide)
    assert slack.certificate(failing_corners(layout, too_wide, branch, Clock())[0]) is not None
    # The margins of the other branches keep a wrong choice of branch from proving anything.
    assert failing_corners(layout, too_wide, (branch + 1) % margins.shape[1], Clock()) is not None

    monkeypatch.setattr(adversary, "_FEW_VERTICES", 0)
    monkeypatch.setattr(branching, "_PATIENCE", 3)
    assert adversary.Adversary(layout, Clock()).prove(widened(headroom, low)) is None
    assert adversary.Adversary(layout, Clock()).prove(too_wide)


@pytest.mark.parametrize("seed", [0, 2, 3, 4, 6])
def test_a_pooled_rule_is_found_well_inside_the_edge_and_never_beyond(layout, seed):
    headroom, low, high = at_the_edge(layout, seed)
    tight = np.arange(8)
    assert pooled_rule(layout, widened(headroom, 0.7 * low), tight, Clock()) is not None
    assert pooled_rule(layout, widened(headroom, 1.001 * high), tight, Clock()) is None
