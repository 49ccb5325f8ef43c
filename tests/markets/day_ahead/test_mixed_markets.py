"""Random markets with every feature at once, against a brute force and pandapower's power flow."""

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

import pp_robust
from pp_robust import explain_price
from tests.support.brute_force import brute_force
from tests.support.effort import seeded
from tests.support.mixed_market import add_largest_rights, hook_of, mixed_market, mixed_net
from tests.support.nets import audited, wide

STEP = 1e-3


@seeded(3)
@given(st.integers(0, 10**6).filter(lambda seed: mixed_market(seed).periods < 3), st.booleans())
@example(seed=111, relaxed=True)
@example(seed=165, relaxed=False)
@example(seed=209, relaxed=True)
def test_cost_books_ftrs_uplift_and_audit(seed, relaxed):
    market = mixed_market(seed)
    net, cost = mixed_net(market), brute_force(market)
    if cost is None:
        with pytest.raises(pp_robust.InfeasibleError):
            pp_robust.clear(net, hook=hook_of(market))
        return
    # The feasibility test does not know of a hook's limits on flows.
    rights = not market.hook and add_largest_rights(net, market)
    result = audited(net, hook=hook_of(market), pricing="relaxed" if relaxed else "fixed")
    assert result.cost == pytest.approx(cost, abs=1e-4)
    ledger = result.settlement
    assert ledger.groupby("period")["amount"].sum().abs().max() < 1e-5
    received = ledger.groupby(["et", "element"])["amount"].sum()
    costs = result.unit.groupby(["et", "element"])["cost"].sum()
    # A fixed infeed is no unit, and bears the price of its uncertainty.
    fixed = [("sgen", 10 + at) for at, own in enumerate(market.sources) if own.kind == "sgen"]
    costs = costs.drop(fixed)
    assert (received[costs.index] - costs).min() > -1e-6
    if rights:
        assert pp_robust.check_ftrs(net).ok
        pot = ledger["item"].isin(["congestion_rent", "transmission_reserve", "idle_capacity"])
        left = ledger["amount"] * (1 * pot - (ledger["et"] == "market_ftr"))
        assert left.groupby(ledger["period"]).sum().min() > -1e-6
        assert result.ftr_funding["funded"].all()
        net.market_ftr["mw"] *= 1.001
        assert not pp_robust.check_ftrs(net).ok
    why = explain_price(net, 1, 0)
    for parts in (why.limits, why.units):
        assert parts["contribution"].sum() == pytest.approx(why.lmp, abs=1e-6)


@pytest.mark.parametrize("seed", [111, 143])
def test_prices_match_finite_differences(seed):
    """Storage is paid for reserve in each, and a limit after an outage or a hook's binds."""
    market = mixed_market(seed)
    market.budget = 9.0
    result = pp_robust.clear(mixed_net(market), hook=hook_of(market))
    on = wide(result.unit, "on", et="gen").astype(float)
    lmp, up = (wide(result.bus, name, "bus") for name in ("lmp", "ump_up"))
    source = max(market.sources, key=lambda own: up[:, own.bus].max())
    cost = brute_force(market, on)
    t = up[:, source.bus].argmax()
    for bus in range(market.buses):
        slope = (brute_force(market, on, (t, bus, STEP)) - cost) / STEP / market.hours
        assert slope == pytest.approx(lmp[t, bus], abs=1e-3)
    (source.more if source.kind == "load" else source.less)[t] += STEP
    slope = (brute_force(market, on) - cost) / STEP / market.hours
    assert slope == pytest.approx(up[t, source.bus], abs=1e-3)
    assert up[t, source.bus] > 1
