"""Every kind of element, against pandapower's DC power flow and against sums done by hand."""

import numpy as np
import pandapower as pp
import pandapower.networks as networks
import pandas as pd
import pytest

import pp_robust
from tests.support.nets import add_gen, add_line, assert_replays, empty_net, two_bus

pytestmark = pytest.mark.filterwarnings("ignore::pp_robust.MarketWarning")


def everything():
    """pandapower's example of all voltage levels, with what it lacks."""
    net = networks.example_multivoltage()
    high = net.bus.index[net.bus["vn_kv"] == 110]
    pp.create_motor(net, high[-1], 2.0, 0.9, efficiency_percent=80, loading_percent=50, scaling=0.8)
    pp.create_ward(net, high[-2], 1.0, 0.0, 0.5, 0.0)
    pp.create_shunt(net, high[-3], 0.0, p_mw=0.4, vn_kv=100.0, step=2, max_step=2)
    pp.create_storage(net, high[-3], 3.0, 10.0, scaling=0.5)
    pp.create_switch(net, high[-1], high[-3], "b", z_ohm=3.0)
    pp.create_dcline(net, high[-1], high[-4], 5.0, 2.0, 0.1, 1.0, 1.0, max_p_mw=8.0)
    pp.create_transformer_from_parameters(
        net, high[-2], high[-4], 100, 110, 110, 0.3, 12, 0, 0, shift_degree=2.0, tap_side="hv",
        tap_neutral=0, tap_pos=3, tap_step_percent=1.5, tap_changer_type="Ratio",
    )  # fmt: skip
    net.gen[["min_p_mw", "max_p_mw", "scaling"]] = 0.0, 60.0, 0.5
    net.gen["vm_pu"] = 1.0  # the dcline's, or an older rundcpp refuses the net
    net.load["scaling"] = 0.9
    net.line.loc[net.line.index[-1], "in_service"] = False
    pp.create_poly_cost(net, 0, "gen", 5.0)
    pp.create_poly_cost(net, 0, "ext_grid", 20.0)
    return net


def test_a_net_with_every_element_replays():
    net = everything()
    result = pp_robust.clear(net, shortage_price=1000)
    assert set(result.branch["et"]) == {"line", "trafo", "trafo3w", "impedance", "switch"}
    assert result.unit.query("et == 'gen'")["p_mw"].item() == 60  # scaling is no limit
    assert_replays(net)
    for et in ("motor", "ward", "xward", "shunt"):
        np.testing.assert_allclose(
            result.fixed.query("et == @et")["p_mw"], net[f"res_{et}"]["p_mw"]
        )


def test_any_index():
    net = everything()
    cost = pp_robust.clear(net, shortage_price=1000).cost
    pp.toolbox.reindex_buses(net, {bus: 5000 - 7 * bus for bus in net.bus.index})
    for et in ("line", "load", "gen", "trafo"):
        pp.toolbox.reindex_elements(net, et, 900 - 3 * net[et].index)
    assert pp_robust.clear(net, shortage_price=1000).cost == pytest.approx(cost)
    assert_replays(net)


def test_fused_buses_share_a_price_and_an_open_switch_stops_the_flow():
    net = two_bus()
    fused = pp.create_bus(net, 110.0)
    pp.create_switch(net, 1, fused, "b")
    pp.create_switch(net, 0, add_line(net, 0, 1), "l", closed=False)
    result = pp_robust.clear(net)
    assert result.bus["lmp"].tolist() == [10, 30, 30]
    assert result.branch["p_from_mw"].tolist() == pytest.approx([50, 0])


def test_each_island_has_its_own_balance_and_price_and_needs_no_slack():
    net = two_bus()
    net.line["in_service"] = False
    pp.create_load(net, 0, 20.0)
    result = pp_robust.clear(net)
    assert result.unit["p_mw"].tolist() == [20, 80]
    assert result.bus["lmp"].tolist() == result.bus["lmp_energy"].tolist() == [10, 30]
    assert_replays(net)


def test_load_that_is_cut_off_is_an_error_or_a_shortage_and_has_no_price():
    net = networks.case9()
    net.line.loc[(net.line["from_bus"] == 4) | (net.line["to_bus"] == 4), "in_service"] = False
    with pytest.raises(pp_robust.InfeasibleError, match=r"90 MW .* cut off .* load 0 at bus 4"):
        pp_robust.clear(net)
    result = pp_robust.clear(net, shortage_price=500)
    assert result.load["shed_mw"].tolist() == [90, 0, 0]
    assert result.period["shortage_cost"].item() == 45_000
    assert np.isnan(net.res_bus.at[4, "lam_p"]) and not result.robust
    assert_replays(net)


def test_elements_at_a_bus_out_of_service_do_not_count():
    net = two_bus()
    dead = pp.create_bus(net, 110.0, in_service=False)
    add_line(net, 1, dead)
    add_gen(net, dead, 1.0)
    pp.create_load(net, dead, 40.0)
    result = pp_robust.clear(net)
    assert result.cost == pytest.approx(1400)
    assert result.bus["lmp"].isna().tolist() == [False, False, True]
    assert_replays(net)


