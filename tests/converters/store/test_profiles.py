import copy
import datetime

import numpy as np
import pandapower as pp
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pandapower import toolbox

from pp_robust_converters.errors import InputError
from pp_robust_converters.store import profiles as store
from pp_robust_converters.store.profiles import read_profiles, set_profile
from tests.support.effort import seeded

AUTUMN = pd.date_range("2024-10-27 01:00", periods=3, freq="h", tz="Europe/Berlin")


@pytest.fixture(scope="module")
def plain():
    net = pp.create_empty_network()
    pp.create_loads(net, [pp.create_bus(net, 110)] * 3, 1.0, name=["a", "b", None], index=[2, 5, 8])
    return net


@pytest.fixture
def net(plain):
    return copy.deepcopy(plain)


def loads(net):
    return read_profiles(net).frames["load", "p_mw"].to_dict("list")


def test_set_replace_and_remove(net):
    set_profile(net, "load", "p_mw", pd.DataFrame({2: [1, 2], "b": [3, 4]}))
    set_profile(net, "load", "p_mw", pd.DataFrame({"5": ["5", "0.1"]}))
    assert loads(net) == {2: [1, 2], 5: [5, 0.1]}
    assert len(net.market_series) == 4
    set_profile(net, "load", "p_mw", None)
    assert (read_profiles(net).periods, len(net.market_series)) == (1, 0)


@pytest.mark.parametrize(
    "index",
    [
        ["2024-01-01 00:00", "2024-01-01 00:15"],
        pd.period_range("2024-01-01", periods=2, freq="15min"),
        pd.Index([datetime.datetime(2024, 1, 1, 0, minute) for minute in (0, 15)], object),
        ["2024-10-27T02:45:00+02:00", "2024-10-27T02:00:00+01:00"],
    ],
)
def test_timestamps_in_any_form_set_the_period_length(net, index):
    set_profile(net, "load", "p_mw", pd.DataFrame({2: [1, 2]}, index))
    assert read_profiles(net).minutes == 15


@pytest.mark.parametrize(
    ("frame", "message"),
    [
        (pd.DataFrame({2: [1, 2]}, ["01/02/2024 00:00", "01/02/2024 00:15"]), "not a full"),
        (pd.DataFrame({2: [1, 2]}, pd.to_timedelta([0, 15], "min")), "not a full"),
        (pd.DataFrame({2: [1, 2]}, [datetime.time(0), datetime.time(0, 15)]), "not a full"),
        (pd.DataFrame({2: [1, 2]}, pd.MultiIndex.from_product([[1], [0, 1]])), "not a full"),
        (pd.DataFrame({2: [1, 2]}, pd.to_datetime(["2024-01-01", None])), "NaT"),
        (pd.DataFrame({2: [1, 2]}, ["2024-01-01 00:00", "2024-01-01 01:00Z"]), "Only some"),
        (pd.DataFrame({2: [1, 2, 3]}, AUTUMN.tz_localize(None)), "02:00:00 is followed by"),
        (pd.DataFrame({2: [1, 2]}, [1, 0]), "out of order"),
        (pd.DataFrame({2: [1, None]}), "period 1"),
        (pd.DataFrame({2: [True, False]}), "period 0"),
        (pd.DataFrame({"None": [1]}), "no index or name"),
        (pd.DataFrame({2: [1], "a": [1]}), "two columns"),
        (pd.DataFrame(), "empty"),
        ([1, 2], "DataFrame"),
    ],
)
def test_a_bad_frame_changes_nothing(net, plain, frame, message):
    with pytest.raises(InputError, match=message):
        set_profile(net, "load", "p_mw", frame)
    assert net.keys() == plain.keys()
    pd.testing.assert_frame_equal(net.load, plain.load)


def test_profiles_must_cover_the_same_periods(net):
    set_profile(net, "load", "p_mw", pd.DataFrame({2: [1, 2, 3]}, AUTUMN))
    set_profile(net, "load", "p_mw", pd.DataFrame({5: [1, 2, 3]}, AUTUMN.tz_convert("UTC")))
    assert read_profiles(net).periods == 3
    for index, message in ((AUTUMN.shift(1), "different timestamps"), (AUTUMN[:2], "2 periods")):
        set_profile(net, "load", "p_mw", pd.DataFrame({5: 1.0}, index))
        with pytest.raises(InputError, match=message):
            read_profiles(net)


def test_size_limit(net, monkeypatch):
    monkeypatch.setattr(store, "MOST_VALUES", 2)
    with pytest.raises(InputError, match="limit"):
        set_profile(net, "load", "p_mw", pd.DataFrame({2: [1, 2, 3]}))


def test_profiles_follow_their_elements(net):
    set_profile(net, "load", "p_mw", pd.DataFrame({2: [1, 2], 8: [3, 4]}))
    net.load = net.load.drop(2)
    toolbox.create_continuous_elements_index(net)
    pp.create_load(net, 0, 1.0)
    assert loads(net) == {1: [3, 4]}
    merged = toolbox.merge_nets(
        net, copy.deepcopy(net), validate=False, net2_reindex_log_level=None
    )
    assert list(loads(merged).values()) == [[3, 4], [3, 4]]


@pytest.mark.parametrize(
    ("kind", "file", "index"),
    [
        ("json", "n.json", AUTUMN),
        ("json", "n.json", None),
        ("pickle", "n.p", AUTUMN),
        ("excel", "n.xlsx", None),
        ("excel", "n.xlsx", AUTUMN),
        ("sqlite", "n.db", AUTUMN),
    ],
)
def test_profiles_survive_saving(net, tmp_path, index, kind, file):
    set_profile(net, "load", "p_mw", pd.DataFrame({5: [1.5, 2, 3]}, index))
    getattr(pp, f"to_{kind}")(net, str(tmp_path / file))
    loaded = getattr(pp, f"from_{kind}")(str(tmp_path / file))
    assert loads(loaded) == {5: [1.5, 2, 3]}
    assert read_profiles(loaded).times == read_profiles(net).times


@seeded(25)
@given(
    st.lists(
        st.dictionaries(
            st.sampled_from([2, 5, 8]),
            st.lists(st.floats(-1e12, 1e12), min_size=3, max_size=3),
            min_size=1,
        ),
        min_size=1,
        max_size=3,
    )
)
def test_the_last_value_set_comes_back(plain, updates):
    net, expected = copy.deepcopy(plain), {}
    for update in updates:
        set_profile(net, "load", "p_mw", pd.DataFrame(update))
        expected |= update
    assert loads(net) == expected
    assert np.size(net.market_series["value"]) == 3 * len(expected)
