"""A market survives pandapower's files and tools."""

import copy
from pathlib import Path

import numpy as np
import pandapower as pp
import pandas as pd
import pytest

import pp_robust
from pp_robust_converters.store.profiles import read_profiles

pytestmark = pytest.mark.filterwarnings("ignore:Only the real-time market")
FORMATS = {
    "json": (pp.to_json, pp.from_json),
    "p": (pp.to_pickle, pp.from_pickle),
    "xlsx": (pp.to_excel, pp.from_excel),
    "db": (lambda net, path: pp.to_sqlite(net, path, include_results=True), pp.from_sqlite),
}


def full_market():
    """Every stored table and kind of column, with one period applied. The clocks go back in it."""
    net = pp_robust.cases.six_bus()
    day = read_profiles(net).frames
    for et, column in day:
        pp_robust.set_profile(net, et, column, None)
    for (et, column), frame in day.items():
        pp_robust.set_profile(net, et, column, frame.iloc[:6])
    times = pd.date_range("2026-10-25", periods=6, freq="h", tz="Europe/Berlin")
    wind = pp.create_sgen(
        net, 3, 0.0, controllable=True, min_p_mw=0.0, max_p_mw=9.0, uncertainty_percent=20.0
    )
    pp_robust.set_profile(
        net, "sgen", "max_p_mw", pd.DataFrame({wind: np.linspace(2, 9, 6)}, times)
    )
    pp.create_pwl_cost(net, wind, "sgen", [[0, 4, 1], [4, 9, 2]])
    pp.create_storage(
        net, 4, 0.0, 8.0, soc_percent=50.0, controllable=True, min_p_mw=-2, max_p_mw=2
    )
    pp.create_load(net, 1, 0.0)
    pp_robust.create_reserve_requirement(net, up_mw=10.0)
    pp_robust.set_options(net, shortage_price=2000, budget=2.5)
    pp_robust.create_uncertainty_limit(net, "load", [0, 3], 30.0)
    pp_robust.clear(net)
    pp_robust.apply(net, 5)
    return net


@pytest.fixture(scope="module")
def market():
    return full_market()


def assert_whole(net, cost):
    assert pp_robust.verify(net).ok
    pp_robust.apply(net, 0)
    assert pp_robust.clear(net).cost == pytest.approx(cost, rel=1e-9)


@pytest.mark.parametrize("kind", FORMATS)
def test_files_keep_inputs_and_results(market, kind, tmp_path):
    save, load = FORMATS[kind]
    path = str(tmp_path / f"net.{kind}")
    if kind == "db":  # pandapower cannot write the points of a pwl_cost to SQLite
        market = copy.deepcopy(market)
        market.pwl_cost = market.pwl_cost.iloc[:0]
        pp_robust.clear(market)
    save(copy.deepcopy(market), path)
    net = load(path)
    for name in (name for name in market if name.startswith("res_market") and len(market[name])):
        pd.testing.assert_frame_equal(
            net[name],
            market[name],
            check_dtype=False,
            check_index_type=False,
            check_names=False,
            atol=1e-8,
        )
    assert_whole(net, market.res_market_run["cost"].item())


@pytest.mark.parametrize(
    "tool",
    [
        lambda net: pp.toolbox.reindex_buses(net, {bus: 50 - bus for bus in net.bus.index}),
        lambda net: pp.toolbox.create_continuous_elements_index(net, start=7),
        lambda net: pp.toolbox.drop_elements(net, "load", [4]),
        lambda net: pp.toolbox.reindex_elements(net, "load", [4, 3, 2, 1, 0]),
        pp.toolbox.clear_result_tables,
    ],
)
def test_pandapowers_tools_keep_the_market(market, tool):
    net = copy.deepcopy(market)
    tool(net)
    assert pp_robust.clear(net).cost == pytest.approx(
        market.res_market_run["cost"].item(), rel=1e-9
    )


@pytest.mark.parametrize("version", [1, 2])
@pytest.mark.parametrize("market_name", ["day_ahead", "worst_case", "real_time", "security"])
@pytest.mark.filterwarnings("ignore::pp_robust.MarketWarning")
def test_a_saved_net_of_each_format_opens_whole(market_name, version):
    net = pp.from_json(str(Path(__file__).with_name(f"format_{version}") / f"{market_name}.json"))
    assert f'{{"format_version": {version}}}' in set(net.market_options["setting"])
    assert_whole(net, net.res_market_run["cost"].item())


def test_a_net_of_format_1_is_marked_once_it_holds_something_new():
    net = pp.from_json(str(Path(__file__).with_name("format_1") / "day_ahead.json"))
    pp_robust.create_outage(net, "line", 0, 1, 2)
    assert net.market_options["setting"].str.contains('"format_version": 2').sum() == 1


def test_a_net_from_a_later_release_is_refused(market):
    net = copy.deepcopy(market)
    net.market_options.loc[0, "setting"] = '{"format_version": 99}'
    with pytest.raises(pp_robust.InputError, match=r"format version 99.*Upgrade"):
        pp_robust.clear(net)


def test_a_subnet_keeps_its_profiles_and_two_merged_nets_keep_theirs():
    net, other = pp_robust.cases.six_bus(), pp_robust.cases.six_bus()
    pp_robust.set_profile(other, "load", "uncertainty_mw", None)
    whole = pp.toolbox.select_subnet(net, net.bus.index, keep_everything_else=True)
    merged = pp.toolbox.merge_nets(
        whole, other, validate=False, merge_results=False, std_prio_on_net1=True
    )
    assert pp_robust.clear(merged).cost == pytest.approx(89_798.26 + 87_975.61, abs=0.01)
