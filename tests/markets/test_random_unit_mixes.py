"""Outages, offers, CO2, virtual bids and storage together, against brute force."""

import numpy as np
import pytest

import pp_robust
from tests.support.effort import EFFORT
from tests.support.nets import audited, wide
from tests.support.unit_mix import T, as_net, cost_with, draw, least_cost

pytestmark = [
    pytest.mark.filterwarnings("ignore::pp_robust.MarketWarning"),
    pytest.mark.usefixtures("no_power_flow"),
]
STEP = 1e-3


def assert_priced(case, result, on, **how):
    """Each LMP lies between the saving from less load and the cost of more, unless a storage's
    direction had to be fixed, which takes a price below 0."""
    cost = cost_with(case, on, **how)
    assert result.cost == pytest.approx(cost, rel=1e-6)
    lmp = wide(result.bus, "lmp", "bus")
    for t in range(T if lmp.min() > 0 else 0):
        less, more = (
            (cost_with(case, on, sign * STEP * np.eye(T)[t], **how) - cost) / (sign * STEP)
            for sign in (-1, 1)
        )
        assert less - 0.01 <= case.hours * lmp[t, 1] <= more + 0.01


@pytest.mark.parametrize("seed", range(3 * EFFORT))
def test_every_market_agrees_with_brute_force(seed):
    case = draw(seed)
    net, best = as_net(case), least_cost(case)
    if np.isinf(best):
        with pytest.raises(pp_robust.InfeasibleError, match=r"(gen|storage) \d misses"):
            pp_robust.clear(net)
        return
    for market in ("worst_case", "day_ahead"):
        result = audited(net, market=market)
        assert result.cost == pytest.approx(best, rel=1e-6)
        on = wide(result.unit, "on", et="gen").T[1:].tolist()
        assert_priced(case, result, on)
    pp_robust.set_commitment(net, result)
    assert_priced(case, audited(net, market="real_time"), on, virtual=False, starts=False)


@pytest.mark.parametrize("seed", range(2 * EFFORT))
def test_the_linked_security_market_agrees_too(seed):
    """There, min_p_mw does not bind a unit with bids."""
    case = draw(100 + seed)
    for gen in case.gens:
        gen.low, gen.on, gen.high = 0.0, True, np.full(T, 60.0)
    on = [(~gen.out).tolist() for gen in case.gens]
    assert_priced(
        case, audited(as_net(case), market="security", period_ramps=True), on, starts=False
    )


@pytest.mark.parametrize("seed", range(EFFORT))
def test_with_uncertainty_every_audit_passes_and_a_simulation_balances(seed):
    case = draw(200 + seed)
    for gen in case.gens:
        gen.high = np.where(gen.high < gen.low, gen.high, 60.0)
    net = as_net(case)
    net.load["uncertainty_mw"] = 6.0
    net.gen.loc[0, ["max_reserve_up_mw", "max_reserve_down_mw"]] = 1.0
    pp_robust.set_options(net, shortage_price=500)
    run = pp_robust.simulate(net, net, day_hours=2 * case.hours, step_minutes=60 * case.hours)
    assert run.settlement["amount"].sum() == pytest.approx(0, abs=1e-5)
    audited(net, market="worst_case", budget=1)
    audited(net, storage_reserve="horizon", pricing="relaxed")
    pp_robust.set_commitment(net, audited(net))
    for options in ({"policy_memory": 1}, {"settle": "first"}, {"ramping": "frp"}):
        audited(net, market="real_time", **options)
