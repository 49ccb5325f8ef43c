"""The items of the security market's settlement."""

import numpy as np

from pp_robust.verification import tolerances
from pp_robust.verification.checks import books
from pp_robust.verification.checks.books import OPERATOR, Item, worth
from pp_robust.verification.checks.products import product_items
from pp_robust.verification.facts.elements import PRODUCERS
from pp_robust.verification.report import Log
from pp_robust.verification.security.case import Security
from pp_robust.verification.security.prices import element_prices


def check_settlement(case: Security, log: Log) -> str:
    elements, labels, ends = case.elements, case.elements.labels, case.elements.terminals
    money, traded = worth(case.price, case.cleared), case.kind == "transaction"
    energy = worth(element_prices(case), case.own_p) * np.where(labels.among(*PRODUCERS), 1, -1)
    energy += elements.by_owner(
        worth(case.load_price["full"][:, ends.bus], ends.offset * elements.live[ends.owner])
    )
    energy += case.of_units(np.where(case.kind == "generation", money, 0))
    energy -= case.of_loads(np.where(case.kind == "load", money, 0))
    reserve = sum(worth(case.award_price[name], mw) for name, mw in case.award.items())
    base = np.nan_to_num(case.lmp_parts["energy"] + case.lmp_parts["loss"])[:, ends.bus]
    surplus = -(base * elements.injections(case.p)).sum(axis=1, keepdims=True)
    items = [
        Item("energy", labels, energy, elements.live),
        Item("transaction", case.bid_labels, np.where(traded, -money, 0)),
        Item("reserve", labels, np.asarray(reserve)),
        Item("loss_surplus", OPERATOR, surplus * case.lossy),
    ]
    zero = case.bus_sheet.optional("lmp_congestion_load_zero_security")
    expected = case.lmp_parts["congestion"] + case.load_price["zero"] - case.lmp
    what = "lmp_congestion_load_zero_security"
    log.differs("lmp_parts", what, zero, expected, case.price_tolerance, case.grid.buses)
    rights = books.ftr_item(
        case,
        case.lmp_parts["congestion"],
        zero,
        zero + case.load_price["full"] - case.load_price["zero"],
    )
    books.check_books(
        case,
        log,
        [
            *items,
            books.remainder("congestion_rent", items),
            rights,
            *product_items(case.without_bids),
        ],
    )
    gain = case.hours * worth(
        case.bid_margin,
        case.cleared * (case.cleared > 1e-6),
    )
    log.differs(
        "settlement",
        "surplus",
        case.bid_sheet.optional("surplus"),
        gain,
        tolerances.money(gain),
        case.bid_labels,
        case.bid_sheet.listed & ~case.virtual,
    )
    return "every item recomputed, and each period's sum"
