"""A user's Pyomo constraints and objective, read once into plain arrays.

The hook gets a model of its own, so that it cannot change the market's rows or miss a lazy one.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.repn import generate_standard_repn

from pp_robust.formulation.side.constraints import Draft, Term
from pp_robust_converters.errors import InputError, listing
from pp_robust_converters.model import MarketModel

Hook = Callable[[pyo.ConcreteModel], Any]
Keys = dict[tuple[str, int], int]
_HARMLESS = {pyo.Var, pyo.Constraint, pyo.Objective, pyo.Block}
_HARMLESS |= {pyo.Param, pyo.Set, pyo.SetOf, pyo.RangeSet, pyo.Expression}
RESERVES = ("reserve_up_mw", "reserve_down_mw")


def read_hook(draft: Draft, hook: Hook, market: MarketModel, lacks: tuple[str, ...]) -> None:
    """`lacks` are the quantities that this market has no variable for."""
    if not callable(hook):
        raise InputError(f"hook is {hook!r}. Give a function that takes a Pyomo model.")
    keys = _keys(market)
    model = pyo.ConcreteModel(name="hook")
    model.periods, model.hours = range(market.periods), market.hours
    families = {}
    for quantity, own in keys.items():
        elements = pyo.Set(initialize=list(own), dimen=2)
        families[quantity] = pyo.Var(range(market.periods), elements, dense=False)
        model.add_component(quantity, families[quantity])
    try:
        returned = hook(model)
    except KeyError as error:
        if not any(f"indexed component '{quantity}'" in str(error) for quantity in keys):
            raise
        raise InputError(
            f"The hook names what this market lacks. {error.args[0]}. Give [period, table, index] "
            "of an element that is in service, and whose power the market chooses."
        ) from error
    if returned is not None and returned is not model:
        raise InputError("The hook returned something. Add constraints to the model instead.")
    _check(model, families)
    if named := [own for own in lacks if len(families[own])]:
        raise InputError(
            f"The hook names {named[0]}, which is no variable of this market. Write the constraint "
            "on p_mw. To bind the deviations too, use create_power_limit or create_energy_limit."
        )
    _Reader(draft, families, keys).read(model)


def _keys(market: MarketModel) -> dict[str, Keys]:
    units, branches = market.units, market.network.real.branches

    def of(chosen: Any) -> Keys:
        return {units.key(at): at for at in np.flatnonzero(chosen).tolist()}

    tables = np.where(branches.et == "trafo3w", branches.et + "_" + branches.side, branches.et)
    flows = zip(tables, branches.element.tolist(), strict=True)
    return {
        "p_mw": of(np.ones(len(units))),
        **dict.fromkeys(("on", "start", "stop"), of(units.producer)),
        **dict.fromkeys(RESERVES, of(units.et != "dcline")),
        "energy_mwh": {units.key(unit): at for at, unit in enumerate(market.storage.unit)},
        "p_from_mw": {key: at for at, key in enumerate(flows)},
    }


def _check(model: Any, families: dict[str, Any]) -> None:
    if others := model.collect_ctypes(active=True) - _HARMLESS:
        raise InputError(
            f"The hook adds a {listing(sorted(own.__name__ for own in others))}, which the market "
            "would not read. Use only variables, linear constraints and linear objectives."
        )
    for quantity, family in families.items():
        if model.component(quantity) is not family:
            raise InputError(
                f"The hook replaces model.{quantity}. Give its component another name."
            )
        for cell in family.values():
            if cell.fixed or cell.bounds != (None, None) or not cell.is_continuous():
                raise InputError(
                    f"The hook fixes or bounds {cell.name}. Write a constraint for that."
                )


class _Reader:
    def __init__(self, draft: Draft, families: dict[str, Any], keys: dict[str, Keys]) -> None:
        self._draft, self._keys = draft, keys
        self._quantity_of = {id(family): quantity for quantity, family in families.items()}
        # For each of the hook's own variables: its position, its period and itself.
        self._own: dict[int, tuple[int, int, Any]] = {}

    def read(self, model: Any) -> None:
        for constraint in model.component_data_objects(pyo.Constraint, active=True):
            self._add(constraint.name, constraint.lb, constraint.body, constraint.ub)
        self._add_objective(list(model.component_data_objects(pyo.Objective, active=True)))
        # As rows, the bounds get shadow prices, and can be audited.
        for _, _, cell in list(self._own.values()):
            if cell.bounds != (None, None):
                self._add(f"bounds of {cell.name}", cell.lb, cell, cell.ub)

    def _add(self, name: str, lower: Any, body: Any, upper: Any) -> None:
        form = _linear(f"constraint {name}", body)
        low = -np.inf if lower is None else lower - form.constant
        high = np.inf if upper is None else upper - form.constant
        if not low <= high:
            raise InputError(
                f"The hook's constraint {name} has a NaN, or bounds that cross. Correct it."
            )
        ours = (cell for cell in form.linear_vars if self._quantity(cell))
        last = max((cell.index()[0] for cell in ours), default=0)
        row = self._draft.row(name, "hook", last, low, high)
        for cell, coefficient in zip(form.linear_vars, form.linear_coefs, strict=True):
            term = self._term(row, cell, coefficient, last)
            self._draft.terms.append(term if self._quantity(cell) else term._replace(when=last))

    def _add_objective(self, objectives: list[Any]) -> None:
        """A row for each period, which sets a `cost` to that period's terms."""
        terms: list[Term] = []
        for objective in objectives:
            form, sign = _linear(f"objective {objective.name}", objective.expr), objective.sense
            for cell, coefficient in zip(form.linear_vars, form.linear_coefs, strict=True):
                terms.append(self._term(0, cell, int(sign) * coefficient, 0))
            if form.constant:
                terms.append(Term(0, "constant", 0, 0, "", 0, int(sign) * form.constant))
        draft, rows = self._draft, {}
        for period in sorted({term.when for term in terms}):
            rows[period] = draft.row(f"objective in period {period}", "objective", period, 0.0, 0.0)
            draft.terms.append(Term(rows[period], "cost", period, draft.variable(1.0), "", 0, -1.0))
        draft.terms += [term._replace(row=rows[term.when]) for term in terms]

    def _quantity(self, cell: Any) -> str | None:
        return self._quantity_of.get(id(cell.parent_component()))

    def _term(self, row: int, cell: Any, coefficient: float, period: int) -> Term:
        """A variable of the hook's own belongs to the period in which it is first met."""
        if quantity := self._quantity(cell):
            t, et, element = cell.index()
            position = self._keys[quantity][et, element]
            return Term(row, quantity, t, position, et, element, coefficient)
        if id(cell) not in self._own:
            self._own[id(cell)] = self._draft.variable(), period, cell
        position, period, _ = self._own[id(cell)]
        kind = "integer" if cell.is_integer() else "continuous"
        return Term(row, kind, period, position, cell.name, position, coefficient)


def _linear(what: str, body: Any) -> Any:
    form = generate_standard_repn(body, quadratic=False)
    if not form.is_linear():
        raise InputError(f"The hook's {what} is not linear. Make it so.")
    if not np.isfinite([form.constant, *form.linear_coefs]).all():
        raise InputError(f"The hook's {what} has a NaN, or bounds that cross. Correct it.")
    return form
