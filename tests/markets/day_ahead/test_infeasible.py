"""An infeasible market says when, by how much, and what is in the way."""

from dataclasses import replace

import numpy as np
import pandapower as pp
import pandapower.networks as networks
import pandas as pd
import pytest

import pp_robust
from pp_robust.options import MARKETS
from pp_robust.solving.search import Search
from tests.support.nets import assert_replays, two_bus


def failure(net, **options):
    with pytest.raises(pp_robust.InfeasibleError) as caught:
        pp_robust.clear(net, **options)
    assert not any(name.startswith("res_market") for name in net)
    error = caught.value
    assert f"period {error.period}" in str(error) and f"{error.mw:,.6g} MW" in str(error)
    return error


def test_a_line_and_a_capacity():
    error = failure(two_bus(load=[80.0, 170.0, 155.0]))
    assert (error.period, error.mw, error.uncertain) == (1, pytest.approx(20), False)
    assert error.limits == [("line", 0, "max_loading_percent"), ("gen", 1, "max_p_mw")]
    assert "line 0 (buses 0-1) at 50 MW" in str(error) and "by less: 2." in str(error)


def test_an_uncertain_point_behind_a_line():
    net = two_bus(load=[80.0, 140.0])
    net.load["uncertainty_mw"] = 25.0
    error = failure(net)
    assert (error.period, error.mw, error.uncertain) == (1, pytest.approx(15), True)
    assert set(error.limits) == {("line", 0, "max_loading_percent"), ("gen", 1, "max_p_mw")}


def test_too_little_downward_reserve():
    net = two_bus()
    net.load["uncertainty_down_mw"], net.gen["max_reserve_down_mw"] = 10.0, 3.0
    error = failure(net)
    assert error.mw == pytest.approx(4) and ("gen", 1, "max_reserve_down_mw") in error.limits


def test_a_ramp():
    net = two_bus(load=[60.0, 140.0])
    net.gen.loc[1, ["ramp_up_mw_per_h", "initial_p_mw"]] = 20.0, 10.0
    error = failure(net)
    assert (error.period, error.mw) == (1, pytest.approx(40))
    assert ("gen", 1, "ramp_up_mw_per_h") in error.limits


def test_a_minimum_down_time():
    net = two_bus(load=[40.0, 70.0, 70.0])
    net.gen.loc[1, ["min_down_h", "initial_status_h"]] = 3.0, -1.0
    error = failure(net)
    assert (error.period, error.mw) == (1, pytest.approx(20))
    assert ("gen", 1, "min_down_h") in error.limits


def test_a_minimum_up_time_gives_a_surplus_that_shedding_cannot_mend():
    net = two_bus(load=[70.0, 25.0])
    net.gen.loc[1, ["min_p_mw", "min_up_h", "initial_status_h"]] = 40.0, 4.0, 1.0
    error = failure(net, shortage_price=100)
    assert "15 MW in surplus" in str(error) and ("gen", 1, "min_up_h") in error.limits


def test_a_gap_below_the_minimum_output_that_only_whole_commitments_show():
    net = two_bus(load=[45.0, 5.0])
    net.gen["min_p_mw"] = 40.0
    assert failure(net).mw == pytest.approx(5)


def test_a_unit_that_cannot_keep_its_own_limits():
    net = two_bus(load=[80.0, 80.0])
    net.gen.loc[0, ["committable", "initial_p_mw", "ramp_down_mw_per_h"]] = False, 50.0, 10.0
    pp_robust.set_profile(net, "gen", "max_p_mw", pd.DataFrame({0: [100, 20]}))
    error = failure(net)
    assert (error.period, error.mw) == (1, 10) and ("gen", 0, "ramp_down_mw_per_h") in error.limits


def test_storage_that_cannot_reach_its_final_level():
    net = two_bus(load=[80.0, 80.0])
    pp.create_storage(
        net, 1, 0.0, 50.0, soc_percent=0.0, controllable=True, min_p_mw=-5, max_p_mw=5
    )
    net.storage["final_soc_percent"] = 100.0
    assert ("storage", 0, "final_soc_percent") in failure(net).limits


def test_a_reserve_requirement():
    net = two_bus()
    pp_robust.create_reserve_requirement(net, up_mw=150.0)
    error = failure(net)
    assert error.mw == pytest.approx(30) and "market_reserve.up_mw" in str(error)


def test_a_phase_shifter_that_overloads_its_loop():
    net = two_bus()
    pp.create_transformer_from_parameters(
        net, 0, 1, 100, 110, 110, 0, 10, 0, 0, shift_degree=30.0, max_loading_percent=100
    )
    assert "shift_degree" in str(failure(net))


@pytest.mark.parametrize(
    ("case", "words"),
    [("case4gs", "Demand is 500 MW, .* at most 318 MW"), ("case145", "trafo .* at 99.999 MW")],
)
def test_pandapowers_own_infeasible_cases(case, words):
    with pytest.raises(pp_robust.InfeasibleError, match=words):
        pp_robust.clear(getattr(networks, case)())


def test_shortage_price_sheds_load_and_sets_the_price():
    net = two_bus(load=[80.0, 170.0])
    result = pp_robust.clear(net, shortage_price=900, period_minutes=30)
    assert result.load[["p_mw", "shed_mw"]].to_numpy() == pytest.approx(
        np.array([[80, 0], [150, 20]])
    )
    assert result.bus["lmp"].tolist() == [10, 30, 10, 900]
    assert result.cost == pytest.approx((1400 + 3500 + 18_000) / 2) and not result.robust
    assert_replays(net)


def test_shortage_price_leaves_a_deviation_uncovered_before_it_sheds():
    net = two_bus(load=140.0)
    net.load["uncertainty_mw"] = 25.0
    result = pp_robust.clear(net, shortage_price=900)
    assert result.period[["shed_mw", "uncovered_mw"]].iloc[0].tolist() == pytest.approx([0, 15])
    assert result.bus["ump_up"].iloc[1] == pytest.approx(450)
    assert not result.robust and "15 MW uncovered" in repr(result)
    assert_replays(net)


@pytest.mark.parametrize("market", MARKETS)
def test_a_diagnosis_that_runs_out_of_time_names_no_cause(market, monkeypatch):
    run = Search.run
    monkeypatch.setattr(Search, "run", lambda *own: replace(run(*own), timed_out=True))
    with pytest.raises(pp_robust.InfeasibleError, match="Raise time_limit_s to learn the cause"):
        pp_robust.clear(two_bus(170.0), market=market)
