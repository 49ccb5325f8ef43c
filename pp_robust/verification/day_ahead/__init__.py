"""The audit of the robust day-ahead market."""

from collections.abc import Callable

from pp_robust.verification.checks.dispatch import check_dispatch
from pp_robust.verification.checks.flows import check_flows
from pp_robust.verification.checks.outages import check_outages
from pp_robust.verification.checks.products import check_products
from pp_robust.verification.checks.requirements import check_requirements
from pp_robust.verification.day_ahead.awards import check_awards
from pp_robust.verification.day_ahead.case import DayAhead
from pp_robust.verification.day_ahead.constraints import check_constraints
from pp_robust.verification.day_ahead.ledger import check_cost, check_settlement
from pp_robust.verification.day_ahead.paths import check_paths
from pp_robust.verification.day_ahead.prices import check_chosen_prices, check_prices
from pp_robust.verification.day_ahead.recourse import check_recourse
from pp_robust.verification.report import Log


def _check_dispatch(case: DayAhead, log: Log) -> str:
    case.bids.check(log)
    check_awards(case, log)
    return f"bids, {check_dispatch(case, log)}"


CHECKS: dict[str, Callable[[DayAhead, Log], str]] = {
    "flows": check_flows,
    "dispatch": _check_dispatch,
    "outages": check_outages,
    "constraints": check_constraints,
    "requirements": lambda case, log: check_requirements(case, log, not case.relaxed),
    "products": lambda case, log: check_products(case, log, not case.relaxed),
    "recourse": check_recourse,
    "cost": check_cost,
    "prices": check_prices,
    "paths": check_paths,
    "price_rule": check_chosen_prices,
    "books": check_settlement,
}
