"""The losses that were generated against those of the flows, and their part in the LMPs."""

import numpy as np

from pp_robust.verification.facts.case import Case
from pp_robust.verification.report import Log
from pp_robust.verification.tolerances import MW

_AGREED = 1e-3  # of the losses and of the energy price


def check_losses(case: Case, log: Log) -> None:
    assert case.losses is not None
    losses, topology, branches = case.losses, case.topology, case.grid.branches
    reported = case.branch_sheet.required("loss_mw", topology.carrying)
    log.differs("loss", "loss_mw", reported, losses.of_branches, MW, branches.labels)
    counted = topology.by_island(losses.injections(case.p))
    period = {name: case.period_sheet.required(name)[:, 0] for name in ("loss_mw", "loss_error_mw")}
    log.differs("loss", "the period's loss_mw", period["loss_mw"], counted.sum(axis=1), MW, None)

    at_bus = np.where(branches.start < len(case.grid.buses), branches.start, branches.end)
    error = np.abs(topology.by_island(losses.of_branches, at_bus) - counted).sum(axis=1)
    log.differs("loss", "loss_error_mw", period["loss_error_mw"], error, MW, None)
    if _must_agree(case):
        message = "the losses that are generated differ by {} MW from those of the flows"
        log.exceeds("loss", error, MW + _AGREED * np.abs(counted).sum(axis=1), None, message)


def check_loss_prices(case: Case, log: Log) -> None:
    assert case.losses is not None
    buses, priced, parts = case.grid.buses, ~np.isnan(case.lmp), case.lmp_parts
    tolerance, factor = case.price_tolerance, case.losses.factor
    average = case.losses.average(parts["loss"])
    log.differs("lmp_parts", "the average of lmp_loss", average, 0, tolerance, buses, priced)
    if case.stored.text("market") == "worst_case":
        expected = -parts["energy"] * case.losses.reported_factor
        log.differs("lmp_parts", "lmp_loss", parts["loss"], expected, tolerance, buses)
    else:
        log.differs("loss", "loss_factor", case.losses.reported_factor, factor, 1e-6, buses, priced)
    misfit = np.nan_to_num(np.abs(parts["loss"] + parts["energy"] * factor)).max(axis=1)
    stated = case.period_sheet.required("lmp_loss_error")[:, 0]
    log.differs("lmp_parts", "lmp_loss_error", stated, misfit, tolerance[:, 0], None)
    if _must_agree(case) and case.stored.text("pricing") not in ("relaxed", "convex_hull"):
        allowed = tolerance[:, 0] + _AGREED * np.nan_to_num(np.abs(parts["energy"])).max(axis=1)
        message = "lmp_loss differs by {} per MWh from the marginal losses of the flows"
        log.exceeds("lmp_parts", misfit, allowed, None, message)


def _must_agree(case: Case) -> bool:
    """The worst-case market has one tangent, which a dispatch need not agree with."""
    return case.stored.text("market") != "worst_case" and case.stored.text("status") != "time_limit"
