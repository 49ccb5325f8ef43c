"""Storage with losses, against an LP for each pattern of charging and discharging."""

import itertools
from types import SimpleNamespace as Record

import numpy as np
import pandapower as pp
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linprog

import pp_robust
from tests.support.effort import seeded
from tests.support.nets import add_gen, empty_net, wide

PERIODS, DEAR = 3, 200.0
MODES = [
    {"ramping": ramping, "settle": settle}
    for ramping in ("robust", "frp")
    for settle in ("all", "first")
]


def market(load, price, soc, width=0.0, power=10.0, capacity=10.0, charge=0.9, discharge=0.9):
    load, price, width = np.broadcast_arrays(load, price, width)
    return Record(**locals())


def to_net(own, **options):
    """Gen 0 has the market's price and cannot follow deviations. Gen 1 is dear, and can."""
    net = empty_net(1)
    add_gen(net, 0, 0.0, 0.0, 50.0, max_reserve_up_mw=0.0, max_reserve_down_mw=0.0)
    add_gen(net, 0, DEAR, 0.0, 50.0)
    pp.create_load(net, 0, 0.0)
    pp.create_storage(
        net, 0, 0.0, own.capacity, soc_percent=100 * own.soc, controllable=True,
        min_p_mw=-own.power, max_p_mw=own.power,
        charge_efficiency_percent=100 * own.charge,
        discharge_efficiency_percent=100 * own.discharge,
    )  # fmt: skip
    for et, column, values in (
        ("load", "p_mw", own.load),
        ("load", "uncertainty_mw", own.width),
        ("poly_cost", "cp1_eur_per_mw", own.price),
    ):
        pp_robust.set_profile(net, et, column, pd.DataFrame({0: values}))
    if options.get("ramping") == "frp":
        pp_robust.create_reserve_requirement(net, up_mw=0.0, down_mw=0.0)
    pp_robust.set_options(net, market="real_time", **options)
    return net


def brute_force(own):
    """Each period's storage power at its lowest, forecast and highest point has some sign.

    The columns are gen 0, gen 1, the storage, and the MW of the deviation that the storage takes.
    """
    periods = len(own.load)
    cheap, dear, stored, taken = np.eye(4 * periods).reshape(4, periods, -1)
    start, costs = own.soc * own.capacity, []
    for signs in itertools.product(range(4 if own.width.any() else 2), repeat=periods):
        signs = np.array(signs) * (1 if own.width.any() else 3)
        rows = [(-dear - taken, -own.width), (dear - taken, 50 - own.width)]
        for number, power in enumerate((stored - taken, stored, stored + taken)):
            charges = (number >= signs)[:, None]
            level = np.where(charges, own.charge * power, power / own.discharge).cumsum(axis=0)
            rows += [(np.where(charges, -power, power), 0), (power, own.power), (-power, own.power)]
            rows += [(level, own.capacity - start), (-level, start)]
            if number == 1:
                rows.append((-level[-1:], 0))
        solved = linprog(
            own.price @ cheap + DEAR * dear.sum(axis=0),
            np.vstack([matrix for matrix, _ in rows]),
            np.concatenate([np.broadcast_to(bound, len(matrix)) for matrix, bound in rows]),
            cheap + dear - stored,
            own.load,
            [(0, 50)] * 2 * periods + [(None, None)] * periods + [(0, w) for w in own.width],
        )
        costs.append(solved.fun if solved.success else np.inf)
    return min(costs)


def assert_cleared_as_by_brute_force(own, **options):
    net = to_net(own, **options)
    result = pp_robust.clear(net)
    assert result.status == "optimal" and result.gap == 0
    assert result.cost == pytest.approx(brute_force(own), abs=1e-5)
    assert result.settlement["amount"].sum() == pytest.approx(0, abs=1e-5)
    report = pp_robust.verify(net)
    assert report.ok, report


@pytest.mark.parametrize("options", MODES)
def test_a_full_storage_discharges_and_fills_up_again(options):
    result = pp_robust.clear(to_net(market([55, 20], 20, soc=1.0), **options))
    assert result.cost == pytest.approx(20 * (70 + 5 / 0.81))
    assert wide(result.unit, "energy_mwh", et="storage")[:, 0] == pytest.approx([10 - 5 / 0.9, 10])


