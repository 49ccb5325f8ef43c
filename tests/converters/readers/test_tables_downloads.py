"""Files as system operators publish them."""

import pickle
import zipfile

import numpy as np
import pandapower as pp
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pp_robust import InputError, MarketWarning, read_history, read_profile, set_options
from tests.support import downloads
from tests.support.downloads import LAYOUTS, day_of
from tests.support.effort import seeded

pytestmark = pytest.mark.filterwarnings("error::pp_robust.MarketWarning")

# A plain day, then those on which clocks go forward and back.
DAYS = {
    "Europe": ("2024-07-15", "2024-03-31", "2024-10-27"),
    "America": ("2024-07-15", "2021-03-14", "2024-11-03"),
    "Australia": ("2024-07-15", "2024-10-06", "2024-04-07"),
}


@pytest.fixture(scope="module")
def saved():
    net = pp.create_empty_network()
    pp.create_loads(net, pp.create_buses(net, 2, 110), 1.0, name=["North", "South"])
    pp.create_gens(net, [0], 0.0, name=["North"])
    pp.create_poly_costs(net, [0], "gen", 10.0)
    return pickle.dumps(net)


@pytest.fixture(scope="module")
def write(tmp_path_factory):
    def run(lines, encoding="utf-8"):
        path = tmp_path_factory.getbasetemp() / "download.csv"
        path.write_text(lines if isinstance(lines, str) else "\n".join(lines), encoding)
        return path

    return run


@pytest.fixture(scope="module")
def read(saved, write):
    def run(lines, et="load", column="p_mw", **options):
        return read_profile(pickle.loads(saved), et, column, write(lines), **options)

    return run


def counting(count):
    return {element: list(range(base, base + count)) for element, base in enumerate((100, 500))}


def clocks(frame):
    return [f"{stamp:%d %H:%M}" for stamp in frame.index]


@pytest.mark.parametrize("day", range(3), ids=["plain", "forward", "back"])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_layout_gives_its_values_at_their_instants(read, layout, day):
    zone, minutes, shows_zone = LAYOUTS[layout]
    starts = day_of(DAYS[zone.split("/")[0]][day], zone, minutes)
    options = {} if shows_zone else {"timezone": zone}
    if (layout, day) == (downloads.ercot_archive, 2):
        options["day_first"] = False  # nothing in this file says whose 11/03 it is
    frame = read(layout(starts), **options)
    assert frame.to_dict("list") == counting(len(starts))
    assert list(frame.index) == list(starts)


@pytest.mark.parametrize("layout", [own for own in LAYOUTS if own is not downloads.caiso])
def test_a_plain_day_needs_no_option_and_starts_at_local_midnight(read, layout):
    zone, minutes, _ = LAYOUTS[layout]
    frame = read(layout(day_of("2024-07-15", zone, minutes)), start="2024-07-15", periods=3)
    assert frame.to_dict("list") == counting(3)
    assert frame.index[1] - frame.index[0] == pd.Timedelta(minutes=minutes)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_layout_is_averaged_over_the_hours_of_a_long_day(read, write, layout):
    zone, minutes, _ = LAYOUTS[layout]
    date = DAYS[zone.split("/")[0]][2]
    lines, each = layout(day_of(date, zone, minutes)), 60 // minutes
    options = {"timezone": zone, "period_minutes": 60, "day_first": zone.startswith("Europe")}
    frame, hours = read(lines, **options), day_of(date, zone, 60)
    assert list(frame.index) == list(hours)
    assert frame[0].tolist() == [100 + each * hour + (each - 1) / 2 for hour in range(len(hours))]
    history = read_history(write(lines), **options).sort_index(axis=1)
    assert [name[:5].title() for name in history] == ["North", "South"]
    assert np.array_equal(history, frame[[0, 1]]) and list(history.index) == list(hours)


