import copy

import numpy as np
import pandapower as pp
import pandas as pd
import pytest
from hypothesis import Phase, given
from hypothesis import strategies as st

import pp_robust
from pp_robust import simulate
from tests.support.effort import seeded
from tests.support.nets import add_gen, empty_net, two_bus, wide

PRICE = {"shortage_price": 1000}


def loads(*values, index=None):
    return {("load", "p_mw"): pd.DataFrame({0: np.array(values, float)}, index)}


def one_bus(forecast, *gens):
    net = empty_net(1)
    for gen in gens:
        add_gen(net, 0, **gen)
    pp.create_load(net, 0, 0.0)
    pp_robust.set_profile(net, "load", "p_mw", loads(*forecast)["load", "p_mw"])
    return net


def test_deviations_settle_at_real_time_prices():
    """Hour 0: 40 MW bought at 10, and 60 come: the line fills, and the load's price is 30.
    Hour 1: 80 MW bought at 30, and 170 come, of which 20 are shed at 1000."""
    net = two_bus([40.0, 80.0])
    before = pp.to_json(net)
    run = simulate(net, loads(60, 170), **PRICE)
    assert pp.to_json(net) == before
    assert run.cost == pytest.approx(500 + 300 + 500 + 3000 + 20_000)
    assert run.summary["shed_mwh"] == pytest.approx(20)
    assert run.summary["day_ahead_cost"] == pytest.approx(400 + 500 + 900)
    own = run.statement.set_index(["et", "element"])
    columns = ["day_ahead_mwh", "actual_mwh", "day_ahead_energy", "real_time_energy", "profit"]
    expected = {
        ("gen", 0): [90, 100, 900, 10 * 10, 0],
        ("gen", 1): [30, 110, 900, 10 * 30 + 70 * 1000, 67_900],
        ("load", 0): [120, 210, -400 - 2400, -20 * 30 - 70 * 1000, -73_400],
    }
    for account, values in expected.items():
        assert own.loc[account, columns].tolist() == pytest.approx(values)
    rents = own.loc[("operator", 0), ["day_ahead_congestion_rent", "real_time_congestion_rent"]]
    assert rents.tolist() == pytest.approx([50 * 20, 10 * 20])
    assert "24,300.00" in repr(run)


def test_a_forecast_that_comes_true_costs_what_one_clearing_says():
    slow = {"price": 10, "ramp_up_mw_per_h": 15, "initial_p_mw": 40, "committable": False}
    peaker = {"price": 50, "low": 10, "startup_cost": 80, "initial_status_h": -1}
    net = with_storage(one_bus([40, 45, 130, 140, 90, 80], slow, peaker))
    options = {"mip_gap": 0, **PRICE}
    run = simulate(net, net, window=6, **options)
    assert run.cost == pytest.approx(pp_robust.clear(net, **options).cost)
    assert run.summary["switching_cost"] > 0


def test_minimum_times_and_start_costs_carry_across_days():
    """Started for hour 1, the dear unit must run to hour 4, through the whole of the second day."""
    dear = {"price": 50, "low": 10, "min_up_h": 4, "startup_cost": 700, "initial_status_h": -9}
    net = one_bus([50, 110, 50, 50, 50, 50], {"price": 10}, dear)
    run = simulate(net, net, day_hours=2, **PRICE)
    assert run.unit.query("element == 1")["on"].tolist() == [0, 1, 1, 1, 1, 0]
    assert run.day["switching_cost"].tolist() == [700, 0, 0]
    assert run.cost == pytest.approx(700 + 50 * 40 + 10 * 320)


def test_a_rest_is_counted_across_days():
    """Both start on the second day: one after 3 hours, which is hot, and one after 4."""
    dear = {
        "price": 50,
        "low": 10,
        "startup_cost": 100,
        "cold_startup_cost": 900,
        "cold_after_h": 4,
    }
    gens = ({**dear, "high": 10, "initial_status_h": -rested} for rested in (1, 2))
    net = one_bus([50, 50, 120, 120], {"price": 10}, *gens)
    assert simulate(net, net, day_hours=2, **PRICE).day["switching_cost"].tolist() == [0, 1000]


def test_the_next_day_ramps_from_the_actual_output():
    slow = {"price": 10, "ramp_up_mw_per_h": 10, "initial_p_mw": 50, "committable": False}
    net = one_bus([50, 60, 70, 80], slow, {"price": 50})
    run = simulate(net, loads(50, 20, 70, 80), day_hours=2, **PRICE)
    assert run.unit.query("element == 0")["day_ahead_p_mw"].tolist() == [50, 60, 30, 40]
    assert run.unit.query("element == 0")["p_mw"].tolist() == [50, 20, 30, 40]


