"""The proofs of one period, against trying every vertex, on sets too large for the brute force."""

import dataclasses
import itertools

import numpy as np
import pandapower.networks as networks
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pp_robust.recourse.deviations import exact
from pp_robust.recourse.deviations.headroom import Headroom, Layout
from pp_robust.recourse.deviations.proportional import proportional_trouble
from pp_robust.recourse.deviations.rules.box import BoxRule
from pp_robust.recourse.deviations.rules.budgeted import BudgetedRule
from pp_robust.recourse.deviations.rules.groups import grouped_providers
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


@pytest.mark.parametrize("seed", range(10))
def test_proofs_are_sound_and_the_milp_is_exact_at_the_edge(layout, seed):
    rng, slack = np.random.default_rng(seed), SlackProblem(layout)
    sides = rng.uniform(1, 3, (2, 6)) * (rng.random((2, 6)) < 0.85)
    reserves = rng.uniform(0, 12, (2, len(layout.provider_node)))
    reserves[0, 0] = np.inf if seed % 3 == 0 else reserves[0, 0]
    margins = rng.uniform(2, 25, (2, len(layout.branch_island)))
    deviations = BudgetSet(*sides, rng.choice([1, 1.5, 2, 6]))
    headroom = Headroom(deviations, *reserves, *margins, excused=0.5 * (seed % 4 == 1))
    low, high = 0.0, 32.0
    for _ in range(14):
        middle = (low + high) / 2
        low, high = (middle, high) if coverable(slack, widened(headroom, middle)) else (low, middle)

    assert exact.worst_point(layout, widened(headroom, 0.999 * low), Clock()) is None
    too_wide = widened(headroom, 1.001 * high)
    slack.use(too_wide)
    assert slack.certificate(exact.worst_point(layout, too_wide, Clock())) is not None
    assert len(proportional_trouble(layout, too_wide))
    for kind, groups in itertools.product((BoxRule, BudgetedRule), (3, None)):
        members = grouped_providers(layout, headroom, slack.watched, groups)
        assert not kind(layout, too_wide, members, slack.watched).exists(Clock())
        assert kind(layout, widened(headroom, low / 4), members, slack.watched).exists(Clock())
    assert not len(proportional_trouble(layout, widened(headroom, low / 30)))


@pytest.mark.parametrize("seed", range(4))
def test_on_a_box_the_small_rule_proves_as_much_as_the_general_one(layout, seed):
    rng, tight = np.random.default_rng(seed), np.arange(5)
    sides = rng.uniform(1, 3, (2, 6)) * (rng.random((2, 6)) < 0.7)
    reserves = rng.uniform(0, 12, (2, len(layout.provider_node)))
    margins = rng.uniform(2, 25, (2, len(layout.branch_island)))
    headroom = Headroom(BudgetSet(*sides, 6), *reserves, *margins, excused=0.0)
    members = grouped_providers(layout, headroom, tight, None)

    def proves(kind, scale):
        return kind(layout, widened(headroom, scale), members, tight).exists(Clock())

    low, high = 0.0, 32.0
    for _ in range(12):
        middle = (low + high) / 2
        low, high = (middle, high) if proves(BoxRule, middle) else (low, middle)
    assert low > 0 and proves(BudgetedRule, low) and not proves(BudgetedRule, high)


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
