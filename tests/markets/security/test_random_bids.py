"""Random small security markets against the LP with every contingency written out."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pp_robust
from benchmarks.security_lp import to_net, written_out
from tests.support.effort import seeded, some
from tests.support.security import random_market

STEP = 1e-3


@seeded(7)
@given(st.integers(0, 10**6), st.booleans())
def test_the_lazy_solution_is_the_written_out_one_and_bids_are_respected(seed, conventional):
    market = random_market(seed)
    market.conventional = conventional
    net, expected = to_net(market), written_out(market)
    if expected == np.inf:
        with pytest.raises(pp_robust.InfeasibleError, match="In period 0"):
            pp_robust.clear(net)
        return
    result = pp_robust.clear(net)
    assert result.robust and result.cost == pytest.approx(expected, abs=1e-5)
    report = pp_robust.verify(net)
    assert report.ok, report
    accepted = result.bid.query("cleared_mw > 1e-6")
    sells = accepted["kind"].isin(["generation", "reserve"])
    assert (accepted["price"] >= accepted["bid_price"] - 1e-6)[sells].all()
    assert conventional or (accepted["price"] <= accepted["bid_price"] + 1e-6)[~sells].all()


@pytest.mark.parametrize("seed", some(range(6), 2))
def test_prices_match_finite_differences(seed):
    market = random_market(seed)
    result = pp_robust.clear(to_net(market))
    assert result.contingency["binding"].any()
    spinning = result.reserve_price.query("reserve_type == 'spinning'")["price"].to_numpy()
    cost, unique = written_out(market), 0
    for bus, row in result.bus.iterrows():
        for price, direction in (
            (-row["lmp"], (1, 0, 0, 0)),
            (row["lmp_load_zero_security"], (0, 1, 0, 0)),
            (row["lmp_load_full_security"], (0, 1, 1, 0)),
            (-spinning[bus], (0, 0, 0, 1)),
        ):
            left, right = (
                (written_out(market, (bus, *np.multiply(direction, step))) - cost) / step
                for step in (-STEP, STEP)
            )
            assert left - 1e-3 <= price <= right + 1e-3
            unique += right - left < 1e-3
    assert unique >= 10
