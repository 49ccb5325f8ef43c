"""The audit of the real-time market."""

from pp_robust.verification.checks.flows import check_flows
from pp_robust.verification.checks.products import check_products
from pp_robust.verification.checks.requirements import check_requirements
from pp_robust.verification.real_time.constraints import check_constraints
from pp_robust.verification.real_time.dispatch import check_cost, check_dispatch
from pp_robust.verification.real_time.ledger import check_settlement
from pp_robust.verification.real_time.policy import check_policy
from pp_robust.verification.real_time.price_rule import check_chosen_prices
from pp_robust.verification.real_time.prices import check_prices

CHECKS = {
    "flows": check_flows,
    "dispatch": check_dispatch,
    "requirements": check_requirements,
    "products": check_products,
    "policy": check_policy,
    "constraints": check_constraints,
    "cost": check_cost,
    "prices": check_prices,
    "price_rule": check_chosen_prices,
    "books": check_settlement,
}
