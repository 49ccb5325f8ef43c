"""The paper's Case Study 1."""

import math

import numpy as np
import pandapower as pp
import pytest
from numpy.testing import assert_allclose

import pp_robust

TABLES_7_AND_8 = {
    "GB": (
        [0, 140, 102.5, 0, 0, 80, 26.25, 26.25],
        [21.9144] * 3 + [22.4313] * 3 + [24.3856, 28.0276],
    ),
    "LB": ([25, 30, 47.32, 0], [24.3615, 24.3615, 28, 28]),
    "TB": ([39.53, 12.5, 0, 12.5, 0, 0], [6.1, 2.4609, 6.1, 1.944, 5.5831, 5.5831]),
    "RSPB": ([0] * 8, [0.2] * 3 + [0.2125] * 3 + [0.2243, 0.2373]),
    "ROPB": ([0, 0, 2.58, 0, 0, 0, 0, 0], [0.2] * 3 + [0.2125] * 3 + [0.2243, 0.2373]),
}
TABLES_10_AND_11 = {
    "GB": (
        [0, 140, 102.5, 0, 0, 80, 26.25, 26.25],
        [21.9] * 3 + [22.4312] * 3 + [24.3788, 27.8724],
    ),
    "LB": ([25, 30, 47.37, 0], [25.1144, 25.1144, 28.608, 28.608]),
    "TB": ([39.47, 12.5, 0, 12.5, 0, 0], [6.708, 3.2144, 6.708, 2.6832, 6.1768, 6.1768]),
    "RSPB": (
        [20, 0, 20, 12.92, 12.92, 12.92, 0, 0, 37.5, 6.95, 86.84, 0],
        [2.9423] * 3 + [3.0665] * 3 + [3.2, 3.408, 3.2, 3.2, 3.408, 3.408],
    ),
    "ROPB": (
        [0, 0, 5, 0, 0, 3.29, 0, 0, 0, 0, 0, 0],
        [0.2075] * 3 + [0.22] * 3 + [0.2342, 0.2468, 0.2342, 0.2342, 0.2468, 0.2468],
    ),
}


def cleared(net=None, **options):
    net = net or pp_robust.cases.four_bus()
    result = pp_robust.clear(net, **options)
    report = pp_robust.verify(net)
    assert report.ok, report
    return result


@pytest.mark.parametrize(
    ("mode", "tables"), [("service_security", TABLES_7_AND_8), ("bids", TABLES_10_AND_11)]
)
def test_published_quantities_and_prices(mode, tables):
    bids = cleared(demand_reserve=mode).bid.set_index("name")
    for stem, (mw, price) in tables.items():
        own = bids.loc[[f"{stem}{number + 1}" for number in range(len(mw))]]
        assert_allclose(own["cleared_mw"], mw, atol=0.005)
        assert_allclose(own["price"], price, atol=0.0001)


def test_only_the_conventional_market_overcharges():
    assert set(cleared().bid["verdict"]) == {"consistent"}
    bids = cleared(demand_reserve="bids").bid.set_index("name")
    assert bids.query("verdict == 'overcharged'").index.tolist() == ["LB3", "TB1"]
    assert bids.at["TB1", "surplus"] == pytest.approx(-24, abs=0.005)
    assert bids.loc[["GB1", "TB1", "RSPB1", "ROPB1"], "surplus"].sum() == pytest.approx(
        -9.15, abs=0.005
    )


@pytest.mark.parametrize(
    ("mode", "cost", "lmp"),
    [
        ("service_security", 3287.5219, [22.025, 20.4875, 23.5625, 28.175]),
        ("bids", 3852.6489, [22, 20.6, 23.4, 27.6]),
    ],
)
def test_lossless_with_the_printed_limits_and_bids(mode, cost, lmp):
    net = pp_robust.cases.four_bus()
    net.line["max_i_ka"] = np.array([333, 333, 500, 250, 250, 250]) / (math.sqrt(3) * 230)
    net.market_bid.loc[net.market_bid["name"] == "GB7", "price"] = 24.0
    result = cleared(net, losses=False, demand_reserve=mode)
    assert result.cost == pytest.approx(cost, abs=1e-4)
    assert_allclose(result.bus["lmp"], lmp)
    pp_robust.apply(net, 0)
    pp.rundcpp(net)
    assert_allclose(net.res_line["p_from_mw"], result.branch["p_from_mw"], atol=1e-6)
    assert pp_robust.clear(net, losses=False, demand_reserve=mode).cost == pytest.approx(
        result.cost
    )


def test_slack_weights_move_only_the_parts_of_a_price():
    by_load, by_slack = cleared(), cleared(slack_weights="slack")
    assert_allclose(by_load.bid["price"], by_slack.bid["price"])
    assert by_slack.bus["lmp_loss"][0] == pytest.approx(0) and by_slack.bus["lmp_loss"][3] > 2
    load = by_load.load.groupby("bus")["p_mw"].sum()
    assert by_load.bus["lmp_loss"][load.index] @ load == pytest.approx(0, abs=1e-8)
    assert by_load.branch["loss_mw"].sum() == pytest.approx(by_load.unit["p_mw"].sum() - load.sum())


def test_the_binding_contingency_and_its_action():
    result = cleared()
    assert result.contingency.query("binding")["name"].tolist() == ["C1.3"]
    action = result.action.query("contingency == 'C1.3'")
    lost = 0.2 * (result.unit["p_mw"].sum() + result.reserve_award["mw"].sum())
    assert action.query("bus == 0")["change_mw"].item() == pytest.approx(2.5787 - lost, abs=1e-3)


@pytest.mark.parametrize("kind", ["json", "xlsx", "db"])
def test_bids_and_contingencies_survive_saving_and_reindexing(kind, tmp_path):
    net, path = pp_robust.cases.four_bus(), str(tmp_path / f"net.{kind}")
    pp_robust.create_ftr(net, 0, 3, 50.0)
    first = pp_robust.clear(net)
    {
        "json": pp.to_json,
        "xlsx": pp.to_excel,
        "db": lambda *own: pp.to_sqlite(*own, include_results=True),
    }[kind](net, path)
    net = {"json": pp.from_json, "xlsx": pp.from_excel, "db": pp.from_sqlite}[kind](path)
    report = pp_robust.verify(net)
    assert report.ok, report
    pp.toolbox.reindex_buses(net, {bus: 9 - bus for bus in net.bus.index})
    for et in ("gen", "load", "line"):
        pp.toolbox.reindex_elements(net, et, 20 - net[et].index)
    again = cleared(net)
    assert_allclose(again.bid["price"], first.bid["price"], atol=1e-6)
    assert again.settlement.query("item == 'ftr'")["amount"].max() == pytest.approx(
        first.settlement.query("item == 'ftr'")["amount"].max()
    )
