"""A market and its clearing in per unit, so that no result depends on the size of the numbers."""

import re
from dataclasses import fields, is_dataclass, replace
from typing import Any

import numpy as np

from pp_robust import outcome as clearing
from pp_robust.options import Options
from pp_robust.settlement.ledger import Entry
from pp_robust_converters import model
from pp_robust_converters.errors import InfeasibleError
from pp_robust_converters.model import MarketModel, limits
from pp_robust_converters.model import products as product_model
from pp_robust_converters.model import security as security_model
from pp_robust_converters.model.flowgates import Flowgates
from pp_robust_converters.model.hubs import Hub
from pp_robust_converters.model.losses import Losses
from pp_robust_converters.model.network import Network
from pp_robust_converters.per_unit import (
    MONEY,
    NONE,
    POWER,
    PRICE,
    SQUARE_COST,
    Base,
    Dimension,
    dimension_of,
)

# Each field that holds floats. One that is missing here is an error, not a silent 1.
_FIELDS: dict[type, dict[Dimension, str]] = {
    MarketModel: {NONE: "hours co2", PRICE: "co2_price", POWER: "ranges"},
    model.Units: {POWER: "p_min p_max", NONE: "sign far_share"},
    model.Commitment: {MONEY: "startup_cost shutdown_cost tier_cost"},
    model.Ramps: {
        POWER: "initial_p up down startup shutdown startup_intake shutdown_intake reserve_up "
        "reserve_down"
    },
    model.Costs: {PRICE: "slope", MONEY: "intercept", SQUARE_COST: "quadratic"},
    model.Storage: {
        POWER: "capacity initial final most_final initial_p charge_ramps discharge_ramps lowest "
        "highest inflow min_charge min_discharge",
        PRICE: "final_value",
        NONE: "charge_efficiency discharge_efficiency retention",
    },
    model.Demands: {POWER: "mw sheddable"},
    model.Sources: {POWER: "above below ramp", NONE: "sign"},
    model.SetRows: {POWER: "bound"},
    model.Ellipsoid: {POWER: "centre axes"},
    model.Requirements: {POWER: "up down"},
    model.Flexible: {POWER: "up down"},
    product_model.ReserveCosts: {PRICE: "up down"},
    product_model.Shortage: {POWER: "mw", PRICE: "price"},
    Hub: {NONE: "weight"},
    product_model.Kinds: {NONE: "response_h"},
    product_model.ProductOffers: {PRICE: "price", POWER: "most response offline total"},
    product_model.Regulation: {POWER: "top bottom", MONEY: "cost", NONE: "given"},
    product_model.ProductRequirements: {POWER: "mw"},
    clearing.Awards: {POWER: "running idle short", NONE: "regulating"},
    Flowgates: {POWER: "lower upper", PRICE: "violation_price"},
    Losses: {POWER: "reactive no_load", Dimension(-1, 0): "resistance", NONE: "ratio"},
    model.Ftrs: {POWER: "mw", NONE: "security"},
    # These two stay in the user's units.
    limits.Terms: {NONE: "slope no_load startup"},
    limits.Windows: {NONE: "lower upper price"},
    security_model.Bids: {POWER: "mw", PRICE: "price", NONE: "security"},
    security_model.ReserveTypes: {NONE: "response_h"},
    security_model.Security: {
        NONE: "demand_security unit_security generation_share reserve_share slack_weight"
    },
    Options: {
        PRICE: "shortage_price reserve_shortage_price co2_price",
        NONE: "period_minutes budget uncertainty_scale mip_gap time_limit_s wind_budget "
        "load_budget",
    },
    clearing.Clearing: {
        POWER: "uncovered",
        MONEY: "unit_cost shortage_cost demand_cost side_cost violation_cost cost_error",
        NONE: "gap",
    },
    clearing.Dispatch: {
        POWER: "p reserve_up reserve_down shed energy flow loss violation_forward "
        "violation_backward",
        NONE: "on start stop",
    },
    clearing.Prices: {
        PRICE: "products "
        "lmp loss ump_up ump_down branch forward backward required_up required_down imposed",
        NONE: "side",
    },
    clearing.WorstPoint: {POWER: "deviation", PRICE: "node_price branch_price"},
    clearing.Policy: {NONE: "gain"},
    Entry: {MONEY: "per_hour"},
}
_DIMENSIONS = {
    (kind, name): dimension
    for kind, groups in _FIELDS.items()
    for dimension, names in groups.items()
    for name in names.split()
}
_IN_OWN_UNITS = ("constraint", "constraint_term", "energy_limit", "power_limit", "limit_unit")
_QUOTED_OR_MW = re.compile(r"(?<!\w)'[^']*'|(-?\d[\d,]*(?:\.\d+)?(?:e[+-]\d+)?)(?= MW)")


def scaled(value: Any, base: Base) -> Any:
    """A part of a market or of its clearing, with each quantity multiplied by its base."""
    if isinstance(value, Network):
        return _network(value, base)
    if isinstance(value, clearing.Details):
        return _details(value, base)
    if isinstance(value, list | tuple):
        return type(value)(scaled(own, base) for own in value)
    if not is_dataclass(value) or isinstance(value, type):
        return value
    changes = {}
    for name in (own.name for own in fields(value)):
        own = getattr(value, name)
        if _is_float(own):
            changes[name] = base.times(own, _DIMENSIONS[type(value), name])
        else:
            changes[name] = scaled(own, base)
    return replace(value, **changes)


def restate(error: InfeasibleError, base: Base) -> None:
    """Put the error's figures into MW."""

    def in_mw(found: re.Match[str]) -> str:
        if found[1] is None:
            return found[0]
        return f"{base.times(float(found[1].replace(',', '')), POWER):,.6g}"

    error.args = (_QUOTED_OR_MW.sub(in_mw, str(error)),)
    if error.mw is not None:
        error.mw = base.times(error.mw, POWER)


def _network(network: Network, base: Base) -> Network:
    if network.branches.violation_price is not None:
        prices = ("violation_price", "emergency_violation_price")
        network = network.with_limits(
            **{name: base.times(getattr(network.branches, name), PRICE) for name in prices}
        )
    if not base.power:
        return network
    names = ("susceptance", "limit", "emergency_limit")
    return network.with_branches(
        **{name: base.times(getattr(network.branches, name), POWER) for name in names}
    )


def _details(details: clearing.Details, base: Base) -> clearing.Details:
    def by_name(columns: dict[str, Any]) -> dict[str, Any]:
        return {
            name: base.times(own, dimension_of(name)) if _is_float(own) else own
            for name, own in columns.items()
        }

    parts = ("unit", "demand", "branch", "node", "source", "period", "run")
    changes: dict[str, Any] = {name: by_name(getattr(details, name)) for name in parts}
    tables = {
        name: columns if name in _IN_OWN_UNITS else by_name(columns)
        for name, columns in details.tables.items()
    }
    return replace(details, **changes, tables=tables)


def _is_float(value: Any) -> bool:
    return isinstance(value, float) or (isinstance(value, np.ndarray) and value.dtype.kind == "f")
