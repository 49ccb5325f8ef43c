"""The keys that Egret knows and its unit commitment does not use: those of AC models, of stored
results, and of descriptions. Some are used only beside others, such as a product's offers."""

_REQUIREMENTS = [
    "reserve",
    "spinning_reserve",
    "non_spinning_reserve",
    "regulation_up",
    "regulation_down",
    "supplemental_reserve",
    "flexible_ramp_up",
    "flexible_ramp_down",
]


def _results(*endings: str) -> str:
    return " ".join(f"{name}_{ending}" for name in _REQUIREMENTS for ending in endings)


_FLOWS = "pf pt qf qt pf_violation monitored_branches lazy"
_GENERATOR = (
    "fuel unit_type failure_rate mbase area zone vg pg qg q_min q_max q_cost ramp_q ramp_10 "
    "ramp_30 pc1 pc2 qc1_min qc1_max qc2_min qc2_max power_factor initial_q_output "
    "future_status aux_fuel_blending aux_fuel_online_switching aux_fuel_cost aux_fuel_supply "
    "aux_fuel_status_initial aux_fuel_status aux_fuel_consumed fuel_consumed commitment "
    "commitment_cost production_cost headroom reg_provider fast_start supplemental_start "
    "agc_capable ramp_agc p_min_agc p_max_agc agc_fixed_cost agc_marginal_cost fixed_regulation "
    "spinning_capacity spinning_cost non_spinning_capacity non_spinning_cost supplemental_cost "
    "supplemental_spinning_capacity supplemental_non_spinning_capacity rg nameplate_capacity"
)
_KEYS = {
    "system": "name model_name reference_bus reference_bus_angle q_load_mismatch_cost total_cost "
    "transmission_flow_violation_cost interface_flow_violation_cost p_balance_violation p_price "
    "reserve_ramping_constraints regulation_penalty_price spinning_reserve_penalty_price "
    "non_spinning_reserve_penalty_price supplemental_reserve_penalty_price "
    "flexible_ramp_penalty_price reserve_shortfall_cost " + _results("shortfall", "price"),
    "bus": "id area matpower_bustype vm va v_min v_max lmp q_lmp qlmp pl ql p_balance_violation "
    "q_balance_violation",
    "load": "q_load q_price area zone p_load_shed q_load_shed",
    "generator": f"{_GENERATOR} {_results('supplied')}",
    "storage": "area zone p_charge p_discharge state_of_charge operational_cost",
    "branch": f"rating_short_term angle_diff_min angle_diff_max {_FLOWS}",
    "dc_branch": f"rating_short_term rating_emergency violation_penalty {_FLOWS}",
    "shunt": "",
    "interface": _FLOWS,
    "contingency": f"violation_penalty {_FLOWS}",
    "security_constraint": _FLOWS,
    "fuel_supply": "fuel_consumed",
    "area": "price_ref_bus " + _results("shortfall", "price"),
    "zone": _results("shortfall", "price"),
}
PASSED_OVER = {kind: tuple(keys.split()) for kind, keys in _KEYS.items()}
