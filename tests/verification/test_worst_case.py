"""The audit passes good results of the worst-case market, and names what is wrong in others."""

import numpy as np
import pandapower as pp
import pandas as pd
import pytest

import pp_robust
from pp_robust_converters.model import Ellipsoid
from pp_robust_converters.store.ellipsoids import write_ellipsoids
from tests.support.nets import add_gen, add_line, empty_net
from tests.verification.markets import edit, failed_checks, fresh, plus
from tests.verification.random_worst_case import random_worst_case

NUDGE = plus(0.01)
GEN = "period == 1 and et == 'gen' and element == "
FARM = "period == 1 and et == 'sgen' and element == 0"
LINE = "period == 1 and element == 0"


@fresh
def windy(ramp_limits="all", reserve_cost=True):
    """Two hours. A slow cheap gen behind a line, a dear one, a farm in a ball, and a load."""
    net = empty_net(2)
    add_line(net, 0, 1, limit=68.0)
    ramps = {"ramp_up_mw_per_h": 12.0, "ramp_down_mw_per_h": 12.0, "initial_p_mw": 50.0}
    add_gen(net, 0, 10.0, committable=False, **ramps)
    add_gen(net, 1, 30.0, committable=False)
    pp.create_load(net, 1, 0.0, uncertainty_up_mw=4.0)
    pp.create_sgen(net, 1, 20.0, uncertainty_mw=6.0)
    pp_robust.set_profile(net, "load", "p_mw", pd.DataFrame({0: [70.0, 90.0]}))
    ball = Ellipsoid(np.arange(2), np.zeros(2, int), np.zeros(2), 6 * np.eye(2))
    write_ellipsoids(net, "sgen", [0], [ball])
    options = {"ramp_limits": ramp_limits, "reserve_cost": reserve_cost}
    pp_robust.clear(net, "worst_case", load_budget=1, **options)
    return net


@fresh
def one_bus(shortage_price=None):
    """A gen of 10 to 60 MW, and a load of 50 MW that may be 5 MW more or less."""
    net = empty_net(1)
    add_gen(net, 0, 10.0, low=10.0, high=60.0)
    pp.create_load(net, 0, 50.0, uncertainty_mw=5.0)
    pp_robust.clear(net, "worst_case", shortage_price=shortage_price)
    return net


@pytest.mark.parametrize("model", [(), ("separate", False), ("none",)])
def test_the_three_models_pass_after_apply(model):
    net = windy(*model)
    pp_robust.apply(net, 1)
    assert failed_checks(net) == set()


@pytest.mark.filterwarnings("ignore::pp_robust.MarketWarning")
@pytest.mark.parametrize(
    "seed",
    [
        pytest.param(358, id="dcline, islands, ellipsoids, congestion and shortage"),
        pytest.param(435, id="curtailable wind above its forecast"),
        pytest.param(452, id="storage, islands and ellipsoids, without ramps"),
    ],
)
def test_random_markets_pass(seed):
    net, options = random_worst_case(seed)
    pp_robust.clear(net, **options)
    report = pp_robust.verify(net)
    assert report.ok, report


# Each group is spoilt at once, since no cell of it can trip the check of another.
WRONG_CELLS = [
    [
        ("worst_flow", "branch", LINE, "p_worst_mw", NUDGE),
        ("interval", "uncertainty", FARM, "forecast_mw", NUDGE),
        ("cost", "unit", GEN + "1", "reserve_cost", NUDGE),
        ("price_parts", "unit", GEN + "1", "marginal_cost", NUDGE),
        ("bounds", "run", "", "lower_bound", plus(50)),
        ("uncovered", "period", "period == 0", "uncovered_mw", NUDGE),
    ],
    [
        ("worst_balance", "unit", GEN + "1", "p_worst_mw", NUDGE),
        ("ulmp_network", "bus", "period == 1 and bus == 0", "ulmp", NUDGE),
        ("budget", "run", "", "load_budget", 0),
        ("run", "run", "", "status", "gap_open"),
    ],
    [
        ("scenario", "uncertainty", "et == 'sgen'", "deviation_mw", -5.0),
        ("books", "settlement", GEN + "1 and item == 'reserve'", "amount", NUDGE),
        ("price_exists", "bus", "period == 0", "ulmp", np.nan),
    ],
    [
        ("worst_overload", "unit", GEN + "1", "p_worst_mw", plus(-9)),
        ("worst_ramp", "unit", GEN + "0", "p_worst_mw", plus(9)),
    ],
    [
        ("worst_limit", "unit", GEN + "1", "p_worst_mw", -0.01),
        ("reserve_ramp", "unit", GEN + "0", "p_worst_mw", 30.0),
    ],
]


@pytest.mark.parametrize("group", WRONG_CELLS)
def test_wrong_cells_fail(group):
    net = windy()
    for _, *change in group:
        edit(net, *change)
    assert failed_checks(net) >= {check for check, *_ in group}


def test_parts_that_add_up_must_belong_to_limits_that_bind():
    net = windy()
    edit(net, "unit", GEN + "1", "price_worst_ramp", plus(1))
    edit(net, "unit", GEN + "1", "price_worst_capacity", plus(-1))
    messages = pp_robust.verify(net).findings["message"]
    assert [message.split()[0] for message in messages] == [
        "price_worst_capacity,",
        "price_worst_ramp",
    ]


def test_prices_that_agree_with_each_other_but_are_no_duals_fail():
    net = one_bus()
    for column in ("lmp", "lmp_energy", "ulmp"):
        edit(net, "bus", "", column, plus(-0.01))
    edit(net, "settlement", "", "amount", lambda amount: amount * 0.999)
    assert failed_checks(net) == {"equilibrium", "price_parts", "cost_recovery"}


def test_more_unanswered_than_a_source_can_deviate_fails():
    net = one_bus(1000.0)
    for table in ("uncertainty", "period"):
        edit(net, table, "", "uncovered_mw", 6.0)
    assert {"uncovered", "robust"} <= failed_checks(net)


def test_model_3s_schedule_is_not_model_1s():
    net = windy("none")
    net.gen.loc[0, "ramp_up_mw_per_h"] = 5.0
    assert failed_checks(net) == set()
    edit(net, "run", "", "ramp_limits", "all")
    assert {"ramp_up", "worst_ramp"} <= failed_checks(net)


def test_a_dearer_split_of_the_same_total_fails():
    net = windy("none")
    for gen, mw in (("0", -1), ("1", 1)):
        edit(net, "unit", GEN + gen, "p_mw", plus(mw))
    assert "split" in failed_checks(net)


def test_the_search_finds_the_dearest_day_of_a_ball():
    net = windy()
    edit(net, "run", "", "upper_bound", net.res_market_run["cost"].iloc[0] - 0.5)
    (excess,) = pp_robust.verify(net).findings.query("check == 'upper_bound'")["amount"]
    assert excess == pytest.approx(0.5, abs=0.05)


@pytest.mark.parametrize(
    ("side", "mw", "shortage_price", "failed"),
    [
        ("down", 40.0, None, set()),
        ("down", 40.01, None, {"recourse"}),
        ("up", 5.01, None, {"upper_bound"}),
        ("down", 40.01, 1000.0, {"robust"}),
    ],
)
def test_claims_are_tried_on_days_other_than_the_priced_one(side, mw, shortage_price, failed):
    net = one_bus(shortage_price)
    net.load[f"uncertainty_{side}_mw"] = mw
    edit(net, "uncertainty", "", f"{side}_mw", mw)
    assert failed_checks(net) == failed
