"""On a large grid, the few pairs of branch and outage that the checks of the forecast need."""

from typing import TYPE_CHECKING

import numpy as np

from pp_robust.verification.facts.aftermath import Aftermath
from pp_robust_converters.arrays import Flags

if TYPE_CHECKING:
    from pp_robust.verification.facts.case import Case

_AT_ONCE = 128  # branches
_FULL_MW = 1e-5


def telling_pairs(case: "Case", after: Aftermath, reported: Flags) -> Flags:
    """Branches by outages. Every pair is tried in every period. Kept are the `reported` ones,
    those at their limit, and each branch's worst of the others: if that holds, all do."""
    kept = reported.copy()
    for start in range(0, len(kept), _AT_ONCE):
        branches = np.arange(start, min(start + _AT_ONCE, len(kept)))
        worst = np.full(kept[branches].shape, -np.inf)
        for period, flow in enumerate(np.nan_to_num(case.flow)):
            flows = after.flows(period, flow, branches)
            excess = np.abs(flows) - after.limit[period, branches, None]
            excess[~after.counted(period, branches)] = -np.inf
            np.maximum(worst, excess, out=worst)
            full = np.flatnonzero(excess.max(axis=1) > -_FULL_MW)
            at, outage = np.nonzero(np.abs(excess[full]) < _FULL_MW)
            at = branches[full[at]]
            # An outage that does nothing to a branch only repeats its limit, so one stands for all.
            rows = after.rows(case.topology.number[period], at, outage)
            moved = np.asarray(abs(rows).sum(axis=1)).ravel() > 1 + 1e-9
            first = np.unique(at[~moved], return_index=True)[1]
            kept[at[moved], outage[moved]] = kept[at[~moved][first], outage[~moved][first]] = True
        worst[reported[branches]] = -np.inf
        kept[branches, worst.argmax(axis=1)] |= worst.max(axis=1) > -np.inf
    return kept
