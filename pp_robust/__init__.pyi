"""The public names, for editors and type checkers. __init__.py imports each at its first use."""

from pp_robust import cases
from pp_robust.analysis.ac.check import AcCheck, check_ac
from pp_robust.analysis.explanation import Explanation, explain_price
from pp_robust.analysis.ftr_feasibility import FtrTest, check_ftrs
from pp_robust.analysis.out_of_sample import out_of_sample
from pp_robust.analysis.paths import PathCheck, check_paths
from pp_robust.analysis.redispatch import Redispatch, redispatch
from pp_robust.analysis.reserve_comparison import ReserveComparison, compare_reserve
from pp_robust.analysis.uncertainty_cost import UncertaintyCost, cost_of_uncertainty
from pp_robust.clearing import clear
from pp_robust.options import set_options
from pp_robust.presentation import plots
from pp_robust.presentation.explorer.page import Explorer, explore
from pp_robust.presentation.export import export
from pp_robust.presentation.report.page import write_report
from pp_robust.results.apply import apply
from pp_robust.results.commitment import set_commitment
from pp_robust.results.result import Result, get_result
from pp_robust.studies.hand_over import hand_over
from pp_robust.studies.saved import load_study
from pp_robust.studies.simulation.outcome import Simulation
from pp_robust.studies.simulation.simulate import simulate
from pp_robust.studies.sweeping.sweep import sweep
from pp_robust.uncertainty.fitted import (
    FittedSet,
    UncertaintyModel,
    fit_uncertainty,
    set_uncertainty,
)
from pp_robust.verification import Report, verify
from pp_robust_converters.errors import InfeasibleError, InputError, MarketError, MarketWarning
from pp_robust_converters.net.curtailable import set_curtailable
from pp_robust_converters.net.n_minus_1 import create_contingencies
from pp_robust_converters.readers.existing import import_profiles
from pp_robust_converters.readers.instances.egret.convert import from_egret
from pp_robust_converters.readers.instances.ucjl.convert import from_ucjl
from pp_robust_converters.readers.matpower import from_matpower
from pp_robust_converters.readers.pglib_uc.convert import from_pglib_uc
from pp_robust_converters.readers.rts_gmlc import from_rts_gmlc, read_rts_gmlc_history
from pp_robust_converters.readers.tables import read_history, read_profile, read_unit_data
from pp_robust_converters.store.bids import create_bid, create_reserve_type
from pp_robust_converters.store.contingencies import create_contingency
from pp_robust_converters.store.ftrs import create_ftr
from pp_robust_converters.store.hubs import create_hub
from pp_robust_converters.store.interfaces import create_interface
from pp_robust_converters.store.limits import create_energy_limit, create_power_limit
from pp_robust_converters.store.outages import create_outage
from pp_robust_converters.store.products import create_reserve_offer, create_reserve_product
from pp_robust_converters.store.profiles import get_profile, set_profile
from pp_robust_converters.store.requirements import create_reserve_requirement
from pp_robust_converters.store.set_rows import (
    create_uncertainty_limit,
    create_uncertainty_rows,
    drop_uncertainty_limits,
)
from pp_robust_converters.store.typical import add_typical_data

__all__ = [
    "AcCheck",
    "Explanation",
    "Explorer",
    "FittedSet",
    "FtrTest",
    "InfeasibleError",
    "InputError",
    "MarketError",
    "MarketWarning",
    "PathCheck",
    "Redispatch",
    "Report",
    "ReserveComparison",
    "Result",
    "Simulation",
    "UncertaintyCost",
    "UncertaintyModel",
    "add_typical_data",
    "apply",
    "cases",
    "check_ac",
    "check_ftrs",
    "check_paths",
    "clear",
    "compare_reserve",
    "cost_of_uncertainty",
    "create_bid",
    "create_contingencies",
    "create_contingency",
    "create_energy_limit",
    "create_ftr",
    "create_hub",
    "create_interface",
    "create_outage",
    "create_power_limit",
    "create_reserve_offer",
    "create_reserve_product",
    "create_reserve_requirement",
    "create_reserve_type",
    "create_uncertainty_limit",
    "create_uncertainty_rows",
    "drop_uncertainty_limits",
    "explain_price",
    "explore",
    "export",
    "fit_uncertainty",
    "from_egret",
    "from_matpower",
    "from_pglib_uc",
    "from_rts_gmlc",
    "from_ucjl",
    "get_profile",
    "get_result",
    "hand_over",
    "import_profiles",
    "load_study",
    "out_of_sample",
    "plots",
    "read_history",
    "read_profile",
    "read_rts_gmlc_history",
    "read_unit_data",
    "redispatch",
    "set_commitment",
    "set_curtailable",
    "set_options",
    "set_profile",
    "set_uncertainty",
    "simulate",
    "sweep",
    "verify",
    "write_report",
]
