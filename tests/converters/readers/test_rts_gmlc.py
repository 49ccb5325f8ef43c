import copy
import shutil
from importlib import resources
from pathlib import Path

import numpy as np
import pandapower as pp
import pandas as pd
import pytest

from pp_robust import clear, verify
from pp_robust_converters.errors import InputError
from pp_robust_converters.readers.rts_gmlc import from_rts_gmlc
from pp_robust_converters.store.profiles import read_profiles

DATA = Path(str(resources.files("dispatches_data.packages.rts_gmlc")))
DAY = "2020-07-15"


def published(file):
    return pd.read_csv(DATA / "SourceData" / file)


def series(file):
    rows = pd.read_csv(DATA / "timeseries_data_files" / file)
    return rows[(rows["Month"] == 7) & (rows["Day"] == 15)]


@pytest.fixture(scope="module")
def net():
    return from_rts_gmlc(DATA, DAY)


@pytest.fixture
def root(tmp_path):
    """The repository's layout, with the day-ahead series only."""
    unused = shutil.ignore_patterns("REAL_TIME*", "origin", "HR_data", "Reserves")
    shutil.copytree(DATA, tmp_path / "RTS_Data", ignore=unused)
    return tmp_path


@pytest.mark.filterwarnings("error::pp_robust.MarketWarning")
def test_the_day_ahead_market_reads_all_of_it():
    result = clear(from_rts_gmlc(DATA, DAY, periods=2), mip_gap=0.2)
    assert not result.unit.query("et == 'gen'")["on"].all()


def test_every_unit_is_there_once(net):
    names = [name for et in ("gen", "sgen", "storage") for name in net[et]["name"]]
    assert sorted(names) == sorted(published("gen.csv")["GEN UID"])
    assert net.gen["bus"][net.gen["slack"]].tolist() == [113]
    assert set(net.sgen["type"][net.sgen["controllable"]]) == {"WIND", "PV", "CSP"}


def test_flows_and_limits_are_those_of_the_per_unit_data(net):
    net = copy.deepcopy(net)
    pp.rundcpp(net)
    branches = published("branch.csv").set_index("UID")
    angle = np.radians(net.res_bus["va_degree"])
    across = angle[branches["From Bus"]].to_numpy() - angle[branches["To Bus"]].to_numpy()
    flow = 100 * across / (branches["X"] * branches["Tr Ratio"].replace(0, 1))
    for et, column in (("line", "p_from_mw"), ("trafo", "p_hv_mw")):
        own, result = branches.loc[net[et]["name"]], net[f"res_{et}"]
        assert np.allclose(result[column].abs(), flow[own.index].abs(), atol=1e-6)
        assert np.array_equal(net[et]["emergency_limit_mw"], own["STE Rating"])
    mw = net.line["max_i_ka"] * np.sqrt(3) * net.bus["vn_kv"][net.line["from_bus"]].to_numpy()
    assert np.allclose(mw, branches["Cont Rating"][net.line["name"]])


def test_the_published_dispatch_covers_the_ac_losses(net):
    net = copy.deepcopy(net)
    pp.runpp(net, numba=False)
    assert np.allclose(net.res_gen["p_mw"], net.gen["p_mw"], atol=0.1)


def test_cost_curves_burn_the_published_fuel(net):
    units = published("gen.csv").set_index("GEN UID")
    assert len(net.pwl_cost) == 73
    for cost in net.pwl_cost.itertuples():
        unit = units.loc[net.gen.at[cost.element, "name"]]
        shares = np.diff([0, *(unit[f"Output_pct_{point}"] for point in range(4))])
        rates = unit[["HR_avg_0", "HR_incr_1", "HR_incr_2", "HR_incr_3"]].to_numpy(float)
        money = np.cumsum(shares * rates) * unit["PMax MW"] / 1000 * unit["Fuel Price $/MMBTU"]
        start, end, slope = np.array(cost.points).T
        curve = cost.cp0_eur + np.cumsum([slope[0] * start[0], *(slope * (end - start))])
        assert curve == pytest.approx(money)


@pytest.mark.parametrize(
    ("name", "heat", "hours"),
    [
        ("101_STEAM_3", [3379.4, 4861.4, 5284.8], [10, 12]),
        ("123_STEAM_3", [10114.4, np.nan, 17384.1], [np.nan, 96]),  # rests too long to be hot
        ("107_CC_1", [7215.1, np.nan, np.nan], [np.nan, np.nan]),  # always cold
    ],
)
def test_startup_tiers(net, name, heat, hours):
    gen = net.gen.set_index("name").loc[name]
    price = published("gen.csv").set_index("GEN UID").at[name, "Fuel Price $/MMBTU"]
    costs = [gen[f"{tier}startup_cost"] / price for tier in ("", "warm_", "cold_")]
    assert costs == pytest.approx(heat, nan_ok=True)
    assert [gen["warm_after_h"], gen["cold_after_h"]] == pytest.approx(hours, nan_ok=True)


def test_storage_and_dcline(net):
    storage, link = net.storage.iloc[0], net.dcline.iloc[0]
    assert storage[["min_p_mw", "max_p_mw", "max_e_mwh", "soc_percent"]].tolist() == [
        -50,
        50,
        150,
        50,
    ]
    both_ways = storage["charge_efficiency_percent"] * storage["discharge_efficiency_percent"]
    assert both_ways / 100 == pytest.approx(85)
    assert link[["min_p_mw", "max_p_mw", "loss_percent"]].tolist() == [-100, 100, 0]


