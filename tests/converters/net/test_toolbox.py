"""After each of pandapower's tools, the market is as it was or says what was lost."""

import copy
import functools
import inspect
import re

import pandapower as pp
import pytest
from pandapower import toolbox

import pp_robust
from tests.support.nets import add_gen, add_line
from tests.support.warned import notes_of, one_bus, three_lines, vary

pytestmark = [
    pytest.mark.filterwarnings("ignore::FutureWarning"),
    pytest.mark.usefixtures("no_power_flow"),
]


@functools.cache
def rich():
    """Buses 0 and 1 hold the market. Bus 2 hangs on bus 1, and bus 3 on nothing."""
    net = three_lines()
    net.line.loc[2, "parallel"] = 2
    net.line["c_nf_per_km"] = 0.0
    pp.create_buses(net, 2, 110.0)
    add_line(net, 1, 2)
    pp.create_impedance(net, 0, 1, 0.0, 1.0, 30.0)
    net.gen.loc[0, ["startup_cost", "initial_status_h"]] = 40.0, -1.0
    add_gen(net, 1, 1.0)
    net.gen.loc[2, "in_service"] = False
    net.poly_cost = net.poly_cost.iloc[:2]
    pp.create_poly_cost(net, pp.create_ext_grid(net, 2, min_p_mw=0, max_p_mw=9), "ext_grid", 20.0)
    pp.create_sgen(net, 1, 5.0, uncertainty_mw=2.0, type="wind")
    pp.create_ward(net, 1, 1.0, 0.0, 1.0, 0.0)
    pp.create_xward(net, 1, 1.0, 0.0, 1.0, 0.0, 1.0, 1.0, 1.0)
    vary(net, "load", "p_mw", [90.0, 160.0])
    vary(net, "ext_grid", "max_p_mw", [9.0, 4.0])
    vary(net, "line", "max_i_ka", [0.15, 0.14], 2)
    vary(net, "poly_cost", "cp1_eur_per_mw", [50.0, 60.0], 1)
    pp_robust.create_contingency(net, {"line": [0]})
    pp_robust.create_ftr(net, 0, 1, 5.0)
    pp_robust.create_reserve_requirement(net, 10.0)
    pp_robust.set_options(net, period_minutes=30)
    result, notes = notes_of(pp_robust.clear, net)
    assert not notes
    return net, result


def after(tool, arguments):
    net = copy.deepcopy(rich()[0])
    if not hasattr(toolbox, tool):
        pytest.skip("this pandapower has no such tool")
    options = arguments[-1] if arguments and isinstance(arguments[-1], Keywords) else {}
    made = getattr(toolbox, tool)(net, *arguments[: len(arguments) - bool(options)], **options)
    return made if isinstance(made, pp.pandapowerNet) else net


class Keywords(dict):
    pass


def said(net):
    try:
        return " ".join(notes_of(pp_robust.clear, net)[1])
    except pp_robust.InputError as error:
        return str(error)


