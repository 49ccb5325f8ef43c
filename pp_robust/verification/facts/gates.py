"""Interfaces and limits on angle differences, and what the results say of them."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse

from pp_robust.verification.facts.branches import branch_column
from pp_robust.verification.facts.inputs import BRANCHES
from pp_robust.verification.facts.stored import Sheet, positions
from pp_robust.verification.report import Labels
from pp_robust_converters.arrays import Floats

if TYPE_CHECKING:
    from pp_robust.verification.facts.case import Case

_INTERFACE = "market_interface"


@dataclass(frozen=True)
class Gates:
    """low <= weights @ flows <= high. One without a row in the `sheet` has no price."""

    labels: Labels
    weights: sparse.csr_matrix
    low: Floats
    high: Floats
    violation_price: Floats
    sheet: Sheet


def read_gates(case: "Case") -> list[Gates]:
    found = []
    if len(case.inputs.table(_INTERFACE)) or len(case.stored.table("interface")):
        found.append(_interfaces(case))
    if case.stored.flag("angle_limits") or len(case.stored.table("angle_limit")):
        found.append(_angles(case))
    return found


def _interfaces(case: "Case") -> Gates:
    inputs, branches = case.inputs, case.grid.branches
    live = inputs.flags(_INTERFACE, "in_service", True)
    names = inputs.table(_INTERFACE).reindex(columns=["name"])["name"].astype(str).to_numpy()[live]
    terms = inputs.table("market_interface_term").reindex(columns=["interface", "branch"])
    gate = positions(terms.astype(str), {"interface": names})
    keys, elements = inputs.keyed(BRANCHES), inputs.labels(BRANCHES)
    named = elements[np.array([keys[key] for key in terms["branch"][gate >= 0]], np.int64)]
    # A trafo3w's first row is its high-voltage winding.
    rows = list(zip(branches.labels.et, branches.labels.element, strict=True))
    branch = [rows.index(key) for key in zip(named.et, named.element, strict=True)]
    entries = inputs.static("market_interface_term", "weight")[gate >= 0], (gate[gate >= 0], branch)
    labels = inputs.labels([_INTERFACE])[live]
    return Gates(
        labels,
        sparse.csr_matrix(entries, (len(labels), len(rows))),
        inputs.varying(_INTERFACE, "min_mw", -np.inf)[:, live],
        inputs.varying(_INTERFACE, "max_mw", np.inf)[:, live],
        inputs.varying(_INTERFACE, "violation_price", np.inf)[:, live],
        case.stored.sheet("interface", case.periods, labels, {"element": labels.element}),
    )


def _angles(case: "Case") -> Gates:
    branches, carrying = case.grid.branches, case.topology.carrying
    degrees = np.array(
        [
            branch_column(case.inputs, branches, "min_angle_degree", -np.inf),
            branch_column(case.inputs, branches, "max_angle_degree", np.inf),
        ]
    )
    own = np.isfinite(degrees).any(axis=(0, 1)) & ~branches.labels.among("trafo3w")
    own &= case.stored.flag("angle_limits")
    susceptance, shift = case.topology.parameters or (np.ones(len(own)), np.zeros(len(own)))
    low, high = np.sort(susceptance * (np.radians(degrees) - shift), axis=0)
    labels = branches.labels[own]
    return Gates(
        labels,
        sparse.identity(len(own), format="csr")[own],
        np.where(carrying, low, -np.inf)[:, own],
        np.where(carrying, high, np.inf)[:, own],
        np.full((case.periods, own.sum()), np.inf),
        case.stored.sheet("angle_limit", case.periods, labels, labels.keys, False),
    )
