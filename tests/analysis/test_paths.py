"""`check_paths`: the share of the set that a commitment follows, and a path that fails."""

import copy

import pandapower as pp
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pp_robust
from tests.support.effort import seeded
from tests.support.nets import assert_same_net
from tests.support.path_market import one_bus, path_market

pytestmark = pytest.mark.filterwarnings("ignore::pp_robust.MarketWarning")


def lone_unit(mw=1.0):
    """Of its ramp of 10, the forecast takes 4. The errors may ask for 2 x 5 more."""
    net = one_bus([50 * mw, 54 * mw], 5.0 * mw, 10.0 * mw)
    net.gen["max_p_mw"] *= mw
    pp.toolbox.drop_elements(net, "gen", [1])
    net.poly_cost = net.poly_cost.iloc[:1]
    return net


def missing(net, check, **options):
    run = pp_robust.simulate(net, check.actual, shortage_price=5000, **options).summary
    return run["shed_mwh"] + run["surplus_mwh"]


@pytest.mark.parametrize("mw", [1.0, 1e-3])
def test_a_swing_from_end_to_end_outruns_the_ramp(mw):
    net = lone_unit(mw)
    pp_robust.clear(net)
    before = copy.deepcopy(net)
    check = pp_robust.check_paths(net)
    assert_same_net(net, before)
    assert not check and check.scale == pytest.approx(0.6, abs=2e-6)
    assert check.path["deviation_mw"].tolist() == pytest.approx([-5 * mw, 5 * mw])
    assert check.missing_mw == pytest.approx(4 * mw) == missing(net, check)
    assert "in the way, ramp_up_mw_per_h: gen 0" in repr(check)


def test_a_path_keeps_the_errors_own_ramp():
    net = lone_unit()
    for ramp, scale in ((6.0, 1.0), (8.0, 0.75)):
        net.load["uncertainty_ramp_mw_per_h"] = ramp
        pp_robust.clear(net)
        check = pp_robust.check_paths(net)
        assert check.scale == pytest.approx(scale, abs=2e-6)
    assert check.path["deviation_mw"].diff()[1] == pytest.approx(8)


def test_the_shipped_day_fails_on_a_path_on_which_the_simulation_does():
    net = pp_robust.cases.six_bus()
    assert pp_robust.clear(net).robust
    check = pp_robust.check_paths(net)
    assert 0 < check.scale < 0.2 and check.limits["column"].str.startswith("ramp").any()
    sizes = check.path.merge(net.res_market_uncertainty, on=["period", "et", "element"])
    assert (sizes["deviation_mw"].abs() <= sizes["up_mw"] + 1e-9).all()
    assert missing(net, check) >= check.missing_mw - 1e-6 > 0


def check_both_claims(seed, errors):
    net = path_market(seed, errors == "slow")
    net.gen.loc[2, "max_p_mw"] = 15.0
    pp_robust.set_options(net, recourse=None)
    if not pp_robust.clear(net).robust:
        return
    check = pp_robust.check_paths(net)
    if check.path is not None:
        assert missing(net, check, foresight=True, line_security=True) > 1e-5
    if check.scale:
        scale = 0.999 * check.scale
        options = {"recourse": "multistage", "uncertainty_scale": scale, "shortage_price": None}
        assert pp_robust.clear(net, **options).path_robust


@seeded(4)
@given(seed=st.integers(0, 10**6), errors=st.sampled_from(["free", "slow"]))
def test_the_share_can_be_cleared_and_the_path_cannot_be_followed(seed, errors):
    check_both_claims(seed, errors)


def test_it_needs_a_day_ahead_result():
    net = one_bus([50, 54], 1.0)
    with pytest.raises(pp_robust.InputError, match="no market results"):
        pp_robust.check_paths(net)
    pp_robust.clear(net, market="real_time")
    with pytest.raises(pp_robust.InputError, match="Clear the day-ahead market"):
        pp_robust.check_paths(net)