HARMLESS = [
    ("select_subnet", [0, 1, 2], Keywords(keep_everything_else=True)),
    ("reindex_buses", {0: 7, 1: 0, 2: 5, 3: 1}),
    ("reindex_elements", "gen", [5, 0, 1]),
    ("reindex_elements", "line", [3, 2, 1, 0]),
    ("reindex_elements", "poly_cost", [2, 0, 1]),
    ("create_continuous_bus_index", 4),
    ("create_continuous_elements_index", 3),
    ("add_zones_to_elements",),
    ("add_column_from_node_to_elements", "vn_kv", False, ["load"]),
    ("add_column_from_element_to_elements", "name", False),
    ("set_data_type_of_columns_to_default",),
    ("set_scaling_by_type", {"wind": 1.0}),
    ("set_element_status", [3], False),
    ("set_isolated_areas_out_of_service",),
    ("close_switch_at_line_with_two_open_switches",),
    ("clear_result_tables",),
    ("fuse_buses", 1, [2]),
    ("repl_to_line", 2, "149-AL1/24-ST1A 110.0"),
    ("drop_elements", "gen", [2]),
    ("drop_elements_simple", "gen", [2]),
    ("drop_buses", [3]),
    ("drop_trafos", []),
    ("drop_switches_at_buses", [1]),
    ("drop_measurements_at_elements", "bus"),
    ("drop_duplicated_measurements",),
    ("drop_controllers_at_elements", "load"),
    ("drop_controllers_at_buses", [1]),
    ("drop_out_of_service_elements",),
    ("drop_inactive_elements",),
    ("replace_ward_by_internal_elements",),
    ("replace_xward_by_ward", [0]),
    (
        "replace_gen_by_ext_grid",
        [0],
        Keywords(add_cols_to_keep=["startup_cost", "initial_status_h"]),
    ),
]
LOSSY = [
    ("net.market_series.*keep_everything_else", "select_subnet", [0, 1, 2]),
    ("gen 3 .*lost the profile of max_p_mw", "replace_ext_grid_by_gen"),
    ("ext_grid 1 .*lost .*startup_cost", "replace_gen_by_ext_grid", [0]),
    ("sgen 1 .*lost .*startup_cost", "replace_gen_by_sgen", [0]),
    ("gen 3 .*lost uncertainty_mw", "replace_sgen_by_gen"),
    ("sgen 1 .*lost the profile of p_mw", "replace_pq_elmtype", "load", "sgen"),
    ("impedance 1 .*lost max_loading_percent", "replace_line_by_impedance", [1], 500.0),
    ("line 4 .*lost max_loading_percent", "replace_impedance_by_line"),
    ("max_p_mw is empty for gen 3", "replace_xward_by_internal_elements"),
    ("switch has replaced line 3", "create_replacement_switch_for_branch", "line", 3),
    ("switch has replaced line", "replace_zero_branches_with_switches", Keywords(min_length_km=2)),
    ("line 2 has one circuit now", "merge_parallel_line", 2),
    ("gen 1 stands for several plants", "merge_same_bus_generation_plants"),
    ("contingency 0 is gone", "drop_lines", [0]),
    ("market_ftr.sink .* another island", "drop_inner_branches", [0, 1]),
    ("max_p_mw of ext_grid 0 belong to no element", "drop_elements_at_buses", [2]),
    (r"Cost rows whose element is gone", "drop_elements", "ext_grid", [0]),
    ("market_ftr.sink .* was dropped", "fuse_buses", 2, [1]),
]


@pytest.mark.parametrize("call", HARMLESS, ids=lambda call: call[0])
def test_the_market_is_as_before(call):
    net, before = after(call[0], call[1:]), rich()[1]
    if call[0] == "replace_gen_by_ext_grid":  # only a gen is committable by default
        net.ext_grid["committable"] = [None, True]
    result, notes = notes_of(pp_robust.clear, net)
    assert not notes
    assert result.cost == pytest.approx(before.cost)
    paid = (own.settlement.query("item == 'ftr' and et != 'operator'") for own in (result, before))
    assert next(paid)["amount"].sum() == pytest.approx(next(paid)["amount"].sum()) != 0


@pytest.mark.parametrize("call", LOSSY, ids=lambda call: call[1])
def test_the_market_says_what_was_lost(call):
    assert re.search(call[0], said(after(call[1], call[2:])))


def test_every_tool_that_changes_a_net_is_tried():
    modules = ("grid_modification", "data_modification")
    tools = {
        name
        for name, tool in inspect.getmembers(toolbox, inspect.isfunction)
        if tool.__module__.endswith(modules) and not name.startswith(("_", "get_"))
    }
    assert tools <= {"merge_nets", *(own[0] for own in HARMLESS), *(own[1] for own in LOSSY)}


def test_select_subnet_loses_tables_and_options_until_they_are_given_again():
    net = three_lines()
    pp_robust.create_contingency(net, {"line": [0]})
    pp_robust.set_options(net, period_minutes=30)
    part = toolbox.select_subnet(net, net.bus.index)
    assert re.search("market_contingency, net.market_options.*keep_everything_else", said(part))
    pp_robust.set_options(part, period_minutes=30)
    assert "rows of net.market_contingency, as after select_subnet" in said(part)
    pp_robust.create_contingency(part, {"line": [0]})
    assert not said(part)
    del net["market_contingency"]
    assert not said(net)


