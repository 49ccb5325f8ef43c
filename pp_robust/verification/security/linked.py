"""Storage and ramps, which tie the periods of the security market together."""

import numpy as np

from pp_robust.verification.checks.dispatch import check_ramps
from pp_robust.verification.checks.steps import LESS, MORE, Steps, keep_energy
from pp_robust.verification.checks.storage import check_storage
from pp_robust.verification.facts.storage import read_storage
from pp_robust.verification.facts.timing import Rule
from pp_robust.verification.report import Log
from pp_robust.verification.security.awards import keep_awards
from pp_robust.verification.security.case import Security
from pp_robust.verification.tolerances import AT_LIMIT_MW
from pp_robust_converters.arrays import Flags


def check_links(case: Security, log: Log) -> None:
    check_storage(case, log)
    if case.ramped:
        check_ramps(case, log)


def linked(case: Security) -> Flags:
    """Where another period has a say in an element's power."""
    tied = read_storage(case.inputs, case.elements).spread(1, case.p) > 0
    tied |= case.products.sellers
    for rule in _ramps(case):
        reached = rule.headroom(case.p) <= AT_LIMIT_MW
        tied |= reached
        tied[:-1] |= reached[1:] & (rule.before != 0)
    return tied


def keep_links(case: Security, steps: Steps) -> None:
    keep_energy(case, steps, read_storage(case.inputs, case.elements))
    for rule in _ramps(case):
        terms = [(MORE, 0, rule.now), (LESS, 0, -rule.now)]
        terms += [(MORE, 1, rule.before), (LESS, 1, -rule.before)]
        steps.restrict(np.asarray(rule.headroom(case.p) <= steps.near), list(terms))

    keep_awards(case, steps)


def _ramps(case: Security) -> list[Rule]:
    return [rule for rule in case.rules if rule.reserve is None and case.ramped]
