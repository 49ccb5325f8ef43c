"""Running one of the audit's LPs."""

import highspy
from highspy import HighsModelStatus as Status

from pp_robust.solving.threads import run_small


def solve(lp: highspy.Highs, *settled: Status) -> Status:
    """Unless optimal or `settled`, it is loaded anew: a grown LP keeps its first scaling."""
    run_small(lp)
    for method in ("simplex", "ipm"):
        if lp.getModelStatus() in (Status.kOptimal, *settled):
            break
        lp.passModel(lp.getLp())
        lp.setOptionValue("solver", method)
        run_small(lp)
        lp.setOptionValue("solver", "choose")
    return lp.getModelStatus()
