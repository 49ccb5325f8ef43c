"""Reserve requirements: held or short, and priced only while they bind."""

import numpy as np

from pp_robust.verification.facts.case import WAYS, Case
from pp_robust.verification.report import Log
from pp_robust.verification.tolerances import AT_LIMIT_MW, MW


def check_requirements(case: Case, log: Log, binding: bool = True) -> str:
    """Unless `binding`, the prices are those of another dispatch."""
    labels = case.requirement_labels
    for way in WAYS:
        needed, short = case.required[way], case.required_short[way]
        log.differs("requirement", f"{way}_mw", case.required_reported[way], needed, MW, labels)
        spare = case.required_held(way) - needed
        lacking = np.maximum(-spare, 0)
        log.differs("requirement", f"{way}_short_mw", short, lacking, MW, labels)
        message = f"{{}} MW of {way}ward reserve are lacking, but shortage has no price"
        log.exceeds("requirement", lacking - case.shortage.allowed, MW, labels, message)
        price = case.required_price[way]
        least = case.shortage.last(short * binding)
        most = case.shortage.following(short if binding else needed)
        most = np.where(binding & (spare > AT_LIMIT_MW), 0, most)
        valid = np.clip(price, least, most)
        log.differs("requirement_price", f"{way}_price", price, valid, case.price_tolerance, labels)
    return f"{len(labels)} against the units' reserves"
