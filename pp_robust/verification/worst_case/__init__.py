"""The audit of the worst-case market."""

from pp_robust.verification.checks.products import check_products
from pp_robust.verification.checks.side import check_side
from pp_robust.verification.worst_case.bounds import check_bounds
from pp_robust.verification.worst_case.dispatch import check_both_flows, check_dispatches
from pp_robust.verification.worst_case.ledger import check_cost, check_settlement
from pp_robust.verification.worst_case.price_rule import check_chosen_prices
from pp_robust.verification.worst_case.prices import check_prices
from pp_robust.verification.worst_case.scenario import check_scenario

CHECKS = {
    "flows": check_both_flows,
    "dispatch": check_dispatches,
    "constraints": lambda case, log: check_side(case, log, case.dispatches),
    "products": check_products,
    "scenario": check_scenario,
    "bounds": check_bounds,
    "cost": check_cost,
    "prices": check_prices,
    "price_rule": check_chosen_prices,
    "books": check_settlement,
}
