"""Running one of the audit's LPs."""

import highspy
from highspy import HighsModelStatus as Status


def solve(lp: highspy.Highs) -> Status:
    """An LP that has grown keeps its first scaling, on which it can fail. So it is loaded anew."""
    lp.run()
    for method in ("simplex", "ipm"):
        if lp.getModelStatus() in (Status.kOptimal, Status.kInfeasible):
            break
        lp.passModel(lp.getLp())
        lp.setOptionValue("solver", method)
        lp.run()
        lp.setOptionValue("solver", "choose")
    return lp.getModelStatus()
