"""The items of the real-time settlement."""

from dataclasses import replace

import numpy as np

from pp_robust.verification import tolerances
from pp_robust.verification.checks import books
from pp_robust.verification.checks.books import Item
from pp_robust.verification.checks.products import product_items
from pp_robust.verification.facts.case import WAYS, as_reported
from pp_robust.verification.real_time.awards import taken
from pp_robust.verification.real_time.case import RealTime
from pp_robust.verification.real_time.constraints import limit_reserve
from pp_robust.verification.real_time.dispatch import in_injection
from pp_robust.verification.report import Log
from pp_robust_converters.arrays import Floats


def check_settlement(case: RealTime, log: Log) -> str:
    (energy, rent), surplus = books.energy_items(case), books.loss_items(case)
    if case.decoupled:
        rent = books.remainder("congestion_rent", [energy, *surplus])
        rest = [books.paid_by_loads(case, "reserve", _credits(case, case.nodal))]
    elif case.by_policy:
        rest = _reserves(case, log)
    else:
        rest = []
    rest += product_items(case)
    if case.stored.text("settle_ftrs") in ("True", "1", "1.0"):
        rest.append(books.ftr_item(case, case.lossless_lmp))
    settled = (np.arange(case.periods)[:, None] == 0) | (not case.first_only)
    items = [
        replace(item, per_hour=np.where(settled, item.per_hour, 0), listed=item.listed & settled)
        for item in (energy, rent, *surplus, *rest)
    ]
    books.check_books(case, log, items)
    return "prices times quantities, each period's sum, and the sources' charges in total"


def _reserves(case: RealTime, log: Log) -> list[Item]:
    """Charges and storage credits have no price in the tables. Their sum is what is checked."""
    credit = _credits(case, nodal=False)
    items = [
        _as_stored(case, "uncertainty"),
        _as_stored(case, "storage_reserve"),
        Item("reserve", case.elements.labels, credit),
        books.transmission_reserve(case),
        limit_reserve(case),
    ]
    amounts = np.hstack([item.per_hour for item in items])
    name = "what reserves are credited beyond the sources' charges, over all periods,"
    log.differs("theorem_2", name, amounts.sum(), 0, tolerances.books(np.abs(amounts).sum()), None)
    more = _credits(case, case.nodal) - credit
    return [
        *items,
        books.remainder("reserve_carry", items),
        books.paid_by_loads(case, "nodal_reserve", more),
    ]


def _credits(case: RealTime, nodal: bool) -> Floats:
    """Equation (33). Reserve without a limit earns nothing."""
    total = case.offer_cost - case.products.cost
    awarded = {way: taken(case, "reserve", way) for way in WAYS}
    limits = {
        ("reserve", way): as_reported(case.most[way] - in_injection(case, awarded, way))
        for way in WAYS
    }
    for key, mw in (case.product | limits).items():
        price = case.price[key]
        if nodal and key in case.nodal_price:
            shared = case.nodal_price[key][:, case.elements.bus]
            price = np.where(case.sells & ~np.isnan(price), shared, price)
        total += np.nan_to_num(price * mw)
    return total


def _as_stored(case: RealTime, name: str) -> Item:
    table, labels = case.stored.table("settlement"), case.elements.labels
    sheet = case.stored.sheet(
        "settlement", case.periods, labels, labels.keys, False, table[table["item"] == name]
    )
    return Item(name, labels, sheet.required("amount") / case.hours)
