"""What every market with uncertainty states: its intervals, and what it leaves uncovered."""

from collections.abc import Iterable

import numpy as np

from pp_robust.verification.facts.case import WAYS, Case
from pp_robust.verification.report import Labels, Log
from pp_robust.verification.tolerances import MW
from pp_robust_converters.arrays import Flags, Floats


def check_claims(
    case: Case,
    log: Log,
    labels: Labels,
    reported: Iterable[Floats],
    expected: Iterable[Floats],
    listed: Flags | bool = True,
) -> None:
    """The intervals come up, and then down."""
    for way, own, wanted in zip(WAYS, reported, expected, strict=True):
        log.differs("interval", f"{way}_mw", own, wanted, MW, labels, listed)
    short = case.shed.sum(axis=1) + case.uncovered
    log.exceeds("robust", short, MW, None, "called robust, with {} MW short", case.robust)
    message = "{} MW are uncovered, but that has no price"
    log.exceeds("uncovered", case.uncovered, MW, None, message, np.isinf(case.penalty))
