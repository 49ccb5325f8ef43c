"""From day ahead to real time: ranges, fast starts, line security, and `hand_over`."""

import numpy as np
import pandapower as pp
import pandas as pd
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

import pp_robust
from tests.support.effort import seeded
from tests.support.nets import add_gen, add_line, audited, two_bus, wide
from tests.support.path_market import one_bus


def loads(*mw):
    return {("load", "p_mw"): pd.DataFrame({0: mw}, dtype=float)}


def with_peaker(periods=6, **columns):
    """Gen 0 gives 100 MW at 10. The peaker, gen 1, gives 10 to 40 at 50 and starts for 200."""
    net = one_bus([80] * periods, 0.0, np.nan)
    own = {"committable": True, "min_p_mw": 10.0, "max_p_mw": 40.0, "startup_cost": 200.0}
    for column, value in (own | {"initial_status_h": -9.0} | columns).items():
        net.gen.loc[1, column] = value
    net.poly_cost.loc[1, "cp1_eur_per_mw"] = 50.0
    pp_robust.set_options(net, shortage_price=1000)
    return net


def test_a_fast_unit_starts_pays_for_that_and_keeps_its_minimum_up_time():
    net, actual = with_peaker(min_up_h=2.0), loads(80, 120, 80, 80, 80, 80)
    for hours in (None, 1):
        assert pp_robust.simulate(net, actual, fast_start_h=hours).summary["shed_mwh"] == 20
    run = pp_robust.simulate(net, actual, fast_start_h=2)
    np.testing.assert_allclose(wide(run.unit, "p_mw")[:, 1], [0, 20, 10, 0, 0, 0])
    assert run.cost == pytest.approx(10 * 490 + 50 * 30 + 200)
    np.testing.assert_allclose(run.bus["lmp"], [10, 50, 10, 10, 10, 10])


def test_a_start_that_does_not_pay_is_not_made():
    run = pp_robust.simulate(
        with_peaker(), loads(80, 100.1, 80, 80, 80, 80), fast_start_h=1, window=1
    )
    assert run.summary["shed_mwh"] == pytest.approx(0.1)


def test_it_runs_on_if_it_could_not_rest_before_its_day_ahead_start():
    net = with_peaker(min_down_h=2.0)
    pp_robust.set_profile(net, "load", "p_mw", loads(80, 80, 80, 120, 80, 80)["load", "p_mw"])
    run = pp_robust.simulate(net, loads(80, 120, 80, 120, 80, 80), fast_start_h=2, window=1)
    assert wide(run.unit, "on")[:, 1].tolist() == [0, 1, 1, 1, 0, 0]
    assert run.summary["switching_cost"] == 200


def check_times(seed, steps):
    rng, steps = np.random.default_rng(seed), int(steps)
    times = {"min_up_h": float(rng.integers(1, 4)), "min_down_h": float(rng.integers(1, 4))}
    net = with_peaker(8, ramp_up_mw_per_h=20.0, ramp_down_mw_per_h=20.0, **times)
    net.gen.loc[1, ["startup_ramp_mw", "shutdown_ramp_mw"]] = 10.0
    net.gen.loc[1, "initial_status_h"] = rng.choice([-9, -1, 1])
    pp_robust.set_profile(net, "load", "p_mw", pd.DataFrame({0: rng.uniform(70, 108, 8)}))
    options = {
        "window": int(rng.integers(1, 5)),
        "foresight": bool(rng.integers(2)),
        "day_hours": 4,
    }
    actual, fine = loads(*rng.uniform(70, 125, 8 * steps)), {"period_minutes": 60 / steps}
    run = pp_robust.simulate(net, actual, fast_start_h=3, real_time=fine, **options)
    own, before = run.unit.query("element == 1"), net.gen.loc[1, "initial_status_h"]
    on = np.r_[[before > 0] * int(abs(before) * steps), own["on"]].astype(bool)
    changes = np.flatnonzero(np.diff(on)) + 1
    for first, end in zip(np.r_[0, changes], changes, strict=False):
        least = times["min_up_h" if on[first] else "min_down_h"]
        assert end - first >= (least * steps if least > 1 else 1)
    assert run.summary["switching_cost"] == pytest.approx(200 * on[changes].sum())
    assert np.abs(np.diff(own["p_mw"])).max() <= max(20 / steps, 10) + 1e-6


def test_it_comes_down_in_time_for_a_period_in_which_it_must_not_run():
    net = with_peaker(ramp_up_mw_per_h=30.0, ramp_down_mw_per_h=10.0)
    pp_robust.set_profile(net, "gen", "must_not_run", pd.DataFrame({1: np.arange(6) == 5}))
    run = pp_robust.simulate(net, loads(110, 140, 140, 140, 140, 80), fast_start_h=1, window=1)
    np.testing.assert_allclose(wide(run.unit, "p_mw")[:, 1], [10, 40, 30, 20, 10, 0])


