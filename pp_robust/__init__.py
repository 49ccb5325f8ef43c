"""Electricity market clearing under uncertainty for pandapower."""

from importlib import import_module as _import
from typing import Any as _Any

# Each name is imported at its first use, so that `pp-robust --help` need not wait for pandapower.
# __init__.pyi lists the same names for editors.
_PACKAGES = {"cases": "pp_robust.cases", "plots": "pp_robust.presentation.plots"}
_MODULES = {
    "pp_robust.analysis.ac.check": ["AcCheck", "check_ac"],
    "pp_robust.analysis.explanation": ["Explanation", "explain_price"],
    "pp_robust.analysis.ftr_feasibility": ["FtrTest", "check_ftrs"],
    "pp_robust.analysis.out_of_sample": ["out_of_sample"],
    "pp_robust.analysis.paths": ["PathCheck", "check_paths"],
    "pp_robust.analysis.redispatch": ["Redispatch", "redispatch"],
    "pp_robust.analysis.reserve_comparison": ["ReserveComparison", "compare_reserve"],
    "pp_robust.analysis.uncertainty_cost": ["UncertaintyCost", "cost_of_uncertainty"],
    "pp_robust.clearing": ["clear"],
    "pp_robust.options": ["set_options"],
    "pp_robust.presentation.explorer.page": ["Explorer", "explore"],
    "pp_robust.presentation.export": ["export"],
    "pp_robust.presentation.report.page": ["write_report"],
    "pp_robust.results.apply": ["apply"],
    "pp_robust.results.commitment": ["set_commitment"],
    "pp_robust.results.result": ["Result", "get_result"],
    "pp_robust.studies.hand_over": ["hand_over"],
    "pp_robust.studies.saved": ["load_study"],
    "pp_robust.studies.simulation.outcome": ["Simulation"],
    "pp_robust.studies.simulation.simulate": ["simulate"],
    "pp_robust.studies.sweeping.sweep": ["sweep"],
    "pp_robust.uncertainty.fitted": [
        "FittedSet",
        "UncertaintyModel",
        "fit_uncertainty",
        "set_uncertainty",
    ],
    "pp_robust.verification": ["Report", "verify"],
    "pp_robust_converters.errors": [
        "InfeasibleError",
        "InputError",
        "MarketError",
        "MarketWarning",
    ],
    "pp_robust_converters.net.curtailable": ["set_curtailable"],
    "pp_robust_converters.net.n_minus_1": ["create_contingencies"],
    "pp_robust_converters.readers.existing": ["import_profiles"],
    "pp_robust_converters.readers.instances.egret.convert": ["from_egret"],
    "pp_robust_converters.readers.instances.ucjl.convert": ["from_ucjl"],
    "pp_robust_converters.readers.matpower": ["from_matpower"],
    "pp_robust_converters.readers.pglib_uc.convert": ["from_pglib_uc"],
    "pp_robust_converters.readers.rts_gmlc": ["from_rts_gmlc", "read_rts_gmlc_history"],
    "pp_robust_converters.readers.tables": ["read_history", "read_profile", "read_unit_data"],
    "pp_robust_converters.store.bids": ["create_bid", "create_reserve_type"],
    "pp_robust_converters.store.contingencies": ["create_contingency"],
    "pp_robust_converters.store.ftrs": ["create_ftr"],
    "pp_robust_converters.store.hubs": ["create_hub"],
    "pp_robust_converters.store.interfaces": ["create_interface"],
    "pp_robust_converters.store.limits": ["create_energy_limit", "create_power_limit"],
    "pp_robust_converters.store.outages": ["create_outage"],
    "pp_robust_converters.store.products": ["create_reserve_offer", "create_reserve_product"],
    "pp_robust_converters.store.profiles": ["get_profile", "set_profile"],
    "pp_robust_converters.store.requirements": ["create_reserve_requirement"],
    "pp_robust_converters.store.set_rows": [
        "create_uncertainty_limit",
        "create_uncertainty_rows",
        "drop_uncertainty_limits",
    ],
    "pp_robust_converters.store.typical": ["add_typical_data"],
}
_HOME = {name: module for module, names in _MODULES.items() for name in names}

__all__ = sorted([*_HOME, *_PACKAGES])


def __getattr__(name: str) -> _Any:
    if name not in __all__:
        raise AttributeError(f"module 'pp_robust' has no attribute '{name}'", name=name)
    found = _import(_PACKAGES[name]) if name in _PACKAGES else getattr(_import(_HOME[name]), name)
    globals()[name] = found
    return found


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
