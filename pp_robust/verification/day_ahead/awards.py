"""Reserve that is awarded, because more than the limits of one period bound it."""

import numpy as np

from pp_robust.verification.day_ahead.case import DayAhead
from pp_robust.verification.facts.case import WAYS
from pp_robust.verification.report import Log
from pp_robust.verification.tolerances import MW


def check_awards(case: DayAhead, log: Log) -> None:
    """Any other reserve is checked with the dispatch, as exactly what the limits leave."""
    labels, storage = case.elements.labels, case.storage
    for way in WAYS:
        outside = np.maximum(case.reach[way] - case.headroom[way], -case.reach[way])
        message = f"reserve_{way}_mw is {{}} MW out of range"
        log.exceeds("reserve", outside, MW, labels, message, case.awarded[way])
    if case.storage_rule == "horizon":
        level, own = case.energy[:, storage.columns], labels[storage.columns]
        up, down = (
            case.hours * (storage.discharging * case.reach[way][:, storage.columns]).cumsum(axis=0)
            for way in WAYS
        )
        message = "the calls so far could take the level {} MWh out of range"
        log.exceeds("storage_reserve", storage.lowest - (level - up), MW, own, message)
        log.exceeds("storage_reserve", level + down - storage.highest, MW, own, message)