@pytest.mark.parametrize(
    ("layout", "date"),
    [
        (downloads.ercot, "2024-11-03"),
        (downloads.ercot_archive, "2020-11-01"),
        (downloads.ercot_intervals, "2024-11-03"),
        (downloads.neso, "2024-10-27"),
        (downloads.neso, "2024-03-31"),
    ],
)
def test_a_change_of_clocks_that_the_file_marks_is_read_without_a_zone(read, layout, date):
    zone, minutes, _ = LAYOUTS[layout]
    days = [day_of(own, zone, minutes) for own in pd.date_range(date, periods=2)]
    lines, count = layout(days[0]) + layout(days[1])[1:], len(days[0])
    with pytest.warns(MarketWarning, match="clocks change.*give timezone"):
        frame = read(lines, periods=count, day_first=False)
    assert frame.to_dict("list") == counting(count)
    after = read(lines, start=days[1][0].date(), day_first=False)
    assert after.to_dict("list") == counting(len(days[1]))


def test_an_unmarked_change_of_clocks_asks_for_the_zone(read):
    for date in DAYS["Europe"][1:]:
        for options in ({}, {"period_minutes": 60}):
            with pytest.raises(InputError, match=r"line 1[04].*give timezone"):
                read(downloads.smard(day_of(date, "Europe/Berlin", 15)), **options)


@pytest.mark.parametrize("date", DAYS["Europe"][1:])
def test_cet_means_the_changing_clock_where_the_rows_show_it(read, date):
    starts = day_of(date, "Europe/Brussels", 60)
    assert list(read(downloads.entsoe_old(starts, "CET")).index) == list(starts)


@pytest.mark.parametrize("date", DAYS["America"][1:])
@pytest.mark.parametrize("minutes", [15, 60])
def test_ends_as_the_clock_really_reads(read, date, minutes):
    starts = day_of(date, "America/New_York", minutes)
    rows = [f"{end:%Y-%m-%d %H:%M},1" for end in starts + pd.Timedelta(minutes=minutes)]
    assert list(read(["Interval Ending,North", *rows], timezone=str(starts.tz)).index) == list(
        starts
    )


@pytest.mark.parametrize("date", DAYS["Europe"][1:])
def test_hours_that_count_through_a_change_of_clocks(read, date):
    starts = day_of(date, "Europe/Rome", 60)
    rows = [f"{start:%Y%m%d},{hour},1" for hour, start in enumerate(starts, 1)]
    frame = read(["Date,Hour,North", *rows], timezone="Europe/Rome", stamps="end")
    assert list(frame.index) == list(starts)


def test_hour_ending_over_several_days(read):
    rows = [
        f"03/{day}/2022,{hour:02}:00,{day}{hour:02}" for day in (20, 21) for hour in range(1, 25)
    ]
    frame = read(["Date,Hour Ending,North", *rows], start="2022-03-21")
    assert frame[0].tolist() == list(range(2101, 2125))


def test_a_window_before_the_repeated_hour(read):
    stamps = ["10/31/2020 24:00", "11/01/2020 01:00", "11/01/2020 02:00", "11/01/2020 02:00 DST"]
    frame = read(["HourEnding,North", *(f"{own},{n}" for n, own in enumerate(stamps))], periods=2)
    assert (clocks(frame), frame[0].tolist()) == (["31 23:00", "01 00:00"], [0, 1])


@pytest.mark.parametrize(("count", "minutes"), [(24, 60), (48, 30), (96, 15), (288, 5)])
def test_year_month_day_and_period(read, count, minutes):
    frame = read(["Year,Month,Day,Period,0", *(f"2021,2,3,{n + 1},{n}" for n in range(count))])
    assert frame[0].tolist() == list(range(count))
    assert list(frame.index) == list(
        pd.date_range("2021-02-03", periods=count, freq=f"{minutes}min")
    )


