"""A user's constraints, in the dispatch, the prices and the audit."""

import pandapower as pp
import pyomo.environ as pyo
import pytest

import pp_robust
from pp_robust import explain_price
from tests.support.nets import audited, faults, paid, scarce_reserve, two_bus, wide
from tests.verification.corrupt import add


def rule(expression):
    return lambda model: model.add_component("mine", pyo.Constraint(expr=expression(model)))


def test_a_limit_on_a_flow_enters_the_lmps_and_the_rent(tmp_path):
    net = two_bus()
    result = audited(net, hook=rule(lambda m: 2 * m.p_from_mw[0, "line", 0] <= 80))
    assert result.bus["lmp"].tolist() == [10, 30]
    assert result.constraint.loc[0, ["name", "value", "shadow_price"]].tolist() == ["mine", 80, -10]
    assert result.branch.loc[0, ["shadow_price", "flow_price"]].tolist() == [0, 20]
    assert paid(result, "operator", "congestion_rent") == pytest.approx(800)
    why = explain_price(net, 0).limits
    assert why.loc[1, ["cause", "name", "contribution"]].tolist() == ["hook", "mine", -20]
    assert faults(net, add("constraint", "period == 0", "upper", -1)) == {"constraint"}
    assert faults(net, add("constraint", "period == 0", "upper", 1)) == {"constraint_price"}
    pp.to_json(net, str(tmp_path / "net.json"))
    saved = pp.from_json(str(tmp_path / "net.json"))
    assert pp_robust.verify(saved).ok
    assert (
        pp_robust.clear(saved).cost == pytest.approx(1400) and "res_market_constraint" not in saved
    )


def test_a_fuel_limit_with_a_variable_of_its_own_is_priced_at_the_fuel_it_saves():
    def hook(model):
        model.fuel = pyo.Var(bounds=(0, 60))
        burnt = sum(2 * model.hours * model.p_mw[t, "gen", 0] for t in model.periods)
        model.burn = pyo.Constraint(expr=burnt == model.fuel)

    net = two_bus([40.0, 45.0])
    result = audited(net, hook=hook, period_minutes=30)
    assert wide(result.unit, "p_mw")[:, 0].sum() == pytest.approx(60)
    assert set(result.bus["lmp"]) == {30}
    assert result.constraint["shadow_price"].tolist() == pytest.approx([-10, -10])
    assert "equilibrium" in faults(net, add("constraint", "period >= 0", "shadow_price", 0.1))


def test_a_cap_on_reserve_holds_in_the_proof():
    net = scarce_reserve()
    net.gen["max_reserve_up_mw"] = 50.0
    result = audited(net, hook=rule(lambda m: m.reserve_up_mw[0, "gen", 1] <= 5))
    assert result.unit["reserve_up_mw"].tolist() == pytest.approx([7, 5])
    assert result.bus["ump_up"].item() == pytest.approx(20)


def test_states_and_integers_can_be_constrained():
    def hook(model):
        model.blocks = pyo.Var(domain=pyo.NonNegativeIntegers)
        model.whole = pyo.Constraint(expr=model.p_mw[1, "gen", 0] == 7 * model.blocks)
        model.rest = pyo.Constraint(expr=model.on[0, "gen", 0] == 0)

    result = audited(two_bus([40.0, 45.0]), hook=hook)
    assert wide(result.unit, "p_mw").tolist() == [[0, 40], [42, 3]]


def test_an_infeasible_constraint_is_named():
    with pytest.raises(pp_robust.InfeasibleError, match="misses mine by 10") as error:
        pp_robust.clear(two_bus(), hook=rule(lambda m: m.p_mw[0, "gen", 0] >= 60))
    assert error.value.limits == [("hook", 0, "mine")]


@pytest.mark.parametrize(
    ("hook", "words"),
    [
        ("text", "Give a function"),
        (rule(lambda m: m.p_mw[0, "gen", 0] ** 2 <= 9), "mine is not linear"),
        (rule(lambda m: m.p_mw[0, "gen", 7] <= 9), r"lacks.*0, 'gen', 7"),
        (rule(lambda m: float("nan") * m.p_mw[0, "gen", 0] <= 9), "has a NaN"),
        (lambda m: m.p_mw[0, "gen", 0].fix(3), "fixes or bounds"),
        (lambda m: m.p_mw[0, "gen", 0] <= 3, "returned something"),
        (lambda m: m.add_component("aim", pyo.Suffix()), "adds .*Suffix"),
        (lambda m: m.add_component("aim", pyo.Objective(expr=m.p_mw[0, "gen", 0] ** 2)), "linear"),
    ],
)
def test_a_hook_that_would_be_misread_is_refused(hook, words):
    net = two_bus()
    with pytest.raises(pp_robust.InputError, match=words):
        pp_robust.clear(net, hook=hook)
    assert "res_market_run" not in net


def test_a_hook_is_never_stored():
    net = two_bus()
    with pytest.raises(pp_robust.InputError, match="never stored"):
        pp_robust.set_options(net, hook=print)
