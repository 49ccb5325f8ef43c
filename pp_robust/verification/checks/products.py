"""Reserve products: each award within its limits, each requirement met, and their prices."""

import numpy as np

from pp_robust.verification import tolerances
from pp_robust.verification.checks.books import Item, billed, paid_by_loads, required_reserve
from pp_robust.verification.facts.case import Case
from pp_robust.verification.report import Log
from pp_robust.verification.tolerances import AT_LIMIT_MW, MW


def check_products(case: Case, log: Log, binding: bool = True) -> str:
    """Unless `binding`, the prices are those of another dispatch."""
    products = case.products
    if not products.exist:
        for name in ("product", "award"):
            if len(case.stored.table(name)):
                log.add("rows", f"res_market_{name} has rows, but the net requires no product")
        return ""
    _check_awards(case, log)
    _check_requirements(case, log)
    _check_prices(case, log, binding)
    return f"{len(products.labels)} requirement(s), each award's limits, and their prices"


def product_items(case: Case) -> list[Item]:
    """The plain requirements that are held as products are settled as `required_reserve`."""
    products = case.products
    items = [required_reserve(case), billed(case, "product_reserve", np.zeros((case.periods, 1)))]
    for at in range(len(products.labels) if products.exist else 0):
        held = ((products.running + products.idle) * products.counts[at][:, None]).sum(axis=0)
        item = items[0] if products.plain[at] else items[1]
        credit = products.dual[:, [at]] * held
        item.per_hour[:] += paid_by_loads(case, item.name, credit, products.payers[at]).per_hour
    return items


def _check_awards(case: Case, log: Log) -> None:
    products, labels = case.products, case.elements.labels
    least = np.minimum(products.running, products.idle).min(axis=0)
    log.exceeds("award", -least, MW, labels, "an award is {} MW below 0")
    for values in case.states_with_awards():
        for limit in case.award_limits:
            message = f"its awards pass the {limit.name} by {{}} MW"
            log.exceeds("award", -limit.slack(values), MW, labels, message)
    state = products.regulating
    wrong = ~np.isin(state, (0, 1)) | ((state > 0) & ~(case.on & products.ranged))
    wrong |= products.ranged & case.on & (np.abs(state - products.given) > 0)
    log.flag("award", wrong, labels, "regulating does not fit its commitment or the net")


def _check_requirements(case: Case, log: Log) -> None:
    products, labels = case.products, case.products.labels
    for name, expected, where in (
        ("required_mw", products.required, True),
        ("held_mw", products.held, ~products.plain),
    ):
        log.differs("requirement", name, products.reported[name], expected, MW, labels, where)
    message = "its awards and shortages lack {} MW"
    log.exceeds("requirement", -products.spare, MW, labels, message, products.required > 0)
    beyond = products.short - np.minimum(products.required, products.shortage.allowed)
    message = "short_mw is {} MW out of range"
    log.exceeds("requirement", np.maximum(beyond, -products.short), MW, labels, message)


def _check_prices(case: Case, log: Log, binding: bool) -> None:
    products, labels, tolerance = case.products, case.products.labels, case.price_tolerance
    dual, priced = products.dual, case.priced_periods
    tolerance = tolerance + tolerances.price(dual)
    price = dual @ products.stacked
    reported = products.reported["price"]
    log.differs(
        "product_price", "price", reported, price, tolerance, labels, ~products.plain & priced
    )
    k, at = products.award_places
    sellers, paid = case.elements.labels[at], products.paid[k, :, at].T
    revenue = case.hours * paid * (products.running + products.idle)[k, :, at].T
    for check, name, expected, allowed, where in (
        ("product_price", "price", paid, tolerance, priced),
        ("product_price", "offer_price", products.price[k, :, at].T, tolerance, True),
        ("settlement", "revenue", revenue, tolerances.money(revenue), priced),
    ):
        reported = products.award_sheet.optional(name)
        log.differs(check, name, reported, expected, allowed, sellers, where)
    if not np.all(priced):
        return  # a first period's prices are no duals
    idle = (products.required == 0) | (binding & (products.spare > AT_LIMIT_MW))
    valid = np.where(idle, 0, dual.clip(0))
    log.differs("product_price", "shadow_price", dual, valid, tolerance, labels)
    shortage, short = products.shortage, products.short * binding
    # A shortage that counts for other requirements too ends at its own.
    ended = (products.stacked.sum(axis=0) > 1) & (
        (short > products.required - AT_LIMIT_MW) | (not binding)
    )
    most = np.where(ended, np.inf, shortage.following(short if binding else products.required))
    valid = np.clip(price, shortage.last(short), most)
    name = "its price, given its shortage,"
    log.differs("product_price", name, price, valid, tolerance, labels, products.required > 0)
