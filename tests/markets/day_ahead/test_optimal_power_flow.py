"""A plain net clears to its DC OPF."""

import copy

import numpy as np
import pandapower as pp
import pandapower.networks as networks
import pytest

import pp_robust
from tests.support.nets import add_gen, empty_net


@pytest.mark.parametrize("case", ["case5", "case9", "case30", "case39", "case118", "case300"])
def test_matches_rundcopp_and_replays(case):
    net = getattr(networks, case)()
    oracle = copy.deepcopy(net)
    pp.rundcopp(oracle)
    result = pp_robust.clear(net)
    assert result.cost == pytest.approx(oracle.res_cost, rel=1e-8)
    np.testing.assert_allclose(result.bus["lmp"], oracle.res_bus["lam_p"], atol=1e-3)

    assert net.OPF_converged and net.res_cost == result.cost
    for table, column in (
        ("bus", "lam_p"),
        ("gen", "p_mw"),
        ("ext_grid", "p_mw"),
        ("line", "p_from_mw"),
    ):
        np.testing.assert_allclose(
            net[f"res_{table}"][column], oracle[f"res_{table}"][column], atol=0.01
        )

    pp_robust.apply(net, 0)
    pp.rundcpp(net)
    flows = np.r_[net.res_line["p_from_mw"], net.res_trafo["p_hv_mw"]]
    np.testing.assert_allclose(result.branch["p_from_mw"], flows, atol=1e-6)
    pp.runpp(net)
    assert net.converged


@pytest.mark.parametrize("high", [100.0, np.nan])
@pytest.mark.filterwarnings("ignore::pp_robust.MarketWarning")
def test_quadratics_share_at_equal_marginal_cost(high):
    net = empty_net(1)
    for price, square in ((10, 0.1), (12, 0.05)):
        net.poly_cost.loc[add_gen(net, 0, price, -high, high), "cp2_eur_per_mw2"] = square
    pp.create_load(net, 0, 70.0)
    result = pp_robust.clear(net)
    assert result.unit["p_mw"].tolist() == pytest.approx([30, 40], abs=1e-3)
    assert result.bus["lmp"].item() == pytest.approx(16, abs=1e-4)
    assert result.cost == pytest.approx(390 + 560, abs=1e-6)
