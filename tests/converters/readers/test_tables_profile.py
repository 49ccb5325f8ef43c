import functools
import pickle

import numpy as np
import pandapower as pp
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pp_robust_converters.errors import InputError
from pp_robust_converters.readers.tables import read_profile, source
from pp_robust_converters.store.profiles import read_profiles
from tests.support.effort import seeded


@functools.cache
def _template():
    net = pp.create_empty_network()
    pp.create_loads(net, [pp.create_bus(net, 110)] * 3, 1.0, name=["North", "Süd", "Mill, old"])
    return net


@pytest.fixture
def net():
    return pickle.loads(pickle.dumps(_template()))


@pytest.fixture
def read(net, tmp_path):
    def run(text, column="p_mw", encoding="utf-8", **options):
        path = tmp_path / "load.csv"
        path.write_bytes(text.encode(encoding))
        read_profile(net, "load", column, path, **options)
        profiles = read_profiles(net)
        return profiles.frames["load", column].to_dict("list"), profiles

    return run


@pytest.mark.parametrize(
    "text",
    [
        "0,1\n1200.5,7\n30,8\n",
        ",0,1\n0,1200.5,7\n1,30,8\n",
        "Stunde;North;Süd\r\n1;1.200,5;7\r\n2;30;8\r\n",
        "hour\t0\t1\nHE01\t1 200,5\t7\nHE02\t30\t8\n",
        'hour,0,1\n1,"1,200.5",7\n2,3e1,+8\n',
        "sep=|\nhour| NORTH |süd\n1|1'200.5|7\n2|30|8\n",
        "Load in MW;;;\nVersion;2;;\n;;;\nhour;0;1;\n1;1200,5;7;\n;;;\n2;30;8;\n;;;\n",
        ",,\n,Süd,North\n,7,1200.5\n,8,30\n",
        "0,1\r\r\n1200.5,7\r\r\n30,8\r\r\n",
        "Su\u0308d,time,0\n\uff17,05:00,1200.5\n8,06:00,30",
        "time,0,1\n23:00,1200.5,7\n00:00,30,8",
    ],
)
def test_dialects_give_the_same_values(read, text):
    assert read(text)[0] == {0: [1200.5, 30], 1: [7, 8]}


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_encodings(read, encoding):
    assert read('Süd,"Mill, old"\n4,5\n', encoding=encoding)[0] == {1: [4], 2: [5]}


@pytest.mark.parametrize(
    ("text", "message", "options", "values"),
    [
        (
            "0;1\n1.234;5\n",
            "line 2.*1.234 or 1234.*decimal=",
            {"decimal": ","},
            {0: [1234], 1: [5]},
        ),
        ('0,1\n"1,234",5\n', "1234 or 1.234", {"decimal": "."}, {0: [1234], 1: [5]}),
        ("North\n1,5\n2,5\n", "delimiter=';'", {"delimiter": ";"}, {0: [1.5, 2.5]}),
        ("0,1\n0,5\n1,6\n2,7\n", "time_column=", {"time_column": True}, {1: [5, 6, 7]}),
        ("0,1\n0,5\n1,6\n2,7\n", "line 1", {"time_column": False}, {0: [0, 1, 2], 1: [5, 6, 7]}),
        ("t,0\n01/02/2024 00:00,5\n", "01 February or 02 January", {"day_first": True}, {0: [5]}),
        ("t,0\n00:00,5\n00:15,6\n", "line 3.*day=", {"day": "2024-03-01"}, {0: [5, 6]}),
        ("MW\n1,2\n3,4\n", "decimal comma", {"header_line": 2}, {1: [3], 2: [4]}),
    ],
)
def test_an_ambiguous_file_needs_the_option_that_the_error_names(
    read, text, message, options, values
):
    with pytest.raises(InputError, match=message):
        read(text)
    assert read(text, **options)[0] == values


def test_a_header_that_is_an_index_and_a_name(net, read):
    net.load["name"] = ["1", "2", "3"]
    with pytest.raises(InputError, match="match="):
        read("1\n5\n")
    assert read("1\n5\n", match="name")[0] == {0: [5]}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        ("0,1\n", "no rows below"),
        ("hour,Nort\n1,2\n2,1\n", "line 1, column 2.*Did you mean 'North'"),
        ("hour,Nort\nHE01,2\nHE02,1\n", "line 1"),
        ("Nort,Sd\n1,2\n2,1\n", "line 1"),
        ("0,North\n5,6\n", "element of column 1"),
        ("hour,0\n1,5\n3,6\n", "line 3.*period 2 is due"),
        ("time,0\n0,5\n15,6\n", "period 1 is due"),
        ("date,0\n45292,5\n45293,6\n", "no period number"),
        ("hour,0\n1,5\n2,6\nTotal,11\n", "line 4"),
        ("hour,0,1\n1,5,\n", "line 2, column 3: the empty cell"),
        ("hour,0\n1,5 kW\n", "'5 kW' is not a finite number"),
        ("hour,0\n1,1e999\n", "not a finite number"),
        ("hour,0\n1,#N/A\n", "error value"),
        ("hour,0\n1,5%\n", "percentage"),
        ("hour;0\n1;5,5\n2;6.5\n", "line 3.*as '5,5' in line 2"),
        ("0\n5\n6\n\n7\n", "line 4 is blank"),
        ('hour,0\n1,"5\n2,6\n', "line 2: a quote"),
        ("2024-01-01 00:00,1\n2024-01-01 01:00,2\n", "not a header"),
        ("t,0\n13/01/2024,5\n01/14/2024,5\n", "line 3.*not a date"),
        ("t,0\n2024-01-01 00:00Z,5\n2024-01-01 01:00,5\n", "line 3.*offset"),
        ("t,0\n" + "".join(f"1.1.2024 0{h}:00-0{h}:30,5\n" for h in range(4)), "lasts 30 min"),
        ("date,Nort,1\n2024-01-01,0,5\n2024-01-02,0,5\n", "Nort"),
    ],
)
def test_refusals_name_the_place_and_leave_the_net(net, read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)
    assert "market_series" not in net
    pd.testing.assert_frame_equal(net.load, _template().load)


