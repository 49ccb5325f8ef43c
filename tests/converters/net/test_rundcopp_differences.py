"""Each difference from `rundcopp` that docs/inputs.md lists. Our figures are worked by hand."""

from math import nan

import pandapower as pp
import pytest

import pp_robust
from tests.support.nets import add_gen, audited, two_bus

pytestmark = pytest.mark.filterwarnings("ignore::pp_robust.MarketWarning")


def bid(net):
    return pp.create_load(net, 1, 0.0, min_p_mw=0.0, max_p_mw=40.0, controllable=True)


def constant_of_a_load(net):
    pp.create_poly_cost(net, bid(net), "load", -30.0, cp0_eur=7.0)


def square_of_a_load(net):
    pp.create_poly_cost(net, bid(net), "load", -30.0, cp2_eur_per_mw2=0.5)


def segments_of_a_load(net):
    pp.create_pwl_cost(net, bid(net), "load", [[0, 20, -30], [20, 40, -5]])


def constant_beside_segments(net):
    net.poly_cost = net.poly_cost.iloc[:1].assign(cp0_eur=7.0)
    pp.create_pwl_cost(net, 1, "gen", [[0, 100, 30]])


def falling_slopes(net):
    net.poly_cost = net.poly_cost.iloc[1:]
    pp.create_pwl_cost(net, 0, "gen", [[0, 20, 20], [20, 100, 5]])


def cost_of_a_gen_out_of_service(net):
    add_gen(net, 0, 20.0)
    net.gen.loc[1, "in_service"] = False
    net.poly_cost = net.poly_cost.iloc[::-1].reset_index(drop=True)
    net.poly_cost.loc[1, "cp1_eur_per_mw"] = 1.0


def energy_of_a_storage(net):
    pp.create_storage(net, 1, 0, 10, soc_percent=50, min_p_mw=-20, max_p_mw=20, controllable=True)


def scaling_of_a_fixed_gen(net):
    net.gen["controllable"] = [True, False]
    net.gen.loc[1, ["p_mw", "scaling"]] = 20.0, 0.5


def load_with_no_supply(net):
    pp.create_load(net, pp.create_bus(net, 110.0), 5.0)


def losses_of_a_dcline(net):
    net.line["max_loading_percent"] = 2.0
    reactive = {f"{end}_q_{side}_mvar": 0.0 for end in ("min", "max") for side in ("from", "to")}
    pp.create_dcline(net, 0, 1, 1.0, 10.0, 1.0, 1.0, 1.0, max_p_mw=20.0, **reactive)


def cost_or_nan(run, refusal):
    try:
        return run()
    except refusal:
        return nan


@pytest.mark.parametrize(
    ("change", "ours", "theirs"),
    [
        (constant_of_a_load, 10 * 90 - 30 * 40 + 7, 10 * 90 - 30 * 40 - 7),
        (square_of_a_load, 10 * 70 - 30 * 20 + 0.5 * 20**2, nan),
        (segments_of_a_load, 10 * 70 - 30 * 20, 1000),
        (constant_beside_segments, 507, 500),
        (falling_slopes, nan, 1000),
        (cost_of_a_gen_out_of_service, 500, 50),
        (energy_of_a_storage, 10 * 45, 10 * 30),
        (scaling_of_a_fixed_gen, 10 * 40 + 30 * 10, 10 * 30 + 30 * 20),
        (load_with_no_supply, nan, 500),
        (losses_of_a_dcline, 10 * 30 + 30 * (40 - 17), 10 * 30 + 30 * (40 - 19 / 1.1)),
    ],
)
def test_the_cost(change, ours, theirs):
    net = two_bus(50.0, 500.0)
    change(net)
    found = [
        cost_or_nan(lambda: audited(net).cost, pp_robust.MarketError),
        cost_or_nan(lambda: pp.rundcopp(net) or net.res_cost, pp.OPFNotConverged),
    ]
    assert found == pytest.approx([ours, theirs], rel=1e-3, nan_ok=True)


def test_a_bus_with_no_supply_has_no_price():
    net = two_bus()
    pp.create_bus(net, 110.0)
    assert audited(net).bus["lmp"].isna().tolist() == [False, False, True]
    pp.rundcopp(net)
    assert net.res_bus.at[2, "lam_p"] == 0
