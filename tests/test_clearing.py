"""What `clear` promises of every run."""

import copy
import gc
import pickle

import numpy as np
import pandapower as pp
import pandas as pd
import pytest
from pandapower.control import ConstControl
from pandapower.timeseries import DFData, OutputWriter, run_timeseries

import pp_robust
from tests.support.nets import two_bus


def test_no_input_changes():
    net = pp_robust.cases.six_bus()
    before = copy.deepcopy(net)
    pp_robust.clear(net, budget=1)
    assert all(name.startswith("res_") for name in set(net) - set(before))
    for name, table in before.items():
        if isinstance(table, pd.DataFrame) and not name.startswith("res_"):
            pd.testing.assert_frame_equal(net[name], table)


def test_a_run_replaces_the_last_ones_tables_and_leaves_its_result_alone():
    net = two_bus(load=[80.0, 20.0])
    first = pp_robust.clear(net)
    net["res_market_bid"] = pd.DataFrame({"period": [0]})
    pp_robust.set_profile(net, "load", "p_mw", None)
    pp_robust.clear(net)
    assert "res_market_bid" not in net and len(net.res_market_bus) == 2
    assert len(first.bus) == 4 and first.bus is first.res_market_bus
    assert all(isinstance(table.index, pd.RangeIndex) for table in first.tables.values())
    assert pickle.loads(pickle.dumps(first)).cost == first.cost


def test_a_failed_run_keeps_the_last_results():
    net = two_bus()
    first = pp_robust.clear(net)
    net.load["p_mw"] = 500.0
    with pytest.raises(pp_robust.InfeasibleError) as caught:
        pp_robust.clear(net)
    pd.testing.assert_frame_equal(net.res_market_bus, first.bus)
    assert pickle.loads(pickle.dumps(caught.value)).limits == caught.value.limits


def test_arguments_win_over_stored_options_and_none_removes_one():
    net = two_bus()
    pp_robust.set_options(net, period_minutes=15)
    assert pp_robust.clear(net).cost == pytest.approx(350)
    assert pp_robust.clear(net, period_minutes=30).cost == pytest.approx(700)
    assert net.res_market_bus["lmp"].tolist() == [10, 30] and net.res_cost == pytest.approx(1400)
    pp_robust.set_options(net, period_minutes=None)
    assert pp_robust.clear(net).cost == pytest.approx(1400)


@pytest.mark.parametrize(("day", "hours"), [("2026-03-29", 23), ("2026-10-25", 25)])
def test_timestamps_set_the_period_and_come_back_on_a_daylight_saving_day(day, hours):
    times = pd.date_range(day, periods=2 * hours, freq="30min", tz="Europe/Berlin")
    net = two_bus()
    pp_robust.set_profile(net, "load", "p_mw", pd.DataFrame({0: 80.0}, times))
    result = pp_robust.clear(net)
    assert result.cost == pytest.approx(1400 * hours)
    assert (pd.to_datetime(result.period["time"], utc=True) == times).all()
    with pytest.raises(pp_robust.InputError, match="30 minutes apart"):
        pp_robust.clear(net, period_minutes=60)


def test_sources_at_one_bus_each_spend_budget_and_pay_for_themselves():
    net = two_bus()
    net.gen["max_reserve_up_mw"] = [np.nan, 0.0]
    net.load["uncertainty_up_percent"] = 10.0
    pp.create_sgen(net, 1, 0.0, uncertainty_down_mw=4.0)
    result = pp_robust.clear(net, budget=1.5)
    assert result.branch["p_from_mw"].item() == pytest.approx(50 - 8 - 2)
    assert result.worst_point["deviation_mw"].tolist() == pytest.approx([8, -2])
    charges = result.settlement.query("item == 'uncertainty'")["amount"]
    assert charges.tolist() == pytest.approx([-160, -40])


def test_progress_goes_to_stderr_on_request_only(capfd):
    pp_robust.clear(two_bus())
    assert capfd.readouterr() == ("", "")
    pp_robust.clear(two_bus(), progress=True)
    out, err = capfd.readouterr()
    assert not out and "pp_robust [" in err


def test_another_solver_gives_the_same_cost_and_prices():
    own, other = (
        pp_robust.clear(pp_robust.cases.six_bus(), solver=name) for name in ("highs", "appsi_highs")
    )
    assert other.cost == pytest.approx(own.cost) and other.robust
    pd.testing.assert_frame_equal(
        other.bus.query("period == 20"), own.bus.query("period == 20"), atol=1e-6
    )


def test_run_timeseries_takes_clear_as_its_run():
    net = two_bus()
    ConstControl(
        net, "load", "p_mw", [0], ["demand"], DFData(pd.DataFrame({"demand": [20.0, 80.0]}))
    )
    writer = OutputWriter(
        net, output_path=None, log_variables=[("res_bus", "lam_p"), ("res_gen", "p_mw")]
    )
    run_timeseries(net, range(2), run=pp_robust.clear, verbose=False)
    assert writer.output["res_bus.lam_p"].to_numpy().tolist() == [[10, 10], [10, 30]]
    np.testing.assert_allclose(writer.output["res_gen.p_mw"], [[20, 0], [50, 30]], atol=1e-9)


def test_the_callers_garbage_collection_is_as_before_after_a_run_and_after_an_error():
    usual = gc.get_threshold()
    pp_robust.clear(two_bus())
    with pytest.raises(pp_robust.InfeasibleError):
        pp_robust.clear(two_bus(500.0))
    assert gc.get_threshold() == usual
