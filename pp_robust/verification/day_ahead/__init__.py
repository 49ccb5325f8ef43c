"""The audit of the robust day-ahead market."""

from pp_robust.verification.checks.dispatch import check_dispatch
from pp_robust.verification.checks.flows import check_flows
from pp_robust.verification.checks.requirements import check_requirements
from pp_robust.verification.day_ahead.case import DayAhead as read
from pp_robust.verification.day_ahead.ledger import check_cost, check_settlement
from pp_robust.verification.day_ahead.prices import check_prices
from pp_robust.verification.day_ahead.recourse import check_recourse

CHECKS = {
    "flows": check_flows,
    "dispatch": check_dispatch,
    "requirements": check_requirements,
    "recourse": check_recourse,
    "cost": check_cost,
    "prices": check_prices,
    "books": check_settlement,
}

__all__ = ["CHECKS", "read"]
