"""Energy and power limits across the days and steps of a simulation."""

import numpy as np
import pandas as pd
import pytest

import pp_robust
from pp_robust import create_energy_limit, create_power_limit
from tests.markets.side.test_unit_limits import one_bus

approx = pytest.approx
OPTIONS = {"shortage_price": 900, "day_hours": 2, "window": 2}


def happened(*load):
    return {("load", "p_mw"): pd.DataFrame({0: load}, dtype=float)}


def made(run, gen=0):
    return run.unit.query(f"et == 'gen' and element == {gen}")["p_mw"].to_numpy()


def test_what_a_day_leaves_of_a_window_goes_to_the_next_and_the_study_resumes(tmp_path):
    net = one_bus([60.0] * 4)
    create_energy_limit(net, {"gen": [0]}, 160, name="water")
    arguments = OPTIONS | {"real_time": {"period_minutes": 30}, "folder": tmp_path / "study"}
    actual = happened(*[10] * 4, *[80] * 4)
    run = pp_robust.simulate(net, actual, **arguments)
    use = run.energy_limit
    assert use["day_ahead_mwh"].tolist() == approx([80, 120])
    assert use["total_mwh"].tolist() == approx([20, 160])
    assert run.cost == approx(160 * 10 + 20 * 30)
    max((tmp_path / "study").glob("*1*"), key=lambda own: own.name).rename(tmp_path / "second")
    again = pp_robust.simulate(net, actual, **arguments)
    assert again.energy_limit["total_mwh"].tolist() == approx([20, 160])


def test_a_day_takes_more_than_its_share_only_to_save_load():
    net = one_bus([100.0] * 4)
    create_energy_limit(net, {"gen": [0]}, 100)
    # Without foresight the window expects 190 again, and shedding now ties with shedding later.
    run = pp_robust.simulate(net, happened(190, 100, 100, 100), foresight=True, **OPTIONS)
    assert run.summary["shed_mwh"] == approx(0)
    assert run.energy_limit["energy_mwh"].tolist() == approx([90, 10])


def test_daily_limits_and_a_power_limit_keep_their_periods():
    net = one_bus([60.0] * 4)
    create_energy_limit(net, {"gen": [1]}, min_mwh=30, every=2)
    create_power_limit(net, {"gen": [0]}, 20, start=2, end=3, violation_price=5)
    run = pp_robust.simulate(net, happened(*[60] * 8), **OPTIONS, real_time={"period_minutes": 30})
    assert made(run, 1).reshape(2, 4).sum(axis=1) / 2 == approx([30, 30])
    assert made(run)[4:6].mean() == approx(30)
    assert run.day["limit_cost"].tolist() == approx([0, 50])
    assert run.cost == approx(2400 + 60 * 20 + 50)


def test_a_window_in_time_spans_a_list_of_days():
    nets, times = [], pd.date_range("2025-01-01", periods=4, freq="h")
    for day in (times[:2], times[2:]):
        nets.append(one_bus([60.0] * 2))
        pp_robust.set_profile(nets[-1], "load", "p_mw", pd.DataFrame({0: 60.0}, day))
        create_energy_limit(nets[-1], {"gen": [0]}, 100, start=times[0], name="water")
    run = pp_robust.simulate(nets, nets, shortage_price=900)
    assert np.cumsum(made(run))[1::2] == approx([50, 100])
