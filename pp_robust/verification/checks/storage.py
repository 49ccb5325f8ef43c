"""Each storage's level against its power, and both against its limits."""

import numpy as np

from pp_robust.verification.facts.case import Case
from pp_robust.verification.facts.elements import UNITS
from pp_robust.verification.facts.storage import Storage, read_storage
from pp_robust.verification.report import Log
from pp_robust.verification.tolerances import MW
from pp_robust_converters.arrays import Floats


def check_storage(case: Case, log: Log) -> None:
    storage = read_storage(case.inputs, case.elements)
    labels = case.elements.labels[storage.columns]
    p, energy = case.p[:, storage.columns], case.energy[:, storage.columns]
    spill = np.zeros(p.shape)
    if storage.inflow.any():
        sheet = case.element_sheet("unit", case.elements.labels.among(*UNITS))
        spill = np.nan_to_num(sheet.optional("spill_mw")[:, storage.columns])
        outside = np.maximum(-spill, spill - storage.inflow)
        log.exceeds("storage_energy", outside, MW, labels, "spill_mw is {} MW out of range")
    expected = energy + case.hours * (storage.spill(p, energy, case.hours) - spill)
    log.differs("storage_energy", "energy_mwh", energy, expected, MW, labels)
    outside = np.maximum(storage.least - energy, energy - storage.most)
    log.exceeds("storage_energy", outside, MW, labels, "the level is {} MWh out of range")
    _check_rigid_limits(case, log, storage)


def level_costs(case: Case) -> Floats:
    """By period and element: the value of what is taken from store."""
    storage = read_storage(case.inputs, case.elements)
    energy = case.energy[:, storage.columns]
    taken = np.where(storage.value > 0, storage.before(energy) - energy, 0)
    return storage.spread(storage.value * taken, case.p)


def _check_rigid_limits(case: Case, log: Log, storage: Storage) -> None:
    labels, in_service = case.elements.labels[storage.columns], case.on[:, storage.columns]
    for sign, (up, down) in storage.ramps.items():
        power = (sign * np.vstack([storage.initial_p, case.p[:, storage.columns]])).clip(0)
        low = np.where(power[1:] > MW, storage.smallest[sign] - power[1:], 0)
        log.exceeds("unit_limit", low, MW, labels, "{} MW below its minimum power")
        step = np.diff(power, axis=0)
        beyond = np.nan_to_num(np.maximum(step - up, -step - down))
        log.exceeds("storage_ramp", beyond, MW, labels, "{} MW beyond the ramp", in_service)