@pytest.mark.parametrize(
    "stamps",
    [
        ("2024-01-13T23:00:00", "2024-01-14T00:00:00"),
        ("13.01.2024 23:00", "13.01.2024 24:00"),
        ("1/13/24 11:00 PM", "1/14/24 12:00 AM"),
        ("13/01/2024 23:00", "14/01/2024"),
        ("13-Jan-2024 23:00", "14-Jan-2024 00:00"),
    ],
)
def test_timestamp_spellings(read, stamps):
    profiles = read("time,0\n{},5\n{},6\n".format(*stamps))[1]
    assert profiles.times == ["2024-01-13T23:00:00", "2024-01-14T00:00:00"]


@pytest.mark.parametrize(("header", "hours"), [("Time", "22:00 23:00"), ("Hour Ending", "23 24")])
def test_date_and_time_in_two_columns(read, header, hours):
    rows = "".join(f"2024-01-13,{hour},5\n" for hour in hours.split())
    assert read(f"Date,{header},0\n{rows}")[1].times[0] == "2024-01-13T22:00:00"


@pytest.mark.parametrize(("day", "hours"), [("2024-03-31", 23), ("2024-10-27", 25)])
def test_daylight_saving_days(read, day, hours):
    stamps = pd.date_range(day, periods=hours, freq="h", tz="Europe/Berlin")
    local = "t,0\n" + "".join(f"{stamp:%d.%m.%Y %H:%M},5\n" for stamp in stamps)
    with pytest.raises(InputError, match="give timezone"):
        read(local)
    with_offsets = "t,0\n" + "".join(f"{stamp},5\n" for stamp in stamps)
    for profiles in (read(local, timezone="Europe/Berlin")[1], read(with_offsets)[1]):
        assert (profiles.minutes, profiles.times) == (60, [stamp.isoformat() for stamp in stamps])
    assert read(with_offsets, start=f"{day} 04:00")[1].periods == 20


def test_window_by_position_and_by_timestamp(read):
    text = "t,0\n" + "".join(f"2024-01-01 0{hour}:00,{hour}\n" for hour in range(6))
    assert read(text, start=2, periods=3)[0] == {0: [2, 3, 4]}
    assert read(text, start="2024-01-01 04:00")[0] == {0: [4, 5]}
    with pytest.raises(InputError, match="only 2 rows"):
        read(text, start=4, periods=3)


def test_own_headers_and_negatives_in_brackets(read):
    text = "hour,Zone A,Zone B,Total\n1,(5.5),7,1.5\n"
    columns = {"zone a": 2, "Zone B": "North", "Total": None}
    assert read(text, columns=columns)[0] == {0: [7], 2: [-5.5]}
    with pytest.raises(InputError, match="Did you mean 'Total'"):
        read(text, columns={"Totl": None})


def test_percent_signs(read):
    assert read("0\n85%\n", "scaling")[0] == {0: [0.85]}
    assert read("0\n12.5 %\n", "uncertainty_percent")[0] == {0: [12.5]}


def test_size_limit(read, monkeypatch):
    monkeypatch.setattr(source, "MOST_MB", 0.001)
    with pytest.raises(InputError, match="limit"):
        read("0\n" + "1\n" * 1000)


@seeded(25)
@given(
    values=st.lists(st.tuples(*[st.floats(-1e9, 1e9)] * 2), min_size=1, max_size=6),
    dialect=st.sampled_from([",.", ";,", ";.", "\t,", "|."]),
    minutes=st.sampled_from([5, 15, 60]),
)
def test_what_pandas_writes_comes_back_exactly(tmp_path_factory, values, dialect, minutes):
    index = pd.date_range("2024-10-27 02:50", periods=len(values), freq=f"{minutes}min", tz="UTC")
    frame = pd.DataFrame(values, index, [2, 0])
    path = tmp_path_factory.getbasetemp() / "round_trip.csv"
    frame.to_csv(path, sep=dialect[0], decimal=dialect[1])
    net = pickle.loads(pickle.dumps(_template()))
    read_profile(net, "load", "p_mw", path, decimal=dialect[1])
    profiles = read_profiles(net)
    assert np.array_equal(profiles.frames["load", "p_mw"][[2, 0]], frame)
    assert profiles.times == [stamp.isoformat() for stamp in index]
