"""The columns that pp_robust adds to pandapower's tables, and those that may vary in time."""

PRODUCERS = ("gen", "sgen", "ext_grid")
BRANCH_TABLES = ("line", "trafo", "trafo3w", "impedance")
ELEMENT_TABLES = (
    *(*PRODUCERS, "load", "storage", "dcline", *BRANCH_TABLES),
    *("bus", "switch", "motor", "ward", "xward", "shunt"),
)
OUTAGE_TABLES = (*PRODUCERS, "load", "storage", "dcline", *BRANCH_TABLES)
MARKET_TABLES = (
    "market_outage",
    "market_reserve",
    "market_set",
    "market_ellipsoid",
    "market_bid",
    "market_reserve_type",
    "market_contingency",
    "market_ftr",
    "market_interface",
    "market_interface_term",
    "market_reserve_product",
    "market_reserve_offer",
    "market_hub",
    "market_energy_limit",
    "market_power_limit",
    "market_limit_term",
)

RESERVE_COST_COLUMNS = ("reserve_up_cost", "reserve_down_cost")
REGULATION_COLUMNS = ("regulation_min_p_mw", "regulation_max_p_mw", "regulation_cost", "regulating")
# The start-up tiers after the first. Each has the columns <name>_startup_cost and <name>_after_h.
LATER_TIERS = ("warm", "cold", *(f"cold{number}" for number in range(2, 9)))
TIER_COLUMNS = tuple(f"{own}_{end}" for own in LATER_TIERS for end in ("startup_cost", "after_h"))
UNIT_COLUMNS = (
    "committable",
    "committed",
    "startup_cost",
    *TIER_COLUMNS,
    "shutdown_cost",
    "min_up_h",
    "min_down_h",
    "initial_status_h",
    "initial_p_mw",
    "ramp_up_mw_per_h",
    "ramp_down_mw_per_h",
    "startup_ramp_mw",
    "shutdown_ramp_mw",
    "max_reserve_up_mw",
    "max_reserve_down_mw",
    "reserve_shares_ramp",
    "outage_generation_share",
    "outage_reserve_share",
    *RESERVE_COST_COLUMNS,
    *REGULATION_COLUMNS,
    "must_run",
    "must_not_run",
    "no_load_cost",
    "co2_t_per_mwh",
)

RESERVE_COLUMNS = ("max_reserve_up_mw", "max_reserve_down_mw")

_STORAGE_BY_PERIOD = (
    *("charge_efficiency_percent", "discharge_efficiency_percent"),
    *("self_discharge_percent_per_h", "inflow_mw", "min_charge_mw", "min_discharge_mw"),
    *("charge_cost_per_mwh", "discharge_cost_per_mwh"),
)
STORAGE_COLUMNS = (
    *_STORAGE_BY_PERIOD,
    *("final_soc_percent", "max_final_soc_percent", "final_value_per_mwh", "cyclic"),
    *("charge_ramp_up_mw_per_h", "charge_ramp_down_mw_per_h"),
    *("discharge_ramp_up_mw_per_h", "discharge_ramp_down_mw_per_h"),
)

UNCERTAINTY_COLUMNS = tuple(
    f"uncertainty{side}_{unit}" for side in ("", "_up", "_down") for unit in ("mw", "percent")
)
ERROR_RAMP = "uncertainty_ramp_mw_per_h"

ANGLE_COLUMNS = ("min_angle_degree", "max_angle_degree")
_BRANCH_LIMITS = ("emergency_limit_mw", "violation_price", "emergency_violation_price")
# The tables that take each column.
TAKEN_BY: dict[str, tuple[str, ...]] = {
    **dict.fromkeys(UNIT_COLUMNS, PRODUCERS),
    **dict.fromkeys(RESERVE_COLUMNS, (*PRODUCERS, "storage", "load")),
    **dict.fromkeys(RESERVE_COST_COLUMNS, (*PRODUCERS, "storage", "load")),
    **dict.fromkeys((*UNCERTAINTY_COLUMNS, ERROR_RAMP), ("load", "sgen")),
    **dict.fromkeys(STORAGE_COLUMNS, ("storage",)),
    "initial_p_mw": (*PRODUCERS, "storage"),
    "service_security": ("load", "market_bid", "market_ftr"),
    **dict.fromkeys(_BRANCH_LIMITS, BRANCH_TABLES),
    **dict.fromkeys(ANGLE_COLUMNS, ("line", "trafo", "impedance")),
}
MARKET_COLUMNS = frozenset(TAKEN_BY)