@pytest.mark.parametrize(("simulation", "minutes"), [("day_ahead", 60), ("real_time", 5)])
def test_profiles_are_the_published_series(simulation, minutes):
    net = from_rts_gmlc(DATA / "SourceData", DAY, simulation=simulation)
    profiles, prefix = read_profiles(net), simulation.upper()
    assert (profiles.periods, profiles.minutes) == (1440 // minutes, minutes)
    assert profiles.times[0] == f"{DAY}T00:00:00"
    areas = profiles.frames["load", "p_mw"].T.groupby(net.load["bus"].map(net.bus["area"])).sum()
    assert np.allclose(areas.T, series(f"Load/{prefix}_regional_Load.csv")[["1", "2", "3"]])
    wind = net.sgen["name"][net.sgen["type"] == "WIND"]
    expected = series(f"WIND/{prefix}_wind.csv")[wind]
    assert np.array_equal(profiles.frames["sgen", "max_p_mw"][wind.index], expected)


def test_the_repository_root_a_window_and_folders_in_another_case(root):
    folder = root / "RTS_Data" / "timeseries_data_files"
    (folder / "Hydro").rename(folder / "HYDRO")
    net = from_rts_gmlc(root, DAY, start=f"{DAY} 18:00", periods=2)
    assert read_profiles(net).times == [f"{DAY}T18:00:00", f"{DAY}T19:00:00"]


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("gen.csv", "PMax MW", "Pmax", "gen.csv has no column 'PMax MW'"),
        ("branch.csv", "A1,101,102", "A1,101,999", "branch.csv, line 2: To Bus"),
        ("branch.csv", "0.003,0.014", "0.003,x", "line 2: X is 'x'"),
        ("timeseries_pointers.csv", "DAY_AHEAD_wind", "gone", "gone.csv does not exist"),
        ("timeseries_pointers.csv", "309_WIND_1", "other", "no DAY_AHEAD row.*309_WIND_1"),
        ("timeseries_pointers.csv", "122_HYDRO_1,PMin", "101_CT_1,PMin", "not read"),
    ],
)
def test_a_damaged_copy_is_refused(root, file, old, new, message):
    path = root / "RTS_Data" / "SourceData" / file
    path.write_text(path.read_text().replace(old, new))
    with pytest.raises(InputError, match=message):
        from_rts_gmlc(root, DAY)


@pytest.mark.parametrize(
    ("folder", "day", "options", "message"),
    [
        (DATA, "2021-01-01", {}, "covers 2020-01-01 to 2020-12-31"),
        (DATA, "01/02/2020", {}, "such as"),
        (DATA, DAY, {"simulation": "realtime"}, "Did you mean 'real_time'"),
        (DATA.parent, DAY, {}, "no bus.csv"),
    ],
)
def test_bad_arguments(folder, day, options, message):
    with pytest.raises(InputError, match=message):
        from_rts_gmlc(folder, day, **options)


def test_a_day_in_longer_periods(net):
    hourly = read_profiles(net).frames["load", "p_mw"].to_numpy()
    longer = read_profiles(from_rts_gmlc(DATA, DAY, period_minutes=120, start=1, periods=3))
    assert (longer.minutes, longer.times[0]) == (120, f"{DAY}T02:00:00")
    assert np.allclose(longer.frames["load", "p_mw"], (hourly[2:8:2] + hourly[3:8:2]) / 2)


def test_a_file_that_a_german_spreadsheet_saved_again(net, root):
    path = root / "RTS_Data" / "SourceData" / "branch.csv"
    text = (
        published("branch.csv").rename(columns=str.upper).to_csv(sep=";", decimal=",", index=False)
    )
    path.write_text(text + "  \n")
    pd.testing.assert_frame_equal(from_rts_gmlc(root, DAY).line, net.line)
    path.write_text(text + "Total;101;102\n")
    with pytest.raises(InputError, match="row of totals"):
        from_rts_gmlc(root, DAY)


def test_the_reserve_products_are_read_by_option(net):
    assert "market_reserve" not in net
    net = from_rts_gmlc(DATA, DAY, periods=2, reserves=True)
    required = net.market_reserve.set_index("name", drop=False)
    assert required["zone"].dropna().tolist() == ["area 1", "area 2", "area 3"]
    up = (
        read_profiles(net)
        .frames["market_reserve", "up_mw"]
        .rename(columns=net.market_reserve["name"])
    )
    hourly = series("Reserves/DAY_AHEAD_regional_Reg_Up.csv")[["1", "2"]]
    assert up["Reg_Up"].tolist() == hourly.iloc[0].tolist()
    spinning = series("Reserves/DAY_AHEAD_regional_Spin_Up_R2.csv")["Spin_Up_R2"]
    assert up["Spin_Up_R2"].tolist() == spinning.iloc[:2].tolist()
    result = clear(net, mip_gap=0.2)
    assert (result.product["held_mw"] >= result.product["required_mw"] - 1e-6).all()
    sellers = result.award.query("et == 'gen'")["element"]
    assert set(net.gen["type"][sellers]) == {"CT", "CC", "STEAM"}
    assert verify(net).ok


def test_a_table_of_reserves_says_who_may_sell_and_how_fast(root):
    source = root / "RTS_Data"
    shutil.copytree(
        DATA / "timeseries_data_files/Reserves", source / "timeseries_data_files/Reserves"
    )
    names = published("timeseries_pointers.csv").query("Category == 'Reserve'")["Object"].unique()
    table = pd.DataFrame({"Reserve Product": names, "Timeframe (sec)": 900})
    table["Eligible Regions"] = [name[-1] if name[-1].isdigit() else "(1,2,3)" for name in names]
    table["Eligible Device SubCategories"] = "(Gas CC,Nuclear)"
    table.to_csv(source / "SourceData/reserves.csv", index=False)
    net = from_rts_gmlc(root, DAY, periods=2, reserves=True)
    assert set(net.market_reserve_product["response_min"]) == {15}
    assert len(net.market_reserve_offer) == 5 * 11