def test_the_peak_is_priced_at_the_cost_of_refilling():
    lmp = pp_robust.clear(to_net(market([55, 20], 20, soc=1.0))).bus["lmp"]
    assert lmp.tolist() == pytest.approx([20 / 0.81, 20])


@pytest.mark.parametrize("options", MODES)
def test_no_energy_is_burnt_at_negative_prices(options):
    assert_cleared_as_by_brute_force(market([20, 20, 20], [-30, -40, -35], soc=0.5), **options)


def test_a_surplus_that_only_burning_could_take_is_infeasible():
    net = to_net(market([20, 20], 20, soc=1.0))
    net.gen.loc[0, "min_p_mw"] = 21.5
    with pytest.raises(pp_robust.InfeasibleError):
        pp_robust.clear(net)


def random_market(seed, uncertain):
    rng = np.random.default_rng(seed)
    return market(
        load=rng.choice([20, 40, 55, 60], PERIODS),
        price=rng.choice([-30, -10, 0, 20, 60], PERIODS),
        soc=rng.choice([0, 0.5, 0.9, 1]),
        width=uncertain * rng.choice([0, 2, 6], PERIODS),
        capacity=rng.choice([6, 10, 30]),
        charge=rng.choice([0.6, 0.9, 1.0]),
        discharge=rng.choice([0.7, 0.9]),
    )


@seeded(5)
@given(st.integers(0, 10**6), st.sampled_from(MODES))
def test_the_forecast_is_exact(seed, options):
    assert_cleared_as_by_brute_force(random_market(seed, False), **options)


@seeded(5)
@given(st.integers(0, 10**6), st.sampled_from(["all", "first"]))
def test_deviations_that_are_independent_across_periods_are_exact(seed, settle):
    assert_cleared_as_by_brute_force(random_market(seed, True), settle=settle)


@seeded(5)
@given(st.integers(0, 10**6))
def test_the_level_keeps_its_limits_with_memory_and_tied_periods(seed):
    own = random_market(seed, True)
    net, labels = to_net(own), [(t, "load", 0) for t in range(PERIODS)]
    total = pd.DataFrame(
        np.outer([1, -1], np.ones(PERIODS)), columns=pd.MultiIndex.from_tuples(labels)
    )
    pp_robust.create_uncertainty_rows(net, total, [3.0, 3.0])
    result = pp_robust.clear(net, policy_memory=2)
    assert result.cost <= brute_force(own) + 1e-5 and pp_robust.verify(net).ok
    planned = wide(result.unit, "p_mw", et="storage")[:, 0]
    gain = np.zeros((PERIODS, PERIODS))
    policy = result.policy[result.policy["et"] == "storage"]
    gain[policy["period"], policy["source_period"]] = policy["gain"]
    points = np.array(list(itertools.product(np.linspace(-1, 1, 13), repeat=PERIODS))) * own.width
    power = planned + points[np.abs(points.sum(axis=1)) <= 3] @ gain.T
    change = np.where(power > 0, own.charge * power, power / own.discharge)
    level = own.soc * own.capacity + change.cumsum(axis=1)
    assert level.min() >= -1e-6 and level.max() <= own.capacity + 1e-6


def test_the_audit_finds_a_level_that_only_a_deviation_overfills():
    net = to_net(market([20, 20], 20, soc=0.5, width=[0, 6]))
    pp_robust.clear(net)
    net.storage["max_e_mwh"], net.storage["soc_percent"] = 8.0, 62.5
    assert "policy_limit" in set(pp_robust.verify(net).findings["check"])


def test_a_simulation_refills_a_full_storage():
    net = to_net(market([55, 20], 20, soc=1.0))
    pp_robust.set_options(net, market=None)
    actual = {("load", "p_mw"): pd.DataFrame({0: [55.0, 20.0]})}
    run = pp_robust.simulate(net, actual, shortage_price=1000, day_hours=2)
    assert run.cost == pytest.approx(20 * (70 + 5 / 0.81))
