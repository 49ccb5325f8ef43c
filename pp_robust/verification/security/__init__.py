"""The audit of the security market."""

from pp_robust.verification.checks.products import check_products
from pp_robust.verification.checks.side import check_side
from pp_robust.verification.security.dispatch import check_cost, check_dispatch
from pp_robust.verification.security.ledger import check_settlement
from pp_robust.verification.security.outages import check_base_case, check_outages
from pp_robust.verification.security.price_rule import check_chosen_prices
from pp_robust.verification.security.prices import check_prices

CHECKS = {
    "flows": check_base_case,
    "dispatch": check_dispatch,
    "constraints": lambda case, log: check_side(case, log, {"": (case.p, case.flow)}),
    "products": check_products,
    "outages": check_outages,
    "cost": check_cost,
    "prices": check_prices,
    "price_rule": check_chosen_prices,
    "books": check_settlement,
}
