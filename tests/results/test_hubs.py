"""Hubs and zones, on two buses whose prices are 10 and 30."""

import copy

import pandapower as pp
import pytest
from pandapower.toolbox import reindex_buses

import pp_robust
from tests.support.nets import KV, add_line, assert_same_net, audited, faults, paid, two_bus


def congested():
    net = two_bus()
    net.bus["zone"] = ["west", "east"]
    net.bus.loc[pp.create_bus(net, KV, zone="east"), "name"] = "spur"
    add_line(net, 0, 2)
    pp.create_load(net, 2, 20.0)
    pp_robust.create_hub(net, {0: 1, 1: 3}, "mixed")
    return net


@pytest.mark.parametrize("market", ["day_ahead", "worst_case", "real_time", "security"])
def test_a_hub_has_the_weighted_price_and_a_zone_that_of_its_load(market):
    net = congested()
    result = audited(net, market=market)
    hub = result.hub.set_index("name").loc["mixed"]
    assert hub[["lmp", "lmp_energy", "lmp_congestion"]].tolist() == pytest.approx([25, 26, -1])
    assert result.zone.set_index("zone")["lmp"].to_dict() == pytest.approx({"east": 26, "west": 10})
    for table in ("res_market_hub", "res_market_zone"):
        assert faults(net, lambda own, t=table: own[t].update(own[t]["lmp"] + 1)) == {"hub_price"}


@pytest.mark.parametrize("market", ["day_ahead", "worst_case", "security"])
def test_an_ftr_may_end_at_a_hub(market):
    net = congested()
    west = pp_robust.create_hub(net, [0, "spur"], "west")
    pp_robust.create_ftr(net, west, "mixed", 60.0)
    assert paid(audited(net, market=market), "market_ftr", "ftr") == pytest.approx(60 * 15)
    assert pp_robust.check_ftrs(net, market).ok
    net.market_ftr["mw"] = 80.0
    assert pp_robust.check_ftrs(net, market).failures["mw"].tolist() == pytest.approx([10])
    assert "settlement" in faults(net, lambda own: None)


@pytest.mark.parametrize("market", ["day_ahead", "worst_case", "real_time", "security"])
def test_a_hubs_price_is_explained_by_those_of_its_buses(market):
    net = congested()
    pp_robust.clear(net, market)
    why = pp_robust.explain_price(net, "mixed")
    assert why.limits["contribution"].tolist() == pytest.approx([26, -1])
    assert why.units.set_index("element")["change_mw"].to_dict() == pytest.approx(
        {0: 0.25, 1: 0.75}
    )
    assert repr(why).startswith("Hub mixed in period 0: LMP 25.00")


def test_a_hub_follows_its_buses_through_a_file_and_a_new_index():
    net = congested()
    reindex_buses(net, {0: 7, 1: 5, 2: 6})
    net = pp.from_json_string(pp.to_json(net))
    assert audited(net).hub["lmp"].tolist() == pytest.approx([25])


@pytest.mark.parametrize(
    ("buses", "name", "message"),
    [
        ({9: 1}, "a", "bus"),
        ({0: -1}, "a", "weight"),
        ({}, "a", "no bus"),
        (3, "a", "buses is 3"),
        ([0], "mixed", "taken"),
    ],
)
def test_a_faulty_hub_leaves_the_net_alone(buses, name, message):
    net = congested()
    before = copy.deepcopy(net)
    with pytest.raises(pp_robust.InputError, match=message):
        pp_robust.create_hub(net, buses, name)
    assert_same_net(net, before)
