"""The model and the audit, two readings of the docs, agree on random markets."""

import pytest
from hypothesis import Phase, given, reject
from hypothesis import strategies as st

import pp_robust
from pp_robust.verification import verify
from tests.support.effort import seeded
from tests.verification.random_nets import random_market


@pytest.mark.filterwarnings("ignore::pp_robust.MarketWarning")
@seeded(5, phases=[Phase.generate])
@given(seed=st.integers(0, 2**32))
def test_whatever_clears_passes_the_audit(seed):
    net, options = random_market(seed)
    try:
        pp_robust.clear(net, **options)
    except pp_robust.InfeasibleError:
        reject()
    report = verify(net)
    assert report.ok, report
