"""Running one of the audit's LPs."""

import highspy
from highspy import HighsModelStatus as Status


def solve(lp: highspy.Highs, *settled: Status) -> Status:
    """Unless optimal or `settled`, it is loaded anew: a grown LP keeps its first scaling."""
    lp.run()
    for method in ("simplex", "ipm"):
        if lp.getModelStatus() in (Status.kOptimal, *settled):
            break
        lp.passModel(lp.getLp())
        lp.setOptionValue("solver", method)
        lp.run()
        lp.setOptionValue("solver", "choose")
    return lp.getModelStatus()