@pytest.mark.parametrize(
    "text",
    [
        "Time (UTC),North\n31.01.2024 23:00 - 31.01.2024 23:30,1\n"
        "31.01.2024 23:30 - 01.02.2024 00:00,2",
        "t,North\n2024-01-31 23:00-23:30,1\n2024-01-31 23:30-00:00,2",
        "t,North\n2024-01-31T23:00Z/2024-01-31T23:30Z,1\n2024-01-31T23:30Z/2024-02-01T00:00Z,2",
        "Date,Time,North\n2024-01-31,23:00 \u2013 23:29,1\n2024-01-31,23:30 \u2013 23:59,2",
        "To,From,North\n2024-01-31 23:30,2024-01-31 23:00,1\n2024-02-01 00:00,2024-01-31 23:30,2",
        "Start date,Time,End date,Time,0\n31.1.2024,23:00,31.1.2024,23:30,1\n"
        "31.1.2024,23:30,1.2.2024,00:00,2",
        "IntervalEnd,North\n2024-01-31 23:30,1\n2024-02-01 00:00,2",
        "Date,Period ending,North\n2024-01-31,23:30,1\n2024-01-31,00:00,2",
        "Year,Month,Day,Hour,Minute,North\n2024,1,31,23,0,1\n2024,1,31,23,30,2",
        "settlementDate,settlementPeriod,North\n2024-01-31,48,2\n2024-01-31,47,1",
        "UpdateTime,Time,North\n2024-02-02 09:10,2024-01-31 23:00,1\n"
        "2024-02-02 09:10,2024-01-31 23:30,2",
        "settlementdate,North\n2024/01/31 23:30:00,1\n2024/02/01 00:00:00,2",
        "SP,North,Date,TIME_GMT,DATE_GMT\n47,1,2024-01-31,23:30,2024-01-31\n"
        "48,2,2024-01-31,00:00,2024-02-01",
        "time,mw,name\n2024-01-31 23:00,1,North\n2024-01-31 23:30,2,North",
        "Report\nMade,2024-02-02\ntime,name,mw\n2024-01-31 23:00,North,1\n2024-01-31 23:30,North,2",
    ],
)
def test_spellings_of_two_half_hours(read, text):
    frame = read(text)
    assert (clocks(frame), frame[0].tolist()) == (["31 23:00", "31 23:30"], [1, 2])


def test_a_utc_header_is_not_read_on_the_users_clock(read):
    text = "Time (UTC),North\n2024-07-01 00:00,1\n2024-07-01 01:00,2"
    assert clocks(read(text, timezone="Europe/Berlin")) == ["01 02:00", "01 03:00"]
    assert read(text).index.tz is None  # as programs that read such files expect


def test_plain_starts_may_ignore_the_daylight_saving_of_their_header(read):
    rows = [f"2024-03-31 0{hour}:00,1" for hour in range(1, 4)]
    assert clocks(read(["Time (CET/CEST),North", *rows])) == ["31 01:00", "31 02:00", "31 03:00"]


def test_plain_times_that_look_like_ends(read):
    ends = pd.date_range("2024-01-15 06:00", periods=4, freq="6h")
    lines = ["Time Stamp,North", *(f"{end},1" for end in ends)]
    with pytest.warns(MarketWarning, match="stamps='end'"):
        assert clocks(read(lines))[0] == "15 06:00"
    assert clocks(read(lines, stamps="start"))[0] == "15 06:00"
    assert clocks(read(lines, stamps="end"))[0] == "15 00:00"
    assert clocks(read([*lines[:-1], "2024-01-15 24:00,1"]))[0] == "15 00:00"


@pytest.mark.parametrize(
    ("header", "mw"),
    [
        ("North [kW]", 0.006),
        ("north_kw", 0.006),
        ("NorthKW", 0.006),
        ("North [kW mean]", 0.006),
        ("North (GW)", 6000),
        ("North in MWh", 24),
        ("North [MWh/h]", 6),
        ("North (kWh per period)", 0.024),
        ("0 [MW]", 6),
        ("North\n,kW", 0.006),
        ("North [kW]\n,-", 0.006),
    ],
)
def test_units_in_the_header(read, header, mw):
    text = f"time,{header}\n2024-01-15 00:00,6\n2024-01-15 00:15,6"
    assert read(text)[0].tolist() == [mw, mw]
    assert read(text, unit="MW")[0].tolist() == [6, 6]


def test_energy_under_a_header_that_the_user_maps(read):
    rows = [f"15.01.2024;10:{minute}0;2,5" for minute in range(3)]
    assert (
        read(["Datum;Zeit;Bezug [MWh]", *rows], columns={"Bezug [MWh]": 1})[1].tolist() == [15] * 3
    )


def test_a_column_of_units(read):
    rows = [f"2024-01-15 00:{m}0,{own}" for m in (0, 3) for own in ("North,5,kW", "South,5,MWh")]
    assert read(["time,name,value,unit", *rows]).iloc[1].tolist() == [0.005, 10]


