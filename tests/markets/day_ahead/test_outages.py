"""Preventive security against the outage of branches."""

import copy
import itertools

import pandapower as pp
import pytest

import pp_robust
from pp_robust_converters.model import secured
from tests.support.nets import add_gen, add_line, audited, empty_net, faults, paid, two_bus
from tests.verification.corrupt import add


def two_lines():
    """Either line must be able to take all: the forecast's flow and the deviation of 6 MW."""
    net = two_bus()
    add_line(net, 0, 1, limit=50.0)
    net.line["emergency_limit_mw"] = 65.0, 60.0
    net.load["uncertainty_mw"], net.gen["max_reserve_up_mw"] = 6.0, [50.0, 0.0]
    pp_robust.create_contingencies(net, {"line": [0, 1]})
    return net


def test_the_emergency_limit_keeps_room_for_the_deviation_and_is_priced():
    net = two_lines()
    result = audited(net)
    assert result.unit["p_mw"].tolist() == pytest.approx([54, 26])
    assert result.bus[["lmp", "ump_up"]].to_numpy().ravel() == pytest.approx([10, 0, 30, 20])
    row = result.outage_branch.iloc[0]
    assert row[["contingency", "element", "limit_mw"]].tolist() == ["line 0", 1, 60]
    assert row[["p_from_mw", "reserve_forward_price"]].tolist() == pytest.approx([54, 20])
    assert result.contingency["binding"].tolist() == [True, False]
    assert result.branch["emergency_shadow_price"].tolist() == pytest.approx([0, 20])
    assert paid(result, "line", "transmission_reserve") == pytest.approx(120)
    assert paid(result, "operator", "congestion_rent") == pytest.approx(54 * 20)

    def limit(mw):
        return lambda own: own.line.update({"emergency_limit_mw": [mw, 60.0]})

    assert "outage_overload" in faults(net, limit(53.0))
    assert {"recourse"} == faults(net, limit(59.0)) - {"outage_price"}
    assert "lmp_network" in faults(net, add("outage_branch", "element == 1", "flow_price", 0.01))
    assert audited(net, line_security=False).unit["p_mw"].tolist() == pytest.approx([80, 0])


def test_pandapower_agrees_after_a_double_outage_and_that_of_a_three_winding_transformer():
    net = empty_net(4)
    for ends in itertools.combinations(range(4), 2):
        add_line(net, *ends, x=10.0 + 3 * sum(ends), limit=40.0)
    pp.create_transformer3w_from_parameters(
        net, 0, 2, 3, *[110] * 3, *[60] * 3, *[10] * 3, *[0] * 5, 2, max_loading_percent=100
    )
    add_gen(net, 0, 10.0, high=200.0)
    add_gen(net, 3, 30.0, high=200.0)
    pp.create_loads(net, [2, 3], [50.0, 90.0])
    outages = {"double": {"line": [1, 2]}, "star": {"trafo3w": [0]}}
    for name, lost in outages.items():
        pp_robust.create_contingency(net, lost, name)
    assert len(audited(net).outage_branch)
    pp_robust.apply(net)
    loadings = []
    for lost in outages.values():
        after = copy.deepcopy(net)
        for et, index in lost.items():
            after[et].loc[index, "in_service"] = False
        pp.rundcpp(after, numba=False)
        loadings += [after[f"res_{et}"]["loading_percent"].max() for et in ("line", "trafo3w")]
    assert max(own for own in loadings if own == own) == pytest.approx(100)


def test_outages_that_need_an_action_are_left_out_with_a_warning():
    net = two_bus()
    pp_robust.create_contingencies(net)
    words = r"lose a unit, so these are left out: gen 0, gen 1.*split the net.*: line 0"
    with pytest.warns(pp_robust.MarketWarning, match=words):
        assert audited(net).cost == pytest.approx(1400)
    with pytest.warns(pp_robust.MarketWarning, match="reads net.market_contingency only if asked"):
        pp_robust.clear(net, market="real_time")


def test_errors_name_the_contingency_or_the_size(monkeypatch):
    net = two_lines()
    net.gen.loc[1, "max_p_mw"] = 10.0
    words = r"10 MW short.*line 1 \(buses 0-1\) after the contingency 'line 0' at 60 MW"
    with pytest.raises(pp_robust.InfeasibleError, match=words) as error:
        pp_robust.clear(net)
    assert ("line", 1, "emergency_limit_mw") in error.value.limits
    monkeypatch.setattr(secured, "MOST_LIMITS", 3)
    with pytest.raises(pp_robust.InputError, match="Keep fewer contingencies"):
        pp_robust.clear(net)
