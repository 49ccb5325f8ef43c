import pickle

import numpy as np
import pandapower as pp
import pandapower.networks as networks
import pandas as pd
import pytest

import pp_robust
from pp_robust_converters.errors import InputError
from pp_robust_converters.store.profiles import read_profiles, set_profile
from pp_robust_converters.store.typical import add_typical_data


@pytest.fixture(scope="module")
def saved():
    net = pp.create_empty_network()
    bus = pp.create_bus(net, 110)
    pp.create_ext_grid(net, bus, min_p_mw=0, max_p_mw=200)
    pp.create_gens(net, [bus] * 3, 0.0, max_p_mw=[50, 500, 1e9], min_p_mw=[0, np.nan, 0])
    pp.create_sgen(net, bus, 5, controllable=True, min_p_mw=0, max_p_mw=5)
    pp.create_loads(net, [bus] * 4, [10, 30, 20, 99], in_service=[True, True, True, False])
    return pickle.dumps(net)


@pytest.fixture
def net(saved):
    return pickle.loads(saved)


def test_units_get_the_values_of_their_size(net):
    add_typical_data(net)
    columns = ["min_p_mw", "ramp_up_mw_per_h", "min_up_h", "startup_cost", "startup_ramp_mw"]
    assert net.gen.loc[:1, columns].to_numpy().tolist() == [
        [0, 50, 1, 1000, 50],
        [200, 200, 8, 40000, 200],
    ]
    assert net.gen.loc[2, columns[1:]].isna().all()
    assert net.ext_grid["ramp_up_mw_per_h"].tolist() == [120]
    assert "startup_cost" not in net.ext_grid
    assert "ramp_up_mw_per_h" not in net.sgen


def test_the_load_peaks_at_the_cases_own_and_the_largest_are_uncertain(net):
    add_typical_data(net, uncertainty_percent=8, uncertain_loads=2)
    load = read_profiles(net).frames["load", "p_mw"]
    assert (len(load), load.max().tolist()) == (24, [10, 30, 20, 99])
    assert net.load["uncertainty_percent"].dropna().to_dict() == {1: 8, 2: 8}


def test_user_data_is_kept_and_the_table_lists_exactly_what_changed(net):
    net.gen["min_up_h"] = [0, np.nan, np.nan]
    net.load["uncertainty_up_mw"] = [np.nan, 1, np.nan, np.nan]
    set_profile(net, "load", "p_mw", pd.DataFrame({0: [7.0] * 24}))
    before = net.gen.copy()
    added = add_typical_data(net)
    for row in added[added["et"] == "gen"].itertuples():
        assert row.column not in before or np.isnan(before.at[row.element, row.column])
        before.loc[row.element, row.column] = row.value
    pd.testing.assert_frame_equal(net.gen, before)
    assert net.load["uncertainty_percent"].dropna().index.tolist() == [0, 2]
    assert (read_profiles(net).frames["load", "p_mw"][0] == 7).all()
    assert add_typical_data(net).empty


def test_own_shape_and_zero_minimums(net):
    add_typical_data(net, load_shape=[0.5, 1.1], replace_zero_minimum=True)
    assert read_profiles(net).frames["load", "p_mw"][0].tolist() == [5, 11]
    assert net.gen["min_p_mw"].tolist() == [12.5, 200, 0]


def test_the_shape_follows_the_nets_clock(net):
    hours = pd.date_range("2024-01-01 12:00", periods=24, freq="h")
    set_profile(net, "sgen", "max_p_mw", pd.DataFrame({0: 5.0}, hours))
    add_typical_data(net)
    assert hours[read_profiles(net).frames["load", "p_mw"][0].argmax()].hour == 18


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "3 periods"),
        ({"uncertainty_percent": -1}, "0 to 100"),
        ({"uncertain_loads": 1.5}, "count"),
        ({"load_shape": [1, "x", 1]}, "period 1"),
        ({"load_shape": 1}, "flat list"),
    ],
)
def test_after_an_error_the_net_is_as_it_was(net, options, message):
    set_profile(net, "sgen", "max_p_mw", pd.DataFrame({0: [1, 2, 3]}))
    before = net.gen.copy()
    with pytest.raises(InputError, match=message):
        add_typical_data(net, **options)
    pd.testing.assert_frame_equal(net.gen, before)


def test_a_plain_case_becomes_a_robust_day():
    net = networks.case5()
    add_typical_data(net)
    assert pp_robust.clear(net).robust
    assert net.res_market_load.groupby("period")["p_mw"].sum().max() == pytest.approx(
        net.load["p_mw"].sum()
    )
