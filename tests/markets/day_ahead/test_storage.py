"""Storage as a seller of reserve, on one bus where reserve costs 20 per MWh."""

import pandapower as pp
import pytest

import pp_robust
from tests.support.nets import audited, faults, paid, scarce_reserve, wide
from tests.verification.corrupt import add


def with_storage(mwh, periods=3, **columns):
    net = scarce_reserve([60.0] * periods)
    limits = {"controllable": True, "min_p_mw": -8.0, "max_p_mw": 8.0}
    pp.create_storage(net, 0, 0.0, mwh, soc_percent=100.0, **limits, **columns)
    return net


@pytest.mark.parametrize(
    ("mwh", "columns", "rule", "sold_mwh"),
    [
        (30, {}, "period", 3 * 8),
        (5, {}, "period", 3 * 5),
        (5, {"discharge_efficiency_percent": 80.0, "min_e_mwh": 1.0}, "period", 3 * 3.2),
        (30, {"max_reserve_up_mw": 2.0}, "period", 3 * 2),
        (5, {"discharge_efficiency_percent": 80.0}, "horizon", 4),
        (30, {}, "none", 0),
    ],
)
def test_reserve_is_limited_by_power_energy_and_offer(mwh, columns, rule, sold_mwh):
    result = audited(with_storage(mwh, **columns), storage_reserve=rule)
    assert result.cost == pytest.approx(3 * (800 + 12 * 20) - 20 * sold_mwh)
    assert wide(result.unit, "reserve_up_mw", et="storage").sum() == pytest.approx(sold_mwh)
    assert paid(result, "storage", "reserve") == pytest.approx(20 * sold_mwh)
    assert result.robust


def test_room_in_the_store_limits_downward_reserve():
    net = with_storage(10, periods=1, charge_efficiency_percent=50.0, final_soc_percent=80.0)
    net.storage["soc_percent"] = 80.0
    unit = audited(net, period_minutes=120).unit.query("et == 'storage'")
    assert unit[["reserve_up_mw", "reserve_down_mw"]].to_numpy().tolist() == [[4, 2]]


def test_the_audit_finds_reserve_that_the_energy_cannot_back():
    net = with_storage(5)
    pp_robust.clear(net)
    assert "reserve" in faults(net, add("unit", "et == 'storage'", "reserve_up_mw", 0.01))
    # A full storage that stood idle would sell all its energy when it is paid most.
    assert "equilibrium" in faults(net, add("bus", "period == 0", "lmp", 25.0))
    pp_robust.clear(net, storage_reserve="horizon")
    last = "et == 'storage' and period == 2"
    assert "storage_reserve" in faults(net, add("unit", last, "reserve_up_mw", 0.01))


def test_an_infeasible_market_names_the_empty_storage():
    net = with_storage(1, periods=2)
    net.gen["max_reserve_up_mw"] = 0.0
    with pytest.raises(pp_robust.InfeasibleError, match=r"11 MW short.*Empty or full.*storage 0"):
        pp_robust.clear(net)


def test_real_time_warns_of_an_offer_that_it_does_not_read():
    net = with_storage(30, periods=1, max_reserve_up_mw=2.0)
    with pytest.warns(pp_robust.MarketWarning, match=r"day-ahead market reads net.storage.max_res"):
        pp_robust.clear(net, market="real_time")
