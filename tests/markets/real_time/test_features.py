"""Sets, memory, commitment, storage and shortage, on nets small enough to work out by hand."""

import copy

import numpy as np
import pandapower as pp
import pandas as pd
import pytest

import pp_robust
from tests.support.nets import add_gen, assert_replays, assert_same_net, empty_net, wide


def one_bus(load, uncertainty=None, **cheap):
    """Gen 0 (10 per MWh) takes the given columns. Gen 1 (30 per MWh) is free to move."""
    net = empty_net(1)
    add_gen(net, 0, 10.0, **cheap)
    add_gen(net, 0, 30.0)
    pp.create_load(net, 0, 0.0)
    pp_robust.set_profile(net, "load", "p_mw", pd.DataFrame({0: load}))
    if uncertainty:
        pp_robust.set_profile(net, "load", "uncertainty_mw", pd.DataFrame({0: uncertainty}))
    pp_robust.set_options(net, market="real_time")
    return net


def two_sources():
    """Only gen 1 can go down, so it must run at the largest fall of net demand."""
    net = one_bus([50.0, 50.0], max_reserve_down_mw=0.0)
    pp.create_sgens(net, [0, 0], 0.0)
    return net


def dear_mw(net, **options):
    p_mw = wide(pp_robust.clear(net, **options).unit, "p_mw", et="gen")[:, 1]
    assert_replays(net)
    return pytest.approx(p_mw.tolist())


def rows(*terms):
    return pd.DataFrame(list(terms)).fillna(0.0)


def test_intervals_a_budget_and_a_limit_on_the_sum():
    net = two_sources()
    net.sgen["uncertainty_mw"] = [10.0, 6.0]
    assert dear_mw(net) == [16, 16]
    assert dear_mw(net, budget=1.5) == [13, 13]
    pp_robust.create_uncertainty_limit(net, "sgen", [0, 1], [12.0, 14.0])
    assert dear_mw(net) == [12, 14]
    assert dear_mw(net, budget=1.5, uncertainty_scale=0.5) == [6, 6.5]
    with pytest.warns(pp_robust.MarketWarning, match="Only the real-time market"):
        assert dear_mw(net, market="day_ahead") == [16, 16]
    pp_robust.drop_uncertainty_limits(net)
    assert dear_mw(net) == [16, 16]


def test_rows_alone_make_a_source_and_follow_it_through_saving_and_reindexing(tmp_path):
    net, first, second = two_sources(), (0, "sgen", 1), (1, "sgen", 1)
    S = rows({first: 1}, {first: -1}, {second: 1, first: -1}, {second: -1, first: 1})
    pp_robust.create_uncertainty_rows(net, S, [5, 5, 2, 2])
    assert dear_mw(net) == [5, 7]
    assert net.res_market_uncertainty["up_mw"].tolist() == pytest.approx([5, 7])
    pp.to_excel(net, str(tmp_path / "net.xlsx"))
    for loaded in (pp.from_excel(str(tmp_path / "net.xlsx")), pp.from_json_string(pp.to_json(net))):
        assert pp_robust.verify(loaded).ok
        pp.toolbox.reindex_elements(loaded, "sgen", [8, 3])
        assert dear_mw(loaded) == [5, 7]
        assert set(loaded.res_market_uncertainty["element"]) == {3}
    pp.toolbox.drop_elements(net, "sgen", [1])
    with pytest.raises(pp_robust.InputError, match="it was dropped"):
        pp_robust.clear(net)


