"""Reserve requirements by zone, and the traditional market beside the robust one."""

import numpy as np
import pandapower as pp
import pytest

import pp_robust
from pp_robust import compare_reserve
from pp_robust.recourse.deviations import adversary
from tests.support.nets import add_gen, audited, faults, two_bus, wide


def pocket():
    """The line into bus 1 is full, so the reserve of gen 0 cannot get there."""
    net = two_bus()
    net.bus["zone"], net.gen["max_p_mw"] = [1.0, 2.0], [100.0, 35.0]
    add_gen(net, 1, 50.0, max_reserve_up_mw=0.0)
    pp.create_load(net, 0, 10.0)
    return net


@pytest.mark.filterwarnings("ignore:No branch has")
def test_without_line_limits_the_two_markets_agree():
    """Section III-A-2."""
    net = pp_robust.cases.six_bus()
    net.line["max_loading_percent"] = np.nan
    both = compare_reserve(net, uncertainty_scale=0.8)
    assert both.deliverable and "res_market_run" not in net and "market_reserve" not in net
    assert both.robust.cost == pytest.approx(both.traditional.cost, abs=1e-6)
    ours = both.prices[["lmp_robust", "ump_up", "ump_down"]].to_numpy()
    theirs = both.prices[["lmp_traditional", "required_up", "required_down"]].to_numpy()
    np.testing.assert_allclose(ours, theirs, atol=1e-6)
    assert both.prices["ump_up"].max() > 10


def test_a_zone_buys_its_own_reserve_and_its_loads_pay():
    net = pocket()
    pp_robust.create_reserve_requirement(net, 20.0)
    pp_robust.create_reserve_requirement(net, 12.0, zone=2)
    result = audited(net)
    assert wide(result.unit, "p_mw").tolist() == [[60, 23, 7]]
    assert result.reserve["up_price"].tolist() == [0, 20]
    money = result.settlement.query("item == 'required_reserve'")
    assert wide(money, "amount", et="load").tolist() == [[-240, 0]]
    assert "requirement" in faults(net, lambda own: own.market_reserve.update({"up_mw": [20, 13]}))
    assert "requirement_price" in faults(net, lambda own: own.bus.update({"zone": [2.0, 2.0]}))
    assert audited(net, market="real_time", ramping="frp").reserve["up_price"].tolist() == [0, 20]
    net.market_reserve.loc[1, "up_mw"] = 40.0
    with pytest.raises(pp_robust.InfeasibleError, match="hold 5 MW less") as error:
        pp_robust.clear(net)
    assert ("gen", 2, "max_reserve_up_mw") in error.value.limits


def test_an_unknown_zone_is_refused():
    net = pocket()
    with pytest.raises(pp_robust.InputError, match=r"No bus has 3 in net.bus.zone.*1, 2"):
        pp_robust.create_reserve_requirement(net, 1.0, zone=3)
    assert "market_reserve" not in net
    pp_robust.create_reserve_requirement(net, 1.0, zone="2")
    net.bus["zone"] = None
    with pytest.raises(pp_robust.InputError, match=r"market_reserve.zone of market_reserve 0"):
        pp_robust.clear(net)


@pytest.mark.parametrize("by_milp", [False, True])
def test_system_reserve_behind_a_full_line_cannot_be_delivered(by_milp, monkeypatch):
    if by_milp:
        monkeypatch.setattr(adversary, "_FEW_VERTICES", 0)
        monkeypatch.setattr(adversary.Adversary, "search", lambda *_: [])
    net = pocket()
    net.load["uncertainty_mw"] = 12.0, 3.0
    both = compare_reserve(net)
    assert both.delivery.iloc[0].tolist() == [0, False, pytest.approx(7), "line 0 (buses 0-1)"]
    assert both.worst_points["deviation_mw"][0] == 12
    assert both.traditional.reserve["up_mw"].item() == 15
    assert both.summary.loc["cost"].tolist() == pytest.approx([1500 + 7 * 20, 1500])
    assert not both.deliverable and "cannot be delivered in period 0" in repr(both)


def test_zonal_or_stated_requirements_can_be_delivered():
    net = pocket()
    net.load["uncertainty_mw"] = 12.0, 0.0
    both = compare_reserve(net, zonal=True)
    assert both.deliverable and both.prices["required_up"].tolist() == [0, 20]
    assert pp_robust.verify(both.traditional_net).ok
    pp_robust.create_reserve_requirement(net, 15.0, zone=2)
    stated = compare_reserve(net)
    assert stated.summary.loc["cost"].tolist() == pytest.approx([1640, 1700])
    with pytest.raises(pp_robust.InputError, match="Leave zonal out"):
        compare_reserve(net, zonal=True)