def test_a_unit_makes_a_stop_that_lies_beyond_the_window():
    """It would gladly run high, but must be at 20 MW when its hour ends, at 10 MW a step."""
    leaving = {"price": 5, "low": 20, "ramp_down_mw_per_h": 40, "initial_p_mw": 50}
    net = one_bus([20, 0], leaving, {"price": 50})
    actual = loads(*[90] * 4, *[0] * 4)
    run = simulate(net, actual, window=1, real_time={"period_minutes": 15}, **PRICE)
    assert wide(run.unit, "p_mw")[:5, 0] == pytest.approx([50, 40, 30, 20, 0])


def test_the_look_ahead_does_not_know_the_future_unless_told():
    slow = {"price": 20, "ramp_up_mw_per_h": 30, "initial_p_mw": 0, "committable": False}
    net, actual = one_bus([100, 100], {"price": 10}, slow), loads(100, 150)
    assert simulate(net, actual, **PRICE).summary["shed_mwh"] == pytest.approx(20)
    assert simulate(net, actual, foresight=True, **PRICE).summary["shed_mwh"] == 0


def test_real_time_reserve_serves_a_deviation_and_is_paid():
    slow = {"price": 20, "ramp_up_mw_per_h": 30, "initial_p_mw": 0, "committable": False}
    net = one_bus([100, 100], {"price": 10}, slow)
    net.load["uncertainty_mw"] = 50.0
    options = {"uncertainty_scale": 0, "real_time": {"uncertainty_scale": 1}, **PRICE}
    run = simulate(net, loads(100, 150), **options)
    assert run.settlement.groupby(["period", "market"])["amount"].sum().abs().max() < 1e-6
    assert wide(run.unit, "p_mw")[:, 1] == pytest.approx([20, 50])
    assert run.statement["real_time_reserve"].sum() > 0


def with_storage(net):
    pp.create_storage(net, 0, 0, 40, soc_percent=50, min_p_mw=-20, max_p_mw=20, controllable=True)
    return net


def test_storage_keeps_its_plan_until_load_would_be_shed_and_its_level_carries():
    net = with_storage(one_bus([100, 100, 50, 50], {"price": 10}))
    run = simulate(net, loads(100, 115, 50, 50), day_hours=2, window=1, **PRICE)
    level = run.unit.query("et == 'storage'")["energy_mwh"].tolist()
    assert run.summary["shed_mwh"] == 0
    assert [level[0], level[1], level[3]] == pytest.approx([20, 5, 20])
    assert run.cost == pytest.approx(10 * 315)


def test_curtailment_and_surplus_are_counted_apart():
    net = one_bus([60, 60], {"price": 10, "low": 40, "committable": False})
    pp.create_sgen(net, 0, 0.0, min_p_mw=0.0, max_p_mw=20.0, controllable=True)
    actual = loads(60, 25) | {("sgen", "max_p_mw"): pd.DataFrame({0: [35.0, 5.0]})}
    run = simulate(net, actual, surplus_price=200, **PRICE)
    assert run.period["curtailed_mw"].tolist() == pytest.approx([15, 5])
    assert run.period["surplus_mw"].tolist() == pytest.approx([0, 15])
    assert run.bus["lmp"].tolist() == pytest.approx([0, -200])
    assert run.cost == pytest.approx(800 + 15 * 200)
    assert run.statement["total"].sum() == pytest.approx(0, abs=1e-6)


def test_an_outage_is_faster_than_a_ramp():
    slow = {"price": 10, "ramp_down_mw_per_h": 5, "committable": False}
    net = one_bus([80, 80, 80], slow, {"price": 50})
    actual = {("gen", "max_p_mw"): pd.DataFrame({0: [100.0, 0.0, 0.0]})}
    assert wide(simulate(net, actual, **PRICE).unit, "p_mw")[:, 0] == pytest.approx([80, 0, 0])


def stamped(values, start, minutes):
    net = two_bus()
    index = pd.date_range(start, periods=len(values), freq=f"{minutes}min")
    pp_robust.set_profile(net, "load", "p_mw", loads(*values, index=index)["load", "p_mw"])
    return net


def test_lists_of_days_with_timestamps_and_averaged_steps():
    starts = "2024-01-01 22:00", "2024-01-02 00:00"
    days = [stamped([40, 40], start, 60) for start in starts]
    actual = [stamped([10, 30, 30, 50, 40, 40, 0, 20], start, 15) for start in starts]
    run = simulate(days, actual, step_minutes=30, **PRICE)
    assert run.load["p_mw"].tolist() == [20, 40, 40, 10] * 2
    assert run.period["time"].iloc[5] == "2024-01-02T00:30:00"
    assert run.cost == pytest.approx(2 * 10 * 55)
    with pytest.raises(pp_robust.InputError, match="days that follow each other"):
        simulate(days[::-1], actual[::-1], **PRICE)
    with pytest.raises(pp_robust.InputError, match="same start"):
        simulate(days, actual[::-1], **PRICE)