def test_an_unbounded_set_is_refused():
    net = two_sources()
    pp_robust.create_uncertainty_limit(net, "sgen", [0, 1], 5.0)
    with pytest.raises(pp_robust.InputError, match=r"unbounded.*sgen 0 both ways in period 0"):
        pp_robust.clear(net)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda net: pp_robust.create_uncertainty_limit(net, "sgen", [0], 2.0, 3.0), "empty"),
        (lambda net: pp_robust.create_uncertainty_limit(net, "sgen", [0, 7], 2.0), "'7' is no"),
        (lambda net: pp_robust.create_uncertainty_limit(net, "gen", [0], 2.0), "cannot be"),
        (lambda net: pp_robust.create_uncertainty_limit(net, "sgen", [0], np.nan), "not a number"),
        (lambda net: pp_robust.create_uncertainty_rows(net, np.eye(2), [1, 1]), "DataFrame"),
        (
            lambda net: pp_robust.create_uncertainty_rows(net, rows({(0, "sgen", 0): 1}), [-1]),
            "empty",
        ),
        (
            lambda net: pp_robust.create_uncertainty_rows(net, rows({(0, "sgen", 0): 1}), [1, 2]),
            "one bound",
        ),
    ],
)
def test_a_bad_limit_writes_nothing(call, message):
    net = two_sources()
    before = copy.deepcopy(net)
    with pytest.raises(pp_robust.InputError, match=message):
        call(net)
    assert_same_net(net, before)


def slow_pair():
    """Gen 0 must take the deviation of period 0, and can give it back only 4 MW at a time."""
    net = one_bus([50.0, 50.0], [10.0, 0.0], ramp_up_mw_per_h=4.0, ramp_down_mw_per_h=4.0)
    pp_robust.set_profile(net, "gen", "max_reserve_up_mw", pd.DataFrame({1: [0, 50]}))
    return net


def test_the_error_says_when_more_memory_would_help_and_it_does():
    net = slow_pair()
    with pytest.raises(pp_robust.InfeasibleError, match="feasible with policy_memory=1") as caught:
        pp_robust.clear(net)
    assert (caught.value.period, caught.value.mw, caught.value.uncertain) == (
        0,
        pytest.approx(6),
        True,
    )
    assert ("gen", 0, "ramp_up_mw_per_h") in caught.value.limits
    assert dear_mw(net, policy_memory=1) == [6, 6]


def test_the_error_says_when_it_would_not():
    with pytest.raises(pp_robust.InfeasibleError, match="policy_memory would not help") as caught:
        pp_robust.clear(one_bus([190.0, 50.0], [15.0, 0.0]))
    assert caught.value.mw == pytest.approx(5) and ("gen", 1, "max_p_mw") in caught.value.limits


def test_with_a_shortage_price_a_share_goes_unanswered():
    net = one_bus([190.0, 50.0], [15.0, 0.0])
    result = pp_robust.clear(net, shortage_price=400)
    assert not result.robust and result.period["uncovered_mw"].tolist() == pytest.approx([5, 0])
    assert result.period["shortage_cost"].sum() == pytest.approx(1000)
    assert_replays(net)
    moved = pp_robust.redispatch(net, load=pd.DataFrame({0: [15.0]}))
    assert moved.unanswered_mw.tolist() == pytest.approx([5])


def test_a_forecast_that_fails_names_the_unit_that_is_not_committed():
    net = one_bus([150.0], initial_status_h=-1.0)
    with pytest.raises(pp_robust.InfeasibleError, match=r"50 MW short.*Not committed.*gen 0"):
        pp_robust.clear(net)


def test_a_stop_that_the_ramp_cannot_reach():
    net = one_bus([50.0, 50.0], initial_p_mw=60.0, ramp_down_mw_per_h=10.0, shutdown_ramp_mw=20.0)
    pp_robust.set_profile(net, "gen", "committed", pd.DataFrame({0: [True, False]}))
    with pytest.raises(
        pp_robust.InfeasibleError, match=r"period 1, gen 0 .* 30 MW.*shutdown_ramp_mw"
    ):
        pp_robust.clear(net)


def six_bus_quarters(first_hour, **index):
    net = pp_robust.cases.six_bus()
    day_ahead = pp_robust.clear(net)
    hourly = wide(day_ahead.load, "p_mw")
    pp_robust.set_profile(net, "load", "uncertainty_mw", None)
    pp_robust.set_profile(net, "load", "p_mw", pd.DataFrame(hourly[[first_hour] * 8], **index))
    net.load["uncertainty_percent"] = 1.0
    pp_robust.set_options(net, market="real_time", period_minutes=15)
    return net, day_ahead


