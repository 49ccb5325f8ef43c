"""Which arrays of a market and of its clearing depend on the order of the units.

One that is missing here is an error, since it would silently belong to the wrong unit.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import sparse

from pp_robust import outcome as clearing
from pp_robust_converters import model
from pp_robust_converters.model import limits
from pp_robust_converters.model import products as product_model
from pp_robust_converters.model import security as security_model
from pp_robust_converters.model.flowgates import Flowgates
from pp_robust_converters.model.hubs import Hub
from pp_robust_converters.model.losses import Losses

# The last axis runs over the units, or over the stores; the values are positions of units, or -1;
# none of these.
BY_UNIT, BY_STORE, POSITIONS, OTHER = "by unit", "by store", "positions", "other"

# "*" stands for all arrays of a class.
_FIELDS: dict[type, dict[str, str]] = {
    model.MarketModel: {POSITIONS: "sinks", BY_UNIT: "co2 ranges", OTHER: "powered"},
    model.Units: {BY_UNIT: "*"},
    model.Commitment: {BY_UNIT: "*"},
    model.Ramps: {BY_UNIT: "*"},
    model.Costs: {BY_UNIT: "*"},
    model.Storage: {BY_STORE: "*", POSITIONS: "unit"},
    model.Demands: {OTHER: "*"},
    model.Sources: {OTHER: "*"},
    model.SetRows: {OTHER: "*"},
    model.Ellipsoid: {OTHER: "*"},
    model.Requirements: {OTHER: "element up down"},
    model.Flexible: {BY_UNIT: "up down"},
    product_model.ReserveCosts: {BY_UNIT: "*"},
    product_model.Shortage: {OTHER: "*"},
    Hub: {OTHER: "*"},
    product_model.Kinds: {OTHER: "*"},
    product_model.ProductOffers: {BY_UNIT: "*"},
    product_model.Regulation: {BY_UNIT: "*"},
    product_model.ProductRequirements: {
        BY_UNIT: "counts",
        OTHER: "element product zone mw stacked",
    },
    clearing.Awards: {BY_UNIT: "running idle regulating", OTHER: "short"},
    Flowgates: {OTHER: "*"},
    Losses: {OTHER: "*"},
    model.Ftrs: {OTHER: "*"},
    limits.Limits: {OTHER: "*"},
    limits.Terms: {OTHER: "*"},
    limits.Windows: {OTHER: "*"},
    security_model.Bids: {
        POSITIONS: "unit",
        OTHER: "element name kind live demand reserve_type mw price security",
    },
    security_model.ReserveTypes: {OTHER: "response_h usable"},
    security_model.Contingency: {POSITIONS: "units", OTHER: "branches"},
    security_model.Security: {
        BY_UNIT: "unit_security generation_share reserve_share",
        OTHER: "demand_security slack_weight",
    },
    clearing.Clearing: {
        BY_UNIT: "unit_cost",
        OTHER: "uncovered shortage_cost demand_cost side_cost violation_cost",
    },
    clearing.Dispatch: {
        BY_UNIT: "on start stop p reserve_up reserve_down",
        BY_STORE: "energy",
        OTHER: "shed flow loss violation_forward violation_backward",
    },
    clearing.Prices: {
        OTHER: "exists lmp loss branch forward backward ump_up ump_down required_up required_down "
        "products imposed side unique"
    },
    clearing.WorstPoint: {OTHER: "*"},
    clearing.Policy: {POSITIONS: "unit", OTHER: "period source_period source gain"},
}
# Result tables that name elements: whether their rows follow the units within each period.
_TABLES = {
    "profit": True,
    "reserve_award": True,
    "constraint_term": False,
    "limit_unit": False,
    "outage_branch": False,
    "outage_violation": False,
    "angle_limit": False,
}


def role_of(kind: type, name: str, value: Any) -> set[str]:
    """Empty for what is no array."""
    listed = _FIELDS.get(kind, {})
    named = {role for role, names in listed.items() if name in names.split()}
    if not isinstance(value, np.ndarray) and not sparse.issparse(value):
        return named if isinstance(value, tuple) else set()
    roles = named | {role for role, names in listed.items() if names == "*"}
    if not roles:
        raise KeyError(f"{kind.__name__}.{name} is not listed in {__name__}.")
    return roles


def table_is_by_unit(name: str, columns: Mapping[str, np.ndarray]) -> bool:
    if "et" not in columns:
        return False
    if name not in _TABLES:
        raise KeyError(f"The table {name} is not listed in {__name__}.")
    return _TABLES[name]
