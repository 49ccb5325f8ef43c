"""Emissions, recomputed from the units' rates."""

import numpy as np

from pp_robust.verification.facts.case import Case
from pp_robust.verification.facts.elements import TABLES, UNITS
from pp_robust.verification.report import Log
from pp_robust.verification.tolerances import MW


def check_emissions(case: Case, log: Log) -> str:
    labels, producing = case.elements.labels, case.elements.producing
    rate = case.hours * case.inputs.varying(TABLES, "co2_t_per_mwh", 0) * producing
    if not rate.any() and "co2_t" not in case.stored.tables["run"]:
        return "no unit has any"
    units = labels.among(*UNITS)
    sheet, powers = case.element_sheet("unit", units), {"co2_t": "p_mw"}
    if case.inputs.market == "worst_case":
        powers["co2_worst_t"] = "p_worst_mw"
    near = MW * max(np.abs(rate).max(), 1)
    for column, power in powers.items():
        tonnes = rate[:, units] * np.nan_to_num(sheet.optional(power))
        reported = sheet.required(column, producing[units])
        log.differs("emissions", column, reported, tonnes, near, labels[units])
        reported = case.period_sheet.required(column)[:, 0]
        log.differs("emissions", f"the period's {column}", reported, tonnes.sum(axis=1), near, None)
        total = case.stored.number(column)
        log.differs("emissions", f"the run's {column}", total, tonnes.sum(), near, None)
    return "each unit's rate times its power, and the sums"