@pytest.mark.parametrize(
    ("actual", "options", "message"),
    [
        (loads(1, 2), {"shortage_price": None}, "Give shortage_price"),
        (loads(1, 2, 3), {}, "same whole number of rows"),
        (loads(1, 2, 3, 4), {}, "cover the same time"),
        (loads(1, 2), {"step_minutes": 25}, "multiple of the first"),
        (loads(1, 2), {"window": 1.5}, "whole number of real-time steps"),
        (loads(1, 2), {"windwo": 2}, "no option 'windwo'"),
        (loads(1, 2), {"real_time": {"ramping": "fpr"}}, "no ramping 'fpr'"),
        (loads(1, 2), {"market": "security"}, "Leave market out"),
        (loads(1, 2)["load", "p_mw"], {}, "dict of frames"),
        (one_bus([1, 2], {"price": 1}), {}, "differ in gen 1"),
    ],
)
def test_bad_input(actual, options, message):
    with pytest.raises(pp_robust.InputError, match=message):
        simulate(two_bus([40.0, 80.0]), actual, **PRICE | options)


def test_a_day_that_starts_too_high_has_a_priced_surplus():
    slow = {"price": 10, "ramp_down_mw_per_h": 20, "committable": False}
    net = one_bus([50, 50, 50, 50], slow)
    run = simulate(net, loads(50, 90, 50, 50), day_hours=2, surplus_price=100, **PRICE)
    assert run.day["surplus_mwh"].tolist() == pytest.approx([0, 20])
    assert run.day["day_ahead_surplus_mwh"].tolist() == pytest.approx([0, 20])
    assert run.day["robust"].tolist() == [True, False]
    own = run.statement.set_index("et")
    assert own.index.tolist() == ["gen", "load", "operator"]
    assert own["day_ahead_surplus"]["operator"] == pytest.approx(2000)


def test_an_infeasible_day_is_named():
    net = with_storage(one_bus([50, 50], {"price": 10}))
    net.storage["final_soc_percent"], net.storage["max_p_mw"] = 100.0, 1.0
    with pytest.raises(pp_robust.MarketError, match=r"^On day 0: .*storage 0"):
        simulate(net, net, **PRICE)


@seeded(2, phases=[Phase.generate])
@given(st.integers(0, 2**31), st.integers(1, 4), st.booleans())
def test_random_days_keep_every_limit_and_balance_their_books(seed, window, foresight):
    rng = np.random.default_rng(seed)
    net = with_storage(two_bus(list(rng.uniform(30, 140, 6))))
    net.storage["discharge_efficiency_percent"] = 80.0
    ramps = rng.uniform(20, 60, 2)
    net.gen = net.gen.assign(
        min_p_mw=[10.0, 15.0], ramp_up_mw_per_h=ramps, ramp_down_mw_per_h=ramps, startup_cost=40.0
    )
    actual = copy.deepcopy(net)
    demand = rng.uniform(0, 160, 12)
    pp_robust.set_profile(actual, "load", "p_mw", pd.DataFrame({0: demand}))
    pp_robust.set_options(actual, period_minutes=30)
    run = simulate(net, actual, day_hours=3, window=window, foresight=foresight, **PRICE)

    gens, store = run.unit.query("et == 'gen'"), run.unit.query("et == 'storage'")
    p, on = (gens[name].to_numpy().reshape(12, 2) for name in ("p_mw", "on"))
    low, charge = np.array([10, 15]), store["p_mw"].to_numpy()
    shed, surplus = run.period["shed_mw"].to_numpy(), run.period["surplus_mw"].to_numpy()
    assert p.sum(axis=1) - charge - surplus == pytest.approx(demand - shed, abs=1e-5)
    assert ((p >= low * on - 1e-6) & (p <= 100 * on + 1e-6)).all()
    assert (np.abs(np.diff(p, axis=0)) <= np.where(on[1:] & on[:-1], ramps / 2, low) + 1e-5).all()
    level = 20 + np.cumsum(np.minimum(charge, charge / 0.8)) / 2
    assert store["energy_mwh"].to_numpy() == pytest.approx(level, abs=1e-5)
    assert level.min() > -1e-5 and level.max() < 40 + 1e-5
    assert run.branch["p_from_mw"].abs().max() < 50 + 1e-5
    starts = np.diff(1 * on, axis=0, prepend=1).clip(0).sum()
    running = (p @ [10, 30] + 1000 * (shed + surplus)).sum() / 2
    assert run.cost == pytest.approx(running + 40 * starts)

    # The rent is booked as what is left, so check it against the line's own flows and prices.
    spread = np.diff(run.bus["lmp"].to_numpy().reshape(12, 2)).ravel()
    planned = run.branch["day_ahead_p_from_mw"].to_numpy()
    rent = spread @ (run.branch["p_from_mw"].to_numpy() - planned) / 2
    booked = run.settlement.query("market == 'real_time' and item == 'congestion_rent'")
    assert booked["amount"].sum() == pytest.approx(rent, abs=1e-3)
    assert run.statement["total"].sum() == pytest.approx(0, abs=1e-3)
