"""What a case may hold that changes MATPOWER's OPF and is not in the net."""

from typing import Any

import numpy as np

from pp_robust_converters.errors import listing
from pp_robust_converters.readers.matpower.branches import angle_limits, tap_ratios
from pp_robust_converters.readers.matpower.case import Case
from pp_robust_converters.readers.matpower.columns import COLUMNS

_LABELS = {"bus_name", "gen_name", "branch_name", "dcline_name", "gentype", "genfuel"}
_DESCRIPTIVE = {"version", "baseMVA", "areas", "name"}
_RESULTS = {"order", "et", "success", "iterations", "f", "x", "om", "mu", "raw", "cost"}
_RESULTS |= {"var", "lin", "nle", "nli", "nln", "qdc", "nlc"}
_MEANINGS = {
    "A": "user constraints",
    "N": "user costs",
    "reserves": "zonal reserves",
    "if": "interface limits",
    "softlims": "soft limits",
    "userfcn": "extensions",
}


def note_omissions(case: Case) -> None:
    _note_angle_limits(case)
    _note_dcline_losses(case)
    _note_unread_fields(case)


def _note_angle_limits(case: Case) -> None:
    """Only those that can bind before the branch's rating does."""
    branch = case.branch
    (low, high), shift = angle_limits(branch), branch["SHIFT"]
    rate_pu = branch.if_given("RATE_A") / case.base_mva
    swing = np.degrees(rate_pu * np.abs(branch["BR_X"]) * tap_ratios(branch))
    swing[np.isnan(swing)] = np.inf
    binds = ((low > shift - swing) | (high < shift + swing)) & case.live(branch)
    if binds.any():
        case.notes.append(
            f"Angle-difference limits are left out. In {branch.rows(binds)} they are tighter "
            "than RATE_A, so MATPOWER's OPF may cost more. Clear with angle_limits=True to "
            "keep them."
        )


def _note_dcline_losses(case: Case) -> None:
    dcline = case.dcline
    fixed, flow = dcline["LOSS0"] != 0, dcline["PF"]
    backward = (dcline.limit("PMIN") < 0) | (flow < 0)
    differs = (backward & (fixed | (dcline["LOSS1"] != 0))) | (fixed & (flow == 0))
    if (differs := differs & case.live(dcline)).any():
        case.notes.append(
            f"The lossy dcline in {dcline.rows(differs)} is idle or may run backward. There "
            "pandapower takes the loss at the from bus, and MATPOWER takes LOSS0 + LOSS1 * PF at "
            "the to bus."
        )


def _note_unread_fields(case: Case) -> None:
    filled = {str(name).split(".")[0] for name, value in case.fields.items() if _filled(value)}
    unread = sorted(filled - {*COLUMNS, *_LABELS, *_DESCRIPTIVE, *_RESULTS})
    named = [
        f"mpc.{name} ({_MEANINGS[name]})" if name in _MEANINGS else f"mpc.{name}" for name in unread
    ]
    if named:
        case.notes.append(f"These fields are left out: {listing(named, most=20)}.")


def _filled(value: Any) -> bool:
    if hasattr(value, "shape"):
        return 0 not in value.shape
    return bool(len(value)) if hasattr(value, "__len__") else value is not None