# Values that ask for nothing, so that nothing is lost where they go unread.
NEUTRAL = {
    **dict.fromkeys((*_STORAGE_BY_PERIOD[2:], "cyclic"), 0.0),
    **dict.fromkeys((*RESERVE_COST_COLUMNS, "regulation_cost"), 0.0),
    **dict.fromkeys(("must_run", "must_not_run", "no_load_cost", "co2_t_per_mwh"), 0.0),
    **dict.fromkeys(("startup_cost", "shutdown_cost", "min_up_h", "min_down_h"), 0.0),
    **dict.fromkeys(("committable", "reserve_shares_ramp", *UNCERTAINTY_COLUMNS), 0.0),
    **dict.fromkeys(("ramp_up_mw_per_h", "ramp_down_mw_per_h", ERROR_RAMP), float("inf")),
    **dict.fromkeys(("charge_efficiency_percent", "discharge_efficiency_percent"), 100.0),
    **dict.fromkeys(("service_security", "scaling", "committed"), 1.0),
}

# Columns and a table that serve warnings, and change no result.
BOOKKEEPING = ("market_confirmed", "market_origin", "market_tables", "market_inventory")

# Their profiles are for `apply` and `check_ac`.
POWER_FLOW_COLUMNS = ("q_mvar", "vm_pu")

_LIMITS = ("min_p_mw", "max_p_mw")
_UNIT = (
    *(*RESERVE_COLUMNS, "committed", "must_run", "must_not_run"),
    *("startup_ramp_mw", "shutdown_ramp_mw", "no_load_cost", "co2_t_per_mwh"),
)
_POWER = ("p_mw", "q_mvar", "scaling")
_ERRORS = (*UNCERTAINTY_COLUMNS, ERROR_RAMP)

PROFILE_COLUMNS: dict[str, tuple[str, ...]] = {
    "load": (*_POWER, *_LIMITS, *RESERVE_COLUMNS, *_ERRORS, "service_security"),
    "sgen": (*_POWER, *_LIMITS, *_UNIT, *_ERRORS),
    "gen": ("p_mw", "vm_pu", "scaling", *_LIMITS, *_UNIT),
    "ext_grid": ("vm_pu", *_LIMITS, *_UNIT),
    "storage": (*_POWER, *_LIMITS, *_STORAGE_BY_PERIOD, "min_e_mwh", "max_e_mwh", *RESERVE_COLUMNS),
    "line": ("max_loading_percent", "max_i_ka", *_BRANCH_LIMITS),
    "trafo": ("max_loading_percent", *_BRANCH_LIMITS),
    "trafo3w": ("max_loading_percent", *_BRANCH_LIMITS),
    "impedance": _BRANCH_LIMITS,
    "market_interface": ("min_mw", "max_mw", "violation_price"),
    "poly_cost": ("cp0_eur", "cp1_eur_per_mw", "cp2_eur_per_mw2"),
    "market_reserve": ("up_mw", "down_mw", "shortage_price"),
    "market_reserve_offer": ("price", "max_mw", "response_mw", "offline_mw"),
    "market_bid": ("mw", "price"),
    "market_ftr": ("mw",),
    "market_power_limit": ("min_mw", "max_mw", "violation_price"),
}
for _et in OUTAGE_TABLES:
    PROFILE_COLUMNS[_et] = (*PROFILE_COLUMNS.get(_et, ()), "in_service")

for _column in (*RESERVE_COST_COLUMNS, *REGULATION_COLUMNS):
    PROFILE_COLUMNS |= {et: (*PROFILE_COLUMNS[et], _column) for et in TAKEN_BY[_column]}
FLAG_COLUMNS = (
    *("committable", "committed", "reserve_shares_ramp", "controllable", "in_service"),
    *("must_run", "must_not_run", "cyclic"),
)
