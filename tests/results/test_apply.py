import copy

import numpy as np
import pandapower as pp
import pandas as pd
import pytest

import pp_robust
from tests.support.nets import add_gen, assert_replays, assert_same_net, two_bus, wide


def slack_off():
    """Gen 0, the slack, is off in period 0; load is shed in period 2."""
    net = two_bus(load=[10.0, 80.0, 170.0])
    net.gen.loc[0, "min_p_mw"], net.load["q_mvar"] = 20.0, 17.0
    pp_robust.set_options(net, shortage_price=500)
    return net


def test_six_bus_replays_in_every_period_and_runs_an_ac_power_flow():
    net = pp_robust.cases.six_bus()
    result = pp_robust.clear(net)
    assert_replays(net)
    for period, p_mw in enumerate(wide(result.unit, "p_mw")):
        pp_robust.apply(net, period)
        pp.runpp(net)
        np.testing.assert_allclose(net.res_gen["p_mw"], p_mw, atol=1e-5)  # the lines are lossless


def test_the_slack_moves_off_a_unit_that_is_off_and_back():
    net = slack_off()
    pp_robust.clear(net)
    pp_robust.apply(net, 0)
    assert net.gen[["in_service", "slack"]].to_numpy().tolist() == [[False, True], [True, True]]
    pp_robust.apply(net, 2)
    assert net.gen[["in_service", "slack"]].to_numpy().tolist() == [[True, True], [True, False]]
    assert net.load.loc[0, ["p_mw", "q_mvar"]].tolist() == pytest.approx([150, 15])


@pytest.mark.parametrize("periods", [[0], [2], [2, 0, 1]])
def test_a_later_clear_gives_the_same_answer(periods):
    net = slack_off()
    first = pp_robust.clear(net)
    for period in periods:
        pp_robust.apply(net, period)
    second = pp_robust.clear(pp.from_json_string(pp.to_json(net)))
    for name, table in first.tables.items():
        pd.testing.assert_frame_equal(table, second.tables[name])


def test_shed_load_without_a_profile_comes_back_and_an_edit_after_apply_counts():
    net = two_bus(load=170.0)
    cost = pp_robust.clear(net, shortage_price=500).cost
    pp_robust.apply(net, 0)
    assert pp_robust.clear(net, shortage_price=500).cost == cost
    net.load["p_mw"] = 60.0
    assert pp_robust.clear(net).cost == pytest.approx(800)
    pp_robust.apply(net, 0)
    assert net.load["p_mw"].item() == 60


def test_without_its_profile_a_load_is_what_the_table_shows():
    net = two_bus(load=[10.0, 80.0])
    pp_robust.clear(net)
    pp_robust.apply(net, 1)
    pp_robust.set_profile(net, "load", "p_mw", None)
    assert pp_robust.clear(net).cost == pytest.approx(1400)


@pytest.mark.parametrize("period", [-1, 3, 1.0, True, "1"])
def test_a_bad_period(period):
    net = slack_off()
    pp_robust.clear(net)
    with pytest.raises(pp_robust.InputError, match="whole number from 0 to 2"):
        pp_robust.apply(net, period)


@pytest.mark.parametrize(
    "change",
    [
        lambda net: pp.toolbox.drop_elements(net, "gen", [1]),
        lambda net: pp.create_load(net, 0, 1.0),
        lambda net: pp.toolbox.reindex_buses(net, {0: 1, 1: 0}),
        lambda net: pp_robust.set_profile(net, "load", "p_mw", pd.DataFrame({0: [1.0, 2.0]})),
        pp.toolbox.clear_result_tables,
    ],
)
def test_stale_results_are_refused_and_nothing_is_written(change):
    net = slack_off()
    pp_robust.clear(net)
    change(net)
    before = copy.deepcopy(net)
    with pytest.raises(pp_robust.InputError, match=r"Call pp_robust.clear\(net\)"):
        pp_robust.apply(net, 0)
    assert_same_net(net, before)


def test_a_load_changed_since_clearing_is_warned_of():
    net = slack_off()
    pp_robust.clear(net)
    pp_robust.set_profile(net, "load", "p_mw", pd.DataFrame({0: [1.0, 2.0, 3.0]}))
    with pytest.warns(pp_robust.MarketWarning, match="power of load 0 has changed"):
        pp_robust.apply(net, 1)


def test_a_fixed_gen_that_the_market_switched_off_is_out_of_service():
    net = two_bus()
    add_gen(net, 1, 99.0, controllable=False, committable=True, p_mw=20.0)
    assert pp_robust.clear(net).cost == pytest.approx(1400)
    assert_replays(net)


def test_an_island_that_only_an_sgen_supplies():
    net = two_bus(load=[30.0, 30.0])
    net.gen["min_p_mw"] = 5.0
    pp.create_sgen(net, 0, 0.0, controllable=True, min_p_mw=0.0, max_p_mw=50.0)
    assert not pp_robust.clear(net).unit.query("et == 'gen'")["on"].any()
    assert_replays(net)
    pp.toolbox.drop_elements(net, "gen", [0, 1])
    net.poly_cost = net.poly_cost.iloc[:1].assign(et="sgen")
    pp_robust.clear(net)
    assert net.res_line["p_from_mw"].item() == pytest.approx(30)
    with pytest.warns(pp_robust.MarketWarning, match="no gen or ext_grid in the island of bus 0"):
        pp_robust.apply(net, 0)
