"""A result that is wrong by 0.01 MW or 0.01 per MWh fails, and the right check is named."""

import numpy as np
import pandas as pd
import pytest

from tests.verification import markets
from tests.verification.markets import edit, failed_checks, plus

NUDGE = plus(0.01)
GEN = "period == 1 and et == 'gen' and element == "
LINE = "period == 1 and element == "
BUS = "period == 1 and bus == 2"

WRONG_CELLS = [
    ("balance", "unit", GEN + "0", "p_mw", NUDGE),
    ("angle", "bus", BUS, "va_degree", NUDGE),
    ("island", "bus", BUS, "island", 1),
    ("branch_limit", "branch", LINE + "0", "limit_mw", np.nan),
    ("branch_reserve", "branch", LINE + "1", "reserve_forward_mw", NUDGE),
    ("unit_limit", "unit", GEN + "2", "p_mw", -0.01),
    ("must_run", "unit", GEN + "2", "on", False),
    ("reserve", "unit", GEN + "1", "reserve_up_mw", NUDGE),
    ("reserve", "unit", GEN + "0", "reserve_down_mw", np.nan),
    ("fixed_power", "fixed", "period == 0", "p_mw", NUDGE),
    ("shed", "load", "period == 0 and element == 0", "shed_mw", NUDGE),
    ("storage_energy", "unit", "period == 1 and et == 'storage'", "energy_mwh", NUDGE),
    ("requirement", "reserve", "period == 0", "up_mw", NUDGE),
    ("requirement_price", "reserve", "period == 0", "up_price", NUDGE),
    ("interval", "uncertainty", "period == 0", "down_mw", NUDGE),
    ("robust", "period", "period == 0", "uncovered_mw", NUDGE),
    ("cost", "unit", GEN + "1", "cost", NUDGE),
    ("cost", "period", "period == 1", "cost", NUDGE),
    ("cost", "run", "", "cost", NUDGE),
    ("run", "run", "", "gap", 0.01),
    ("run", "run", "", "market", "bazaar"),
    ("price_exists", "bus", "period == 0", "lmp", np.nan),
    ("lmp_network", "branch", LINE + "1", "flow_price", NUDGE),
    ("lmp_parts", "bus", BUS, "lmp_congestion", NUDGE),
    ("branch_price", "branch", LINE + "0", "flow_price", NUDGE),
    ("branch_price", "branch", LINE + "1", "shadow_price", NUDGE),
    ("ump", "bus", "period == 0", "ump_down", NUDGE),
    ("ump_network", "branch", LINE + "1", "reserve_forward_price", NUDGE),
    ("worst_point", "worst_point", "element == 0", "deviation_mw", NUDGE),
    ("worst_point", "worst_point", "element == 1", "deviation_mw", 2.0),
    ("worst_point", "worst_point", "element == 0", "price", NUDGE),
    ("theorem_2", "worst_point", "element == 0", "deviation_mw", plus(-0.01)),
    ("books", "settlement", GEN + "0 and item == 'energy'", "amount", NUDGE),
    ("settlement", "settlement", GEN + "2 and item == 'reserve'", "amount", np.nan),
    ("settlement", "settlement", "item == 'required_reserve'", "item", "tip"),
    ("number", "unit", GEN + "0", "p_mw", np.nan),
    ("number", "bus", BUS, "lmp", np.inf),
    ("number", "run", "", "cost", np.nan),
]


@pytest.mark.parametrize(("check", "table", "query", "column", "change"), WRONG_CELLS)
def test_a_wrong_cell_fails(check, table, query, column, change):
    net = markets.triangle()
    edit(net, table, query, column, change)
    assert check in failed_checks(net)


@pytest.mark.parametrize(
    ("check", "table", "column", "change"),
    [
        ("robust", "run", "robust", True),
        ("shed", "run", "shortage_price", np.nan),
        ("recourse", "period", "uncovered_mw", plus(-0.01)),
        ("uncovered", "period", "uncovered_mw", NUDGE),
        ("cost", "period", "shortage_cost", NUDGE),
        ("requirement", "reserve", "up_short_mw", plus(-0.01)),
        ("requirement_price", "reserve", "up_price", plus(-0.01)),
    ],
)
def test_a_wrong_shortage_fails(check, table, column, change):
    net = markets.short()
    edit(net, table, "", column, change)
    assert check in failed_checks(net)


@pytest.mark.parametrize(
    ("check", "et", "index", "column", "value"),
    [
        ("fixed_power", "load", 1, "p_mw", 5.01),
        ("overload", "line", 1, "max_loading_percent", 50),
        ("flow", "line", 0, "length_km", 11),
        ("flow", "line", 0, "in_service", False),
        ("unit_limit", "gen", 0, "max_p_mw", 45),
        ("unit_limit", "gen", 2, "in_service", False),
        ("ramp_up", "gen", 0, "ramp_up_mw_per_h", 1),
        ("ramp_down", "gen", 0, "initial_p_mw", 190),
        ("startup_ramp", "gen", 1, "startup_ramp_mw", 11),
        ("shutdown_ramp", "gen", 1, "shutdown_ramp_mw", 11),
        ("min_up", "gen", 1, "min_up_h", 2),
        ("min_down", "gen", 1, "min_down_h", 3.5),
        ("cost", "gen", 1, "startup_cost", 100.01),
        ("storage_energy", "storage", 0, "final_soc_percent", 51),
        ("interval", "load", 0, "uncertainty_mw", 6.01),
        ("requirement", "market_reserve", 0, "up_mw", 500),
        ("rows", "gen", 2, "bus", 1),
        ("unreadable", "line", 0, "to_bus", 7),
    ],
)
def test_an_input_edited_after_clearing_fails(check, et, index, column, value):
    net = markets.triangle()
    net[et].loc[index, column] = value
    assert check in failed_checks(net)


@pytest.mark.parametrize("et", ["gen", "line", "shunt", "market_reserve"])
def test_a_dropped_element_fails(et):
    net = markets.triangle()
    net[et] = net[et].iloc[1:]
    assert failed_checks(net) == {"rows"}


@pytest.mark.parametrize(
    "name", ["bus", "unit", "branch", "uncertainty", "worst_point", "worst_point_bus", "settlement"]
)
def test_a_missing_or_repeated_row_fails(name):
    net = markets.triangle()
    table = net[f"res_market_{name}"]
    for broken in (table.iloc[1:], pd.concat([table, table.iloc[:1]])):
        net[f"res_market_{name}"] = broken
        assert "rows" in failed_checks(net)


def test_money_moved_between_accounts_fails_though_the_books_balance():
    net = markets.triangle()
    edit(net, "settlement", GEN + "0 and item == 'energy'", "amount", plus(0.01))
    edit(net, "settlement", GEN + "1 and item == 'energy'", "amount", plus(-0.01))
    assert failed_checks(net) == {"settlement"}
