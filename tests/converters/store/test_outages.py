"""How outages are stored, and laid over the horizon."""

import copy

import pandapower as pp
import pandas as pd
import pytest
from pandapower import toolbox

import pp_robust
from pp_robust import InputError, create_outage, get_profile, set_profile
from tests.support.nets import assert_same_net, two_bus
from tests.support.warned import notes_of, vary


def out_of(net, et="gen", element=0):
    served = get_profile(net, et, "in_service")[element]
    return [period for period, own in enumerate(served) if not own]


def stamped(zone=None):
    net = two_bus()
    times = pd.date_range("2024-07-01", periods=6, freq="30min", tz=zone)
    set_profile(net, "load", "p_mw", pd.DataFrame({0: 80.0}, times))
    return net


def test_outages_add_up_and_may_come_before_the_horizon():
    net = two_bus()
    create_outage(net, "gen", 0, 1, 3)
    vary(net, "load", "p_mw", [80.0] * 8)
    create_outage(net, "gen", 0, 2, 4)
    create_outage(net, "gen", 0, 7, 99)
    assert out_of(net) == [1, 2, 3, 7]
    vary(net, "load", "p_mw", [80.0] * 3)
    assert out_of(net) == [1, 2]


def test_a_profile_replaces_earlier_outages_and_later_ones_add_to_it():
    net = two_bus([80.0] * 3)
    create_outage(net, "line", 0, 0, 1)
    frame = pd.DataFrame({0: [True, False, True]})
    set_profile(net, "line", "in_service", frame)
    pd.testing.assert_frame_equal(get_profile(net, "line", "in_service"), frame)
    create_outage(net, "line", 0, 2)
    assert out_of(net, "line") == [1, 2]
    set_profile(net, "line", "in_service", None)
    with pytest.raises(InputError, match="has no profile"):
        out_of(net, "line")


@pytest.mark.parametrize(
    ("zone", "start", "end", "out"),
    [
        (None, "2024-07-01 00:30", pd.Timestamp("2024-07-01 01:30"), [1, 2]),
        (None, "2024-07-01 00:40", "2024-07-01 01:10", [1, 2]),
        (None, "2024-06-01", "2024-07-01 00:30", [0]),
        ("Europe/Berlin", "2024-07-01 02:00", None, [4, 5]),
        ("Europe/Berlin", "2024-07-01 00:00Z", None, [4, 5]),
    ],
)
def test_timestamps(zone, start, end, out):
    net = stamped(zone)
    create_outage(net, "gen", 0, start, end)
    assert out_of(net) == out


def test_outages_survive_saving_and_reindexing(tmp_path):
    net = stamped()
    create_outage(net, "gen", 0, 1, 2)
    create_outage(net, "gen", 0, "2024-07-01 02:00")
    toolbox.reindex_elements(net, "gen", lookup={0: 7})
    pp.to_excel(net, tmp_path / "net.xlsx")
    for own in (pp.from_json_string(pp.to_json(net)), pp.from_excel(tmp_path / "net.xlsx")):
        assert out_of(own, element=7) == [1, 4, 5]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("bus", 0, 0, 1), "takes no outages"),
        (("gen", 5, 0, 1), "no index or name in net.gen"),
        (("gen", 0, 2, 2), "give one after start"),
        (("gen", 0, -1, 2), "counted from 0"),
        (("gen", 0, 0.5, 2), "counted from 0"),
        (("gen", 0, 1, "2024-07-01"), "both as periods"),
        (("gen", 0, "1/7/24", None), "Give a date"),
    ],
)
def test_bad_arguments_leave_the_net_as_it_was(arguments, message):
    net = two_bus()
    before = copy.deepcopy(net)
    with pytest.raises(InputError, match=message):
        create_outage(net, *arguments)
    assert_same_net(net, before)


def test_what_the_horizon_cannot_place_is_told():
    net = two_bus()
    create_outage(net, "gen", 0, 8, 16)
    assert "outside the only period" in notes_of(pp_robust.clear, net)[1][0]
    create_outage(net, "gen", 1, "2024-07-01")
    with pytest.raises(InputError, match=r"outage of gen 1 .* DatetimeIndex"):
        pp_robust.clear(net)
    with pytest.raises(InputError, match="True or False; a derating"):
        vary(net, "gen", "in_service", [0.5])
