"""How many random cases the tests try. `make test-long` sets PP_ROBUST_TEST_EFFORT to try more."""

import os

from hypothesis import HealthCheck, settings

EFFORT = int(os.environ.get("PP_ROBUST_TEST_EFFORT", "1"))


def seeded(examples, **more):
    """Hypothesis settings that give the same cases in every run, however slow the machine."""
    return settings(
        max_examples=examples * EFFORT,
        derandomize=True,
        deadline=None,
        database=None,
        suppress_health_check=list(HealthCheck),
        **more,
    )


def some(cases, count):
    return list(cases)[: count * EFFORT]
