"""The funding of FTRs: Theorems 1 and 2."""

import numpy as np

from pp_robust.verification import tolerances
from pp_robust.verification.checks.books import OPERATOR, Item
from pp_robust.verification.day_ahead.case import DayAhead
from pp_robust.verification.report import Labels, Log


def check_funding(case: DayAhead, log: Log, rights: Item, rent: Item, kept: list[Item]) -> Item:
    """Returns the cover that the ledger must show. `kept` are the credits of the branches."""
    exist = bool(np.any(rights.listed))
    credits, collected = -rights.per_hour[:, -1:], rent.per_hour
    by_branch = np.sum([item.per_hour for item in kept], axis=0)
    held = by_branch.sum(axis=1, keepdims=True)
    shortfall = np.maximum(credits - collected, 0) * exist
    cover = np.minimum(shortfall, np.maximum(held, 0))
    expected = {
        "credits": credits,
        "congestion_rent": collected,
        "shortfall": shortfall,
        "transmission_reserve": held,
        "cover": cover,
        "unfunded": shortfall - cover,
    }
    sheet = case.stored.sheet("ftr_funding", case.periods, OPERATOR, {}, exist)
    tolerance = tolerances.money(case.hours * (np.abs(credits) + np.abs(collected)))
    for column, per_hour in expected.items():
        reported, money = sheet.required(column), case.hours * per_hour
        log.differs("ftr_funding", column, reported, money, tolerance, OPERATOR, sheet.listed)
    beyond = expected["unfunded"] - tolerances.MW * case.limits.shadow_price.sum(1, keepdims=True)
    wrong = np.where(sheet.required("funded") != 0, beyond > tolerance, beyond <= 0)
    log.flag("ftr_funding", wrong & sheet.listed, OPERATOR, "funded contradicts the amounts")
    given = -by_branch * np.where(cover > 0, cover / held, 0)
    return Item("ftr_cover", Labels.joined([kept[0].accounts, OPERATOR]), np.hstack([given, cover]))