def test_prices_for_each_kwh(read):
    assert read("0 [ct/kWh]\n3,5", "poly_cost", "cp1_eur_per_mw", delimiter=";")[0].tolist() == [35]
    text = "t,name,cp1_eur_per_mw\n2024-01-15,Coal,35"
    assert read(text, "poly_cost", "cp1_eur_per_mw", columns={"Coal": 0})[0].tolist() == [35]


def test_a_rating_in_an_elements_name_is_no_unit(saved, write):
    net = pickle.loads(saved)
    net.load["name"] = ["Roof 10 kW", "Mill GW"]
    frame = read_profile(net, "load", "p_mw", write("Roof 10 kW,Mill GW\n3,4"))
    assert frame.iloc[0].tolist() == [3, 4]


def test_energy_in_rows_without_times(saved, write):
    net, path = pickle.loads(saved), write("North [MWh]\n5\n6")
    with pytest.warns(MarketWarning, match="MWh of 60 minutes. Give row_minutes"):
        assert read_profile(net, "load", "p_mw", path)[0].tolist() == [5, 6]
    with pytest.warns(MarketWarning, match="Give the market period_minutes=30"):
        assert read_profile(net, "load", "p_mw", path, row_minutes=30)[0].tolist() == [10, 12]
    set_options(net, period_minutes=60)
    frame = read_profile(net, "load", "p_mw", path, row_minutes=30, period_minutes=60)
    assert frame[0].tolist() == [11]


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("North [EUR/MWh]\n5", {}, "EUR/MWh, which does not measure p_mw"),
        ("Demand in kW,\nhour,North\n1,5", {}, "line 1 speaks of kW"),
        ("Roof 5 kW\n5", {"columns": {"Roof 5 kW": 0}}, "as a name, not as a unit"),
        ("Load (W)\n5", {"columns": {"Load (W)": 0}}, "as a name, not as a unit"),
        ("hour,ND,TSD\n1,5,6", {"columns": {"ND": 0}}, "not read: TSD"),
        ("t,name,mw\n2024-01-15,North,5\n2024-01-15,Suoth,6", {}, "not read: Suoth"),
        ("t,0\n2024-01-15 00:00 - 2024-01-15 00:15,5", {}, "period_minutes=15"),
        ("t,0\n2024-01-15 00:30,5\n2024-01-15 00:45,5", {"period_minutes": 60}, "only a part"),
    ],
)
def test_what_is_assumed_or_left_out_is_told(read, text, options, message):
    with pytest.warns(MarketWarning, match=message):
        assert read(text, **options)[0].tolist() == [5]


LONG = "time,name,run,a,b\n" + "".join(
    f"2024-01-15 0{hour}:00,{name},{run},{hour + more},9\n"
    for hour in range(2)
    for name in ("North", "East")
    for run, more in (("DAM", 1), ("RTM", 5))
)


def test_a_long_table_asks_for_each_choice_in_turn(read):
    options = {"skip_unknown": True}
    with pytest.raises(InputError, match=r"'a', 'b'.*value_column"):
        read(LONG, **options)
    options["value_column"] = "a"
    with pytest.raises(InputError, match=r"line 3.*where=\{'run': 'DAM'\}"):
        read(LONG, **options)
    assert read(LONG, **options, where={"run": "rtm"}).to_dict("list") == {0: [5, 6]}
    frame = read(LONG, value_column="a", where={"run": "DAM"}, columns={"East": 1, "North": None})
    assert frame.to_dict("list") == {1: [1, 2]}


