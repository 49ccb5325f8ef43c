"""Add two rules of your own to the six-bus day: a fuel limit, and a limit on an interface."""

import pyomo.environ as pyo

import pp_robust


def hook(model: pyo.ConcreteModel) -> None:
    made = sum(model.hours * model.p_mw[t, "gen", 2] for t in model.periods)
    model.fuel = pyo.Constraint(expr=made <= 240)
    model.export = pyo.Constraint(
        model.periods,
        rule=lambda m, t: m.p_from_mw[t, "line", 0] + m.p_from_mw[t, "line", 1] <= 192,
    )


net = pp_robust.cases.six_bus()
result = pp_robust.clear(net, hook=hook)
print(result)
print(result.constraint[result.constraint["shadow_price"].abs() > 1e-6])
print("audit passed:", pp_robust.verify(net).ok)