def test_a_loss_outlasts_later_calls_until_it_is_made_good():
    net = one_bus([80.0, 80.0], {"price": 50.0})
    pp.create_poly_cost(net, pp.create_ext_grid(net, 0, min_p_mw=0, max_p_mw=100), "ext_grid", 10)
    toolbox.replace_ext_grid_by_gen(vary(net, "ext_grid", "max_p_mw", [100.0, 0.0]))
    vary(net, "load", "p_mw", [80.0, 80.0])
    assert "gen 1 has taken the place of a row of net.ext_grid" in said(net)
    result, notes = notes_of(pp_robust.clear, vary(net, "gen", "max_p_mw", [100.0, 0.0], 1))
    assert (result.cost, notes) == (pytest.approx(4800), [])


def test_costs_that_change_hands_or_keep_their_sign():
    net = one_bus([50.0, 50.0], *({"price": 10.0 + n, "name": f"G{n}"} for n in range(3)))
    in_order = copy.deepcopy(net)
    toolbox.replace_gen_by_sgen(in_order, [1, 2])
    assert not said(in_order)
    toolbox.replace_gen_by_sgen(net, [2, 1])
    assert net.poly_cost["element"].tolist() == [0, 0, 1] and net.sgen.at[0, "name"] == "G2"
    pp_robust.set_options(net)
    assert re.search("sgen 0, 1 .* lost its cost", said(net))
    net.poly_cost["element"] = [0, 1, 0]
    assert not said(net)
    pp_robust.set_options(net)
    toolbox.replace_pq_elmtype(net, "sgen", "load", [0])
    assert re.search("load 1 .* lost its cost", said(net))


def test_scaling_that_a_replacement_drops():
    net = one_bus(50.0, {"price": 50.0})
    pp.create_sgen(net, 0, 10.0, scaling=0.5)
    toolbox.replace_pq_elmtype(vary(net, "load", "p_mw", [50.0, 60.0]), "sgen", "load")
    assert "has lost scaling" in said(net)


def test_a_loss_from_a_net_that_no_call_of_ours_has_seen():
    net = one_bus(50.0, {"price": 50.0})
    pp.create_sgen(net, 0, 5.0, uncertainty_mw=2.0)
    toolbox.replace_sgen_by_gen(net)
    assert "no row is left with a value of uncertainty_mw" in said(net)


def test_to_retire_one_unit_and_build_another_is_no_loss():
    net = one_bus([50.0, 50.0], {"price": 50.0}, {"price": 9.0, "startup_cost": 5.0, "name": "Old"})
    net.gen, net.poly_cost = net.gen.iloc[:1], net.poly_cost.iloc[:1]
    pp.create_sgen(net, 0, 5.0, name="New")
    assert not said(net)


def merged(first, second):
    net = toolbox.merge_nets(first, second, validate=False, std_prio_on_net1=True)
    add_line(net, 0, 2, x=0.1)
    add_line(net, 1, 3, x=0.1)
    return net


def test_merged_profiles_stay_with_their_elements():
    first, second = (vary(three_lines(), "load", "p_mw", own) for own in ([10.0, 20], [30.0, 40]))
    result, notes = notes_of(pp_robust.clear, merged(first, second))
    assert (result.load["p_mw"].tolist(), notes) == ([10, 30, 20, 40], [])


def test_a_merge_that_fuses_contingencies_and_widens_settings():
    first, second = three_lines(), three_lines()
    pp_robust.create_contingency(first, {"line": [0]})
    pp_robust.create_contingency(second, {"line": [1]})
    pp_robust.create_reserve_requirement(first, 5.0)
    pp_robust.set_options(first, period_minutes=30)
    net = merged(first, second)
    text = said(net)
    for words in ("share a name (contingency 0)", "period_minutes of one net", "market_reserve"):
        assert words in text
    net.market_contingency["name"] = ["first", "second"]
    pp_robust.set_options(net)
    assert not said(net)
