import pickle

import numpy as np
import pandapower as pp
import pandas as pd
import pytest
from pandapower.control import ConstControl
from pandapower.control.basic_controller import Controller
from pandapower.timeseries import DFData

from pp_robust_converters.errors import InputError, MarketWarning
from pp_robust_converters.readers.existing import import_profiles
from pp_robust_converters.store.applied import overwrite
from pp_robust_converters.store.profiles import read_profiles, set_profile

DATA = pd.DataFrame({"a": [1.0, 2, 3, 4], "b": [5.0, 6, 7, 8]})


@pytest.fixture(scope="module")
def saved():
    net = pp.create_empty_network()
    bus = pp.create_bus(net, 110)
    pp.create_loads(net, [bus] * 3, [2.0, 4.0, 6.0], q_mvar=1.0)
    pp.create_sgen(net, bus, 10.0)
    return pickle.dumps(net)


@pytest.fixture
def net(saved):
    return pickle.loads(saved)


def control(net, index, name, data=DATA, et="load", column="p_mw", **options):
    return ConstControl(net, et, column, index, name, DFData(data), **options)


def stored(net, et="load", column="p_mw"):
    return read_profiles(net).frames[et, column].to_dict("list")


def test_profiles_are_what_the_controllers_would_write(net):
    controllers = [
        control(net, [2, 0], ["a", "b"], scale_factor=0.5),
        control(net, 1, "b", DATA.iloc[::-1]),
        control(net, [0, 1, 2], "a", column="scaling"),
    ]
    loaded = pp.from_json_string(pp.to_json(net))
    assert import_profiles(loaded, start=1, periods=2)["imported"].all()
    frames = read_profiles(loaded).frames
    for period, step in enumerate([1, 2]):
        for controller in controllers:
            controller.time_step(net, step)
        for column in ("p_mw", "scaling"):
            assert frames["load", column].loc[period].to_dict() == net.load[column].to_dict()


def test_window_by_timestamp_and_timestamps_that_json_made_numbers(net):
    control(net, 0, "a", DATA.set_axis(pd.date_range("2024-01-01", periods=4, freq="15min")))
    control(net, 1, "b")
    with pytest.raises(InputError, match="unit='ms'"):
        import_profiles(pp.from_json_string(pp.to_json(net)))
    import_profiles(net, start="2024-01-01 00:30")
    assert (stored(net), read_profiles(net).minutes) == ({0: [3, 4], 1: [7, 8]}, 15)


def test_what_is_left_out_is_reported(net):
    control(net, 0, "a")
    control(net, 1, "a", in_service=False)
    control(net, 1, "a", column="sn_mva")
    ConstControl(net, "load", "p_mw", 2)
    Controller(net)
    with pytest.warns(MarketWarning) as caught:
        report = import_profiles(net)
    assert report["imported"].tolist() == [True, False, False, False, False]
    reasons = ("out of service", "sn_mva cannot vary", "no data source", "not a ConstControl")
    assert all(why in str(warning.message) for why, warning in zip(reasons, caught, strict=True))
    assert list(stored(net)) == [0]


def test_a_profile_that_the_market_would_not_read_is_warned_of(net):
    net.sgen["controllable"] = True
    control(net, 0, "a", et="sgen")
    with pytest.warns(MarketWarning, match="controllable"):
        import_profiles(net)


@pytest.mark.parametrize(
    ("spoil", "options", "message"),
    [
        (lambda net: control(net, 0, "b"), {}, "both controller 0 and controller 1"),
        (lambda net: control(net, 9, "b"), {}, "load 9"),
        (lambda net: control(net, 1, "c"), {}, "no column 'c'"),
        (lambda net: control(net, 1, ["a", "b"]), {}, "2 entries for 1"),
        (lambda net: control(net, 1, "a", DATA[:3]), {}, "3 time steps"),
        (lambda net: control(net, 1, "a", DATA.replace(3, np.nan)), {}, "period 2"),
        (lambda net: set_profile(net, "sgen", "p_mw", pd.DataFrame({0: [1]})), {}, "same length"),
        (lambda net: net.controller.drop(0, inplace=True), {}, "no ConstControl"),
        (id, {"start": "2024-01-01"}, "no timestamps"),
        (id, {"start": "01/02/2024"}, "such as"),
        (id, {"start": 4}, "0 to 3"),
        (id, {"periods": 0}, "1 or more"),
    ],
)
def test_after_an_error_the_net_is_as_it_was(net, spoil, options, message):
    control(net, 0, "a")
    spoil(net)
    before = {name: table.copy() for name, table in net.items() if name.startswith(("load", "mar"))}
    with pytest.raises(InputError, match=message):
        import_profiles(net, **options)
    assert all(net[name].equals(table) for name, table in before.items())
    assert ("market_series" in net) == ("market_series" in before)