@pytest.mark.parametrize(
    ("start", "on"),
    [
        (3, [[1, 1, 0]] * 4 + [[1, 0, 0]] * 4),
        (8.5, [[1, 0, 0]] * 2 + [[1, 0, 1]] * 4 + [[1, 1, 1]] * 2),
    ],
)
def test_a_day_ahead_commitment_with_a_stop_or_starts(start, on):
    net, day_ahead = six_bus_quarters(int(start))
    pp_robust.set_commitment(net, day_ahead, start)
    assert (
        net.gen["initial_p_mw"].tolist() == wide(day_ahead.unit, "p_mw")[int(start - 0.25)].tolist()
    )
    assert wide(pp_robust.clear(net, shortage_price=900).unit, "on").tolist() == on
    assert_replays(net)


def test_timestamps_place_the_real_time_periods_in_the_day():
    day = one_bus([50.0] * 3, min_p_mw=20.0)
    times = pd.date_range("2026-05-01", periods=3, freq="h", tz="Europe/Berlin")
    pp_robust.set_profile(day, "load", "p_mw", pd.DataFrame({0: [50.0, 50.0, 10.0]}, times))
    pp_robust.clear(day, market="day_ahead")
    net = copy.deepcopy(day)
    quarters = pd.date_range("2026-04-30 23:45", periods=2, freq="15min", tz="UTC")
    pp_robust.set_profile(net, "load", "p_mw", pd.DataFrame({0: [40.0, 10.0]}, quarters))
    pp_robust.set_commitment(net, day)
    assert wide(pp_robust.clear(net).unit, "p_mw").tolist() == [[40, 0], [0, 10]]
    with pytest.raises(pp_robust.InputError, match=r"from day-ahead period 2.75 to 3.25"):
        pp_robust.set_commitment(net, day, 2.75)


@pytest.mark.parametrize(("efficiency", "taken"), [(100.0, 6), (50.0, 3)])
def test_storage_answers_only_what_its_energy_allows(efficiency, taken):
    net = one_bus([50.0, 50.0], max_reserve_up_mw=0.0)
    net.gen.loc[1, "max_reserve_up_mw"], net.load["uncertainty_up_mw"] = 0.0, taken / 2
    pp.create_storage(
        net, 0, 0.0, 6.0, soc_percent=100.0, controllable=True, min_p_mw=-50, max_p_mw=0
    )
    net.storage["discharge_efficiency_percent"] = efficiency
    unit = pp_robust.clear(net).unit.query("et == 'storage'")
    assert unit["reserve_up_mw"].tolist() == pytest.approx([taken / 2] * 2)
    assert_replays(net)
    with pytest.raises(pp_robust.InfeasibleError, match=r"Empty or full.*storage 0"):
        pp_robust.clear(net, uncertainty_scale=1.1)


def test_storage_is_credited_for_the_energy_that_it_keeps():
    net = one_bus([50.0], max_reserve_up_mw=0.0)
    net.gen.loc[1, "max_reserve_up_mw"], net.load["uncertainty_up_mw"] = 0.0, 4.0
    pp.create_storage(
        net, 0, 0.0, 9.0, soc_percent=100.0, controllable=True, min_p_mw=-50, max_p_mw=0
    )
    money = pp_robust.clear(net).settlement.groupby("item")["amount"].sum()
    assert (money["storage_reserve"], money["uncertainty"]) == pytest.approx((40, -40))


def test_curtailable_wind_may_be_scheduled_in_full_and_follows_what_is_available():
    net = one_bus([50.0])
    pp.create_sgen(
        net, 0, 0.0, controllable=True, min_p_mw=0.0, max_p_mw=30.0, uncertainty_down_mw=12.0
    )
    assert pp_robust.clear(net).cost == pytest.approx(200)
    assert_replays(net)
    moved = pp_robust.redispatch(net, sgen=pd.DataFrame({0: [-12.0]}))
    assert moved.unit.query("et == 'sgen'")["p_mw"].item() <= 18 + 1e-9