@seeded(4)
@given(seed=st.integers(0, 10**6), steps=st.integers(1, 2))
@example(seed=5684, steps=2)  # a run that lasts to the end of a window cannot stop at once
def test_intraday_runs_keep_minimum_times_and_ramps(seed, steps):
    check_times(seed, steps)


@pytest.mark.filterwarnings("ignore::pp_robust.MarketWarning")
@pytest.mark.parametrize(
    ("options", "mw"), [({}, 70), ({"line_security": True}, 50), ({"recourse": "multistage"}, 50)]
)
def test_real_time_keeps_line_security_if_asked(options, mw):
    net = two_bus([40.0, 40.0])
    add_line(net, 0, 1, limit=50.0)
    pp_robust.create_contingency(net, {"line": [0]})
    run = pp_robust.simulate(net, loads(40, 70), shortage_price=1000, **options)
    assert wide(run.unit, "p_mw")[1, 0] == pytest.approx(mw)


def climbing():
    """Gen 1 is cheap and fast, but out in period 1. So the slow gen 0 must not fall before it."""
    net = one_bus([50, 50], 2.0)
    net.poly_cost.loc[1, "cp1_eur_per_mw"] = 5.0
    pp_robust.create_outage(net, "gen", 1, 1)
    pp_robust.set_options(net, shortage_price=1000, recourse="multistage")
    return net


def test_a_myopic_real_time_is_held_within_the_ranges():
    stranded = pp_robust.simulate(climbing(), loads(48, 52), window=1, recourse="two_stage")
    assert stranded.summary["shed_mwh"] == pytest.approx(42)
    run = pp_robust.simulate(climbing(), loads(48, 52), window=1)
    np.testing.assert_allclose(wide(run.unit, "p_mw"), [[42, 6], [52, 0]])
    assert run.day["path_robust"].all() and not run.period["left_ranges"].any()


def test_a_range_gives_way_to_an_error_outside_the_set():
    run = pp_robust.simulate(climbing(), loads(30, 40), window=1)
    assert run.summary["surplus_mwh"] == 0 and run.period["left_ranges"][0]


def test_a_part_of_a_multistage_day_is_handed_over_with_its_ranges():
    net = climbing()
    pp_robust.clear(net)
    first = pp_robust.hand_over(net, actual=loads(48, 52), end=1)
    assert audited(first).unit["p_mw"].tolist() == pytest.approx([42, 6])


@pytest.mark.parametrize("market", ["real_time", "security"])
def test_the_next_market_clears_the_day_ahead_schedule_with_no_warning(market):
    net = pp_robust.cases.six_bus()
    store = {"min_p_mw": -5.0, "max_p_mw": 5.0, "controllable": True, "soc_percent": 50.0}
    pp.create_storage(net, 3, 0.0, 20.0, **store)
    day = pp_robust.clear(net, uncertainty_scale=0, mip_gap=0, cost_segments=5)
    result = audited(pp_robust.hand_over(net, market, start=8, end=13))
    assert (wide(result.unit, "on", et="gen") == wide(day.unit, "on", et="gen")[8:13]).all()
    assert (
        wide(result.unit, "energy_mwh", et="storage")[-1]
        >= day.unit.query("period == 12")["energy_mwh"].max() - 1e-6
    )
    assert result.run["market"].item() == market


@pytest.mark.filterwarnings("ignore:net.gen.max_p_mw is empty")
def test_finer_actuals_keep_outages_and_commitment_in_place():
    net = climbing()
    add_gen(net, 0, 90.0, committable=False)
    net.gen.loc[0, "max_p_mw"] = np.nan
    pp_robust.clear(net)
    result = audited(pp_robust.hand_over(net, actual=loads(50, 50, 50, 50)))
    assert result.run["period_minutes"].item() == 30
    assert wide(result.unit, "on")[:, 1].tolist() == [1, 1, 0, 0]


def test_an_actual_net_keeps_its_own_outages_and_is_not_changed():
    net, actual = climbing(), one_bus([50] * 4, 2.0)
    pp_robust.create_outage(actual, "gen", 1, 1)
    pp_robust.clear(net)
    tables = set(actual)
    own = pp_robust.hand_over(net, actual=actual)
    assert pp_robust.get_profile(own, "gen", "in_service")[1].tolist() == [1, 0, 0, 0]
    assert set(actual) == tables


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"market": "day_ahead"}, "cannot go to"),
        ({"start": 2}, "whole day-ahead"),
        ({"end": 0.5}, "whole"),
    ],
)
def test_bad_arguments(arguments, message):
    net = climbing()
    pp_robust.clear(net)
    with pytest.raises(pp_robust.InputError, match=message):
        pp_robust.hand_over(net, **arguments)