def add_simbench(net, day):
    stamps = pd.date_range(day, periods=200, freq="15min", tz="Europe/Berlin")
    clock, rising = {"time": stamps.strftime("%d.%m.%Y %H:%M")}, np.arange(200.0)
    net.load["profile"], net.sgen["profile"] = ["H0", "H0", None], "PV1"
    net["profiles"] = {
        "load": pd.DataFrame({**clock, "H0_pload": rising, "H0_qload": -rising}),
        "renewables": pd.DataFrame({**clock, "PV1": 0.5}),
        "powerplants": pd.DataFrame(clock),
        "storage": pd.DataFrame(),
    }
    return stamps


@pytest.mark.parametrize("day", ["2016-03-27", "2016-10-30"])
def test_simbench_across_daylight_saving(net, day):
    stamps = add_simbench(net, day)
    overwrite(net.load, "p_mw", pd.Series({0: 99.0}))
    import_profiles(net, start=f"{day} 01:00", periods=12)
    steps = np.arange(4, 16)
    assert stored(net) == {0: list(2 * steps), 1: list(4 * steps)}
    assert stored(net, column="q_mvar")[1] == list(-steps)
    assert stored(net, "sgen") == {0: [5] * 12}
    assert read_profiles(net).times == [stamp.isoformat() for stamp in stamps[4:16]]


def test_a_start_in_the_repeated_hour_needs_its_offset(net):
    add_simbench(net, "2016-10-30")
    with pytest.raises(InputError, match="twice"):
        import_profiles(net, start="2016-10-30 02:00")
    import_profiles(net, start="2016-10-30 02:00+01:00", periods=1)
    assert stored(net)[0] == [2 * 12]


def test_a_controller_wins_over_simbench_and_a_missing_profile_is_an_error(net):
    add_simbench(net, "2016-01-01")
    control(net, 0, "a")
    import_profiles(net, start=1, periods=2)
    assert stored(net) == {0: [2, 3], 1: [4, 8]}
    net.sgen["profile"] = "PV9"
    with pytest.raises(InputError, match="sgen 0 needs the column 'PV9'"):
        import_profiles(net)


def test_absolute_simbench_values(net):
    net["profiles"] = {
        ("load", "p_mw"): DATA.set_axis([2, 1], axis=1),
        "sgen.p_mw": DATA.set_axis([0, 1], axis=1)[[0]],
    }
    import_profiles(net, periods=1)
    assert (stored(net), stored(net, "sgen")) == ({1: [5], 2: [1]}, {0: [1]})


def test_series_of_different_steps_are_resampled_to_one_period(net):
    control(net, 0, "a", DATA.set_axis(pd.date_range("2024-01-01", periods=4, freq="15min")))
    control(net, 1, "b")
    control(net, 2, "b", DATA.set_axis(pd.date_range("2023-12-31 23:00", periods=4, freq="h")))
    with pytest.raises(InputError, match="window that both cover"):
        import_profiles(net, period_minutes=30)
    import_profiles(net, period_minutes=30, periods=2)
    assert stored(net) == {0: [1.5, 3.5], 1: [5.5, 7.5], 2: [6, 6]}
    assert read_profiles(net).minutes == 30


def test_numbered_steps_need_their_length_to_be_resampled(net):
    control(net, 0, "a")
    with pytest.raises(InputError, match="row_minutes"):
        import_profiles(net, period_minutes=60)
    with pytest.warns(MarketWarning, match="only a part of the periods at 1"):
        import_profiles(net, period_minutes=60, row_minutes=20)
    assert stored(net) == {0: [2, 4]}