def test_long_tables_of_numbered_periods_and_of_indices(read):
    assert read("hour,name,mw\n1,South,1\n1,North,0\n2,South,0\n2,North,1").to_dict("list") == {
        1: [1, 0],
        0: [0, 1],
    }
    rows = [f"2024-01-15 0{hour}:00,{load},{hour + 7 * load}" for load in (0, 1) for hour in (1, 2)]
    assert read(["time,load,p_mw", *rows]).to_dict("list") == {0: [1, 2], 1: [8, 9]}


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("Date,Period,0\n2024-01-15,1,5\n2024-01-15,2,5", {}, "line 3.*row_minutes"),
        ("Date,Hour,0\n2024-01-15,5,5\n2024-01-15,6,5", {}, "line 2.*stamps='start'"),
        ("Date,SP,0\n2024-01-15,1,5\n2024-01-15,2,5\n2024-01-15,4,5", {}, "line 4.*fill gaps"),
        ("Date,SP,0\n2024-01-15,51,5", {"row_minutes": 30}, "beyond its day"),
        ("Date,SP,0\n2024-03-31,47,5", {"timezone": "Europe/London"}, "more periods on 2024-03-31"),
        ("Period end,0\n2024-01-15 00:30,5", {}, "row_minutes"),
        ("a,b,0\n2024-01-15 01:00,2024-01-15 02:00,5", {}, "line 2, column 2.*Skip one"),
        ("t_utc,t_local,0\n2024-01-15 01:00,2024-01-15 02:07,5", {}, "not the local time"),
        (
            "t,name,mw\n2024-01-15,North,1\n2024-01-15,South,1\n2024-01-16,North,1",
            {},
            "missing rows",
        ),
        ("t,Time Zone,0\n2024-01-15 01:00,Eastern,5", {}, "line 2, column 2.*give timezone"),
        ("t,x,y,mw\n2024-01-15,North,South,1", {}, "name_column"),
        ("t,name,mw\n2024-01-15,XX1,1", {}, r"columns=\{'XX1': 0\}"),
        ("t,name,mw\n2024-01-15,North,1", {"where": {"name": "West"}}, "has only North"),
        ("t,North,Suth\n2024-01-15,1,n/e", {}, "Did you mean 'South'"),
        ("t,0\n2024-01-15 00:00,1\n2024-01-15 00:15,-", {"period_minutes": 60}, "line 3"),
        ("t,0\n2024-01-15 00:00,1\n2024-01-15 00:15,1", {"row_minutes": 60}, "last 15 minutes"),
        ("0\n1\n2", {"period_minutes": 60}, "row_minutes"),
        ("0\n1", {"period_minutes": 7}, "divide a day"),
        ("0\n1", {"stamps": "middle"}, "'start' or 'end'"),
        ("0\n1", {"unit": "EUR/MWh"}, "does not measure"),
        ("0\n1", {"encoding": "morse"}, "cp1252"),
    ],
)
def test_refusals_name_the_place_and_the_fix(read, text, options, message):
    with pytest.raises(InputError, match=message):
        read(text, **options)


def test_a_short_day_is_a_change_of_clocks_only_on_a_sunday(read):
    rows = [f"2024-01-{day},{n + 1},5" for day, count in ((15, 46), (16, 48)) for n in range(count)]
    with pytest.raises(InputError, match=r"line 48.*fill gaps"):
        read(["Date,Settlement Period,0", *rows])


def test_a_zipped_download_and_a_report_of_two_tables(saved, tmp_path):
    lines = downloads.aemo_report(day_of("2024-07-15", "Australia/Brisbane", 30))
    lines[1:1] = ["I,DISPATCH,PRICE,1,REGIONID,RRP", "D,DISPATCH,PRICE,1,North,50"]
    net, path = pickle.loads(saved), tmp_path / "report.zip"
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("REPORT.CSV", "\n".join(lines))
    with pytest.raises(InputError, match="PRICE, ACTUAL"):
        read_profile(net, "load", "p_mw", path)
    assert read_profile(net, "load", "p_mw", path, sheet="actual").to_dict("list") == counting(48)


def test_profiles_with_and_without_a_zone_are_not_matched_in_silence(saved, write):
    net = pickle.loads(saved)
    read_profile(net, "load", "p_mw", write("t,0\n2024-01-15 00:00Z,1\n2024-01-15 01:00Z,1"))
    with pytest.warns(MarketWarning, match="taken as UTC"):
        read_profile(net, "gen", "p_mw", write("t,0\n2024-01-15 00:00,1\n2024-01-15 01:00,1"))


# Resampling