def test_nodal_pricing_pays_a_neighbour_the_same_price_and_loads_pay_the_rest():
    net = pp_robust.cases.three_bus()
    add_gen(
        net, 1, 90.0, high=5.0, ramp_up_mw_per_h=8.0, ramp_down_mw_per_h=8.0, max_reserve_up_mw=0.0
    )
    result = pp_robust.clear(net, reserve_pricing="nodal")
    assert wide(result.bus, "ramp_up_price", "bus")[:, 1] == pytest.approx([15, 7.5, 0])
    money = (
        result.settlement.query("item == 'nodal_reserve'")
        .groupby(["et", "element"])["amount"]
        .sum()
    )
    assert money["gen", 2] == pytest.approx(2 * (15 + 7.5) / 4)
    assert money["load"].sum() == pytest.approx(-money["gen"].sum())
    assert_replays(net)


def test_the_users_own_ramping_requirement():
    net = one_bus([90.0], ramp_up_mw_per_h=40.0)
    net.gen.loc[1, "ramp_up_mw_per_h"] = 5.0
    pp_robust.create_reserve_requirement(net, up_mw=30.0)
    assert dear_mw(net, ramping="frp") == [15]
    assert net.res_market_reserve["up_price"].item() == pytest.approx(20)
    assert dear_mw(net) == [15]
    assert net.res_market_reserve["up_price"].item() == pytest.approx(20)


@pytest.mark.parametrize(
    ("load", "unanswered"),
    [({0: [0, 8.0]}, [0, 0]), ({0: [2.0, 0]}, [2, 0]), ({2: [0, 1.0]}, [0, 1])],
)
def test_a_deviation_outside_the_set_is_warned_of(load, unanswered):
    net = pp_robust.cases.three_bus()
    pp.create_load(net, 0, 0.0)
    pp_robust.clear(net)
    with pytest.warns(pp_robust.MarketWarning, match="outside the uncertainty set"):
        moved = pp_robust.redispatch(net, load=pd.DataFrame(load))
    assert not moved.inside and moved.unanswered_mw.tolist() == unanswered


def test_a_budget_counts_in_what_is_inside():
    net = pp_robust.cases.three_bus()
    pp_robust.clear(net, budget=1)
    assert pp_robust.redispatch(net, load=pd.DataFrame({0: [0, 3.75], 1: [0, -1.5]})).inside
    with pytest.warns(pp_robust.MarketWarning):
        assert not pp_robust.redispatch(net, load=pd.DataFrame({0: [0, 4.0], 1: [0, -1.5]})).inside


def test_redispatch_needs_a_policy_that_fits_the_net():
    net, frame = pp_robust.cases.three_bus(), pd.DataFrame({0: [0.0]})
    pp_robust.clear(net, ramping="frp")
    with pytest.raises(pp_robust.InputError, match="no policy"):
        pp_robust.redispatch(net, load=frame)
    pp_robust.clear(net)
    with pytest.raises(pp_robust.InputError, match="at most 3"):
        pp_robust.redispatch(net, load=pd.DataFrame({0: [0.0] * 4}))
    pp_robust.set_profile(net, "load", "uncertainty_mw", pd.DataFrame({0: [1.0] * 3}))
    with pytest.raises(pp_robust.InputError, match="has changed"):
        pp_robust.redispatch(net, load=frame)


def test_real_time_options_belong_to_that_market_and_any_solver_takes_it():
    with pytest.raises(pp_robust.InputError, match="Add market='real_time'"):
        pp_robust.clear(pp_robust.cases.six_bus(), settle="first")
    result = pp_robust.clear(pp_robust.cases.three_bus(), solver="appsi_highs")
    assert wide(result.bus, "lmp", "bus")[1] == pytest.approx([10, 32.5, 23.5])
