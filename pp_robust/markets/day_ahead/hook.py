"""A user's Pyomo constraints, read once into plain arrays.

The hook gets a model of its own, so that it cannot change the market's rows or miss a lazy one.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.repn import generate_standard_repn

from pp_robust_converters.arrays import Floats, Ints, Objects
from pp_robust_converters.errors import InputError, listing
from pp_robust_converters.model import MarketModel

Hook = Callable[[pyo.ConcreteModel], Any]
Keys = dict[tuple[str, int], int]
OWN = ("continuous", "integer")
_HARMLESS = {pyo.Var, pyo.Constraint, pyo.Param, pyo.Set, pyo.SetOf, pyo.RangeSet, pyo.Expression}


@dataclass(frozen=True)
class SideConstraints:
    """lower <= sum of terms <= upper. A constraint's `period` is the last that it names.

    A term is `coefficient` times a `quantity` in `when`, of the unit, storage, branch or own
    variable at `position`, which `et` and `element` name. `elastic` ones may be missed, at a cost.
    """

    name: list[str]
    period: Ints
    lower: Floats
    upper: Floats
    row: Ints
    quantity: Objects
    when: Ints
    position: Ints
    et: Objects
    element: Ints
    coefficient: Floats
    elastic: bool = False

    def of(self, *quantities: str) -> Ints:
        """The terms of these quantities."""
        return np.flatnonzero(np.isin(self.quantity, quantities))


def read_hook(hook: Hook, market: MarketModel) -> SideConstraints:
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
    return _arrays(model, families, keys)


def _keys(market: MarketModel) -> dict[str, Keys]:
    units, branches = market.units, market.network.branches

    def of(chosen: Any) -> Keys:
        return {units.key(at): at for at in np.flatnonzero(chosen).tolist()}

    tables = np.where(branches.et == "trafo3w", branches.et + "_" + branches.side, branches.et)
    flows = zip(tables, branches.element.tolist(), strict=True)
    return {
        "p_mw": of(np.ones(len(units))),
        **dict.fromkeys(("on", "start", "stop"), of(units.producer)),
        **dict.fromkeys(("reserve_up_mw", "reserve_down_mw"), of(units.et != "dcline")),
        "energy_mwh": {units.key(unit): at for at, unit in enumerate(market.storage.unit)},
        "p_from_mw": {key: at for at, key in enumerate(flows)},
    }


def _check(model: Any, families: dict[str, Any]) -> None:
    if others := model.collect_ctypes(active=True) - _HARMLESS - {pyo.Block}:
        raise InputError(
            f"The hook adds a {listing(sorted(own.__name__ for own in others))}, which the market "
            "would not read. Use only variables and linear constraints."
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


def _arrays(model: Any, families: dict[str, Any], keys: dict[str, Keys]) -> SideConstraints:
    quantity_of = {id(family): quantity for quantity, family in families.items()}
    rows: list[tuple[str, int, float, float]] = []
    terms: list[tuple[int, str, int, int, str, int, float]] = []
    own: dict[int, tuple[int, Any]] = {}

    def add(name: str, lower: Any, body: Any, upper: Any) -> None:
        form = generate_standard_repn(body, quadratic=False)
        if not form.is_linear():
            raise InputError(f"The hook's constraint {name} is not linear. Make it so.")
        low = -np.inf if lower is None else lower - form.constant
        high = np.inf if upper is None else upper - form.constant
        if not (np.isfinite([form.constant, *form.linear_coefs]).all() and low <= high):
            raise InputError(
                f"The hook's constraint {name} has a NaN, or bounds that cross. Correct it."
            )
        ours = [id(cell.parent_component()) in quantity_of for cell in form.linear_vars]
        cells = list(zip(form.linear_vars, form.linear_coefs, ours, strict=True))
        last = max((cell.index()[0] for cell, _, known in cells if known), default=0)
        for cell, coefficient, known in cells:
            if known:
                quantity, (t, et, element) = quantity_of[id(cell.parent_component())], cell.index()
                place = (quantity, t, keys[quantity][et, element], et, element)
            else:
                position = own.setdefault(id(cell), (len(own), cell))[0]
                place = (OWN[cell.is_integer()], last, position, cell.name, position)
            terms.append((len(rows), *place, coefficient))
        rows.append((name, last, low, high))

    for constraint in model.component_data_objects(pyo.Constraint, active=True):
        add(constraint.name, constraint.lb, constraint.body, constraint.ub)
    # As rows, the bounds get shadow prices, and can be audited.
    for _, cell in list(own.values()):
        if cell.bounds != (None, None):
            add(f"bounds of {cell.name}", cell.lb, cell, cell.ub)
    kinds = object, np.int64, float, float, np.int64, object, np.int64, np.int64, object, np.int64
    columns = [[row[k] for row in rows] for k in range(4)]
    columns += [[term[k] for term in terms] for k in range(7)]
    name, *arrays = map(np.array, columns, (*kinds, float))
    return SideConstraints(name.tolist(), *arrays)  # type: ignore[arg-type]