def test_a_flag_is_set_where_any_part_of_its_period_is(read):
    rows = [f"2024-01-15 0{n // 2}:{n % 2 * 3}0,{on}" for n, on in enumerate((0, 0, 0, 1))]
    with pytest.warns(MarketWarning, match="committed changes within.*01:00"):
        assert read(["t,0", *rows], "gen", "committed", period_minutes=60)[0].tolist() == [0, 1]


def test_stamps_off_the_grid_count_for_their_time(read):
    rows = [("00:00", 10), ("00:05", 10), ("00:09", 40), ("00:10", 7), ("00:15", 7)]
    with pytest.warns(MarketWarning, match="1 to 5 minutes apart"):
        frame = read(["t,0", *(f"2024-01-15 {at},{mw}" for at, mw in rows)], period_minutes=10)
    assert frame[0].tolist() == pytest.approx([13, 7])


def test_faults_outside_the_window_do_not_matter(read):
    lines = downloads.smard(day_of("2024-10-27", "Europe/Berlin", 15))
    lines[-1] = lines[-1].rsplit(";", 1)[0] + ";-"
    frame = read(lines, start="2024-10-27 04:00", periods=2, period_minutes=60)
    assert frame[0].tolist() == [121.5, 125.5]


@seeded(10)
@given(
    hours=st.lists(st.sampled_from([5, 10, 15, 20, 30, 60]), min_size=2, max_size=4),
    minutes=st.sampled_from([5, 15, 20, 30]),
    seed=st.integers(0, 99),
)
def test_means_are_those_of_a_series_by_the_minute(read, hours, minutes, seed):
    lengths = [step for step in hours for _ in range(60 // step)]
    mwh = np.random.default_rng(seed).integers(0, 100, len(lengths))
    edges = pd.Timestamp("2024-01-15 22:00+05:30") + pd.to_timedelta(
        np.cumsum([0, *lengths]), "min"
    )
    rows = [f"{a},{b},{energy}" for a, b, energy in zip(edges, edges[1:], mwh, strict=False)]
    frame = read(["from,to,North [MWh]", *rows], period_minutes=minutes)
    by_minute = np.repeat(mwh * 60 / lengths, lengths)
    assert frame[0].tolist() == pytest.approx(by_minute.reshape(-1, minutes).mean(axis=1))
    assert frame.index[0] == edges[0]


# Histories


def test_a_history_keeps_its_gaps(write):
    values = ["1000", "3000", "n/e", "5000", None, None, "7000", None, "2000", "4000"]
    stamps = pd.date_range("2024-01-15", periods=10, freq="30min")
    rows = [f"{stamp},{kw},9" for stamp, kw in zip(stamps, values, strict=True) if kw]
    path = write(["time,Hill [kW],Total", *rows])
    assert read_history(path)["Hill"].dropna().tolist() == [1, 3, 5, 7, 2, 4]
    hourly = read_history(path, columns={"Hill": 3}, period_minutes=60)
    assert list(hourly) == [3] and hourly[3].dropna().to_dict() == {stamps[0]: 2, stamps[8]: 3}
    with pytest.raises(InputError, match="no dates"):
        read_history(write("hour,Hill\n1,5"))


def test_spellings_of_one_name_are_one_series(read, write):
    text = "t,name,mw\n2024-01-15,NORTH,1\n2024-01-15,South,2\n"
    text += "2024-01-16,North,3\n2024-01-16,South,4"
    assert read(text).to_dict("list") == {0: [1, 3], 1: [2, 4]}
    assert read_history(write(text)).to_dict("list") == {"NORTH": [1, 3], "South": [2, 4]}
    with pytest.warns(MarketWarning, match="read as two series"):
        read_history(write(text.replace("NORTH", "North.")))
    with pytest.raises(InputError, match="line 3"):
        read(text, columns={"South": "North"})


def test_a_guessed_code_page_is_named(saved, write):
    net, path = pickle.loads(saved), write("t,Łąka\n2024-01-15,5", "cp1250")
    net.load["name"] = ["Łąka", "South"]
    assert read_profile(net, "load", "p_mw", path, encoding="cp1250")[0].tolist() == [5]
    with pytest.warns(MarketWarning, match="not UTF-8"):
        read_history(path)
    assert list(read_history(path, encoding="cp1250")) == ["Łąka"]