def test_two_ext_grids_replay_their_split():
    net = empty_net(2)
    add_line(net, 0, 1, limit=50.0)
    for bus, price in ((0, 10.0), (1, 30.0)):
        pp.create_poly_cost(net, pp.create_ext_grid(net, bus, va_degree=5.0), "ext_grid", price)
    pp.create_load(net, 1, 80.0)
    assert pp_robust.clear(net).cost == pytest.approx(1400)  # unbounded until the line is added
    assert_replays(net)
    assert net.res_ext_grid["p_mw"].tolist() == pytest.approx([50, 30])


@pytest.mark.parametrize("backward", [False, True])
def test_a_dcline_loses_what_the_power_flow_says(backward):
    net = two_bus()
    net.line["in_service"] = False
    ends, p_mw = ((1, 0), -1.0) if backward else ((0, 1), 0.0)
    pp.create_dcline(net, *ends, p_mw, 4.0, 1.0, 1.0, 1.0, max_p_mw=50.0)
    result = pp_robust.clear(net)
    assert result.unit["p_mw"].tolist() == pytest.approx([50, 80 - 47, -50 if backward else 50])
    assert result.settlement.query("et == 'dcline'")["amount"].item() == pytest.approx(
        47 * 30 - 500
    )
    assert_replays(net)
    net.dcline["max_p_mw"], net.gen["max_p_mw"] = 200.0, 200.0
    assert pp_robust.clear(net).bus["lmp"].tolist() == pytest.approx([10, 10 / 0.96])


def test_a_phase_shifter_steers_flow_and_the_books_still_balance():
    net = two_bus(load=90.0, limit=30.0)
    pp.create_transformer_from_parameters(net, 0, 1, 100, 110, 110, 0, 10, 0, 0, shift_degree=-1.0)
    result = pp_robust.clear(net)
    across = 30 * 10 / 110**2
    assert result.branch["p_from_mw"].tolist() == pytest.approx(
        [30, (across + np.radians(1)) * 1000]
    )
    assert result.settlement["amount"].sum() == pytest.approx(0, abs=1e-8)
    assert_replays(net)


def test_limits_follow_loading_derating_and_parallel_systems():
    net = two_bus()
    net.line[["max_loading_percent", "df", "parallel"]] = 80.0, 0.5, 3
    for percent in (0.0, np.nan):
        net.line.loc[add_line(net, 0, 1), "max_loading_percent"] = percent
    pp.create_transformer_from_parameters(
        net, 0, 1, 40, 110, 110, 0, 10, 0, 0, parallel=2, df=0.9, max_loading_percent=50
    )
    pp.create_impedance(net, 0, 1, 0.0, 0.1, 25.0)
    limits = pp_robust.clear(net).branch["limit_mw"]
    np.testing.assert_allclose(limits, [60, np.nan, np.nan, 36, 25])


def test_a_trafo3w_is_limited_by_winding():
    net = empty_net(1)
    mv, lv = pp.create_bus(net, 20.0), pp.create_bus(net, 10.0)
    pp.create_transformer3w(net, 0, mv, lv, "63/25/38 MVA 110/20/10 kV", max_loading_percent=100)
    add_gen(net, 0, 10.0)
    add_gen(net, mv, 30.0)
    pp.create_loads(net, [mv, lv], 30.0)
    result = pp_robust.clear(net)
    assert result.branch["p_from_mw"].tolist() == pytest.approx([55, 25, 30])
    assert result.bus["lmp"].tolist() == pytest.approx([10, 30, 10])
    assert_replays(net)


def test_a_shunt_takes_its_step_from_its_table():
    net = two_bus()
    pp.create_shunt(
        net, 1, 0.0, 9.0, step=2, max_step=2, step_dependency_table=True, id_characteristic_table=0
    )
    steps = {"id_characteristic": 0, "step": [1, 2], "q_mvar": 0.0, "p_mw": [1.0, 3.0]}
    net["shunt_characteristic_table"] = pd.DataFrame(steps)
    assert pp_robust.clear(net).fixed["p_mw"].item() == 3
    assert_replays(net)


def test_an_element_that_is_not_modelled_is_refused_while_in_service():
    net = two_bus()
    pp.create_asymmetric_load(net, 1, p_a_mw=5.0)
    with pytest.raises(pp_robust.InputError, match=r"asymmetric_load .* cannot represent"):
        pp_robust.clear(net)
    net.asymmetric_load["in_service"] = False
    assert pp_robust.clear(net).cost == pytest.approx(1400)


def test_case3120sp_which_rundcopp_cannot_solve():
    assert pp_robust.clear(networks.case3120sp()).cost == pytest.approx(2_087_901.25, abs=0.01)


def test_a_phase_shifter_drives_no_flow_without_supply():
    net = two_bus()
    ends = pp.create_buses(net, 2, 110.0)
    add_line(net, *ends, limit=5.0)
    pp.create_transformer_from_parameters(net, *ends, 100, 110, 110, 0, 10, 0, 0, shift_degree=30.0)
    assert pp_robust.clear(net).branch["p_from_mw"].tolist() == pytest.approx([50, 0, 0])


def test_a_shipped_case_takes_more_gens():
    net = pp_robust.cases.six_bus()
    pp.create_gens(net, [3], 0.0, min_p_mw=0.0, max_p_mw=30.0)
    assert pp_robust.clear(net).cost < 89_000


def test_a_table_without_the_loading_column_has_no_limits():
    net = two_bus(load=180.0)
    net.line, net.gen["max_p_mw"] = net.line.drop(columns="max_loading_percent"), 200.0
    assert pp_robust.clear(net).branch["p_from_mw"].item() == pytest.approx(180)
