"""The audit of the real-time market passes good results, and names the fault in corrupted ones."""

import copy

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pp_robust
from tests.support.effort import seeded
from tests.verification.corrupt import add
from tests.verification.random_nets import random_market

pytestmark = pytest.mark.filterwarnings("ignore::pp_robust.MarketWarning")


@pytest.fixture(scope="module")
def cleared():
    net = pp_robust.cases.three_bus()
    pp_robust.clear(net)
    return net


def policy(*rows):
    """In place of the last period's: (gen, the deviation's period, load, gain)."""

    def change(net):
        own = net.res_market_policy
        new = [(2, "gen", gen, period, "load", load, gain) for gen, period, load, gain in rows]
        parts = [own[own["period"] != 2], pd.DataFrame(new, columns=own.columns)]
        net.res_market_policy = pd.concat(parts, ignore_index=True)

    return change


def widen(net):
    pp_robust.set_profile(net, "load", "uncertainty_mw", pd.DataFrame({0: [0, 7.6, 8]}))


@pytest.mark.parametrize(
    ("change", "check"),
    [
        (policy((0, 2, 0, 1), (0, 2, 1, 1)), "policy_overload"),
        (policy((1, 2, 0, 1), (1, 2, 1, 1)), "policy_limit"),
        (policy((1, 2, 0, 0.9), (0, 2, 1, 0.4), (1, 2, 1, 0.6)), "policy_balance"),
        (
            policy((1, 2, 0, 1), (0, 2, 1, 0.4), (1, 2, 1, 0.6), (0, 1, 0, 0.1), (1, 1, 0, -0.1)),
            "causal",
        ),
        (widen, "interval"),
        (add("unit", "period == 1 and element == 0", "ramp_up_price", 1), "limit_price"),
        (add("unit", "period == 0 and element == 1", "ramp_up_price", 0.01), "equilibrium"),
        (add("unit", "period == 0", "ramp_reserve_up_mw", 0.01), "reserve"),
        (add("bus", "period == 1 and bus == 2", "lmp", 0.01), "lmp_network"),
        (add("bus", "period == 0 and bus == 1", "ramp_up_price", 1), "nodal_price"),
        (add("settlement", "item == 'uncertainty'", "amount", 1), "theorem_2"),
        (add("settlement", "item == 'reserve'", "amount", 0.01), "settlement"),
        (lambda net: net.gen.insert(0, "committed", [1.0, 0.0]), "commitment"),
    ],
)
def test_a_corrupted_result_fails(cleared, change, check):
    net = copy.deepcopy(cleared)
    assert pp_robust.verify(net).ok
    change(net)
    assert check in set(pp_robust.verify(net).findings["check"])


def test_the_ramping_product_may_not_be_called_robust():
    net = pp_robust.cases.three_bus()
    pp_robust.clear(net, ramping="frp")
    net.res_market_run["robust"] = True
    assert set(pp_robust.verify(net).findings["check"]) == {"robust"}


@seeded(8)
@given(st.integers(0, 10**6), st.sampled_from(["robust", "frp"]), st.sampled_from(["all", "first"]))
def test_random_markets_of_every_input_pass(seed, ramping, settle):
    net, options = random_market(seed)
    if ramping == "robust":
        net.pop("market_reserve", None)
    try:
        pp_robust.clear(
            net, "real_time", ramping=ramping, settle=settle, policy_memory=seed % 2, **options
        )
    except pp_robust.InfeasibleError as error:
        assert error.mw > 0
        return
    report = pp_robust.verify(net)
    assert report.ok, report
