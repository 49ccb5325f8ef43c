"""All that a user's program can rely on, as plain data.

`python -m tests.support.public` prints it, to be recorded in tests/compatibility at a release.
"""

import argparse
import dataclasses
import inspect
import json
import warnings

import pandas as pd
import pyomo.environ as pyo

import pp_robust
from pp_robust.cli.parser import make_parser


def _parameters(function):
    return [
        [own.name, own.kind.name, None if own.default is own.empty else repr(own.default)]
        for own in inspect.signature(function).parameters.values()
    ]


def names(module=pp_robust, prefix=""):
    """Each function and method with its parameters. Other names have None."""
    found = {}
    for name in module.__all__:
        own = getattr(module, name)
        found[prefix + name] = _parameters(own) if inspect.isfunction(own) else None
        if inspect.ismodule(own):
            found |= names(own, f"{name}.")
        if inspect.isclass(own):
            members = dict(vars(own))
            if dataclasses.is_dataclass(own):
                members |= {field.name: None for field in dataclasses.fields(own)}
            for key, member in members.items():
                if not key.startswith("_"):
                    function = inspect.isfunction(member)
                    found[f"{name}.{key}"] = _parameters(member) if function else None
    return found


def flags():
    """The flags and positional arguments of each command."""
    parsers = {"": make_parser()}
    for action in parsers[""]._actions:
        if isinstance(action, argparse._SubParsersAction):
            parsers |= action.choices
    return {
        name: [flag for own in parser._actions for flag in own.option_strings or [own.dest]]
        for name, parser in parsers.items()
    }


def _outputs():
    cases = pp_robust.cases
    day = cases.six_bus()
    pp_robust.create_ftr(day, 0, 3, 10.0)
    pp_robust.create_bid(day, "load", 5.0, 30.0, load=0)
    pp_robust.create_contingency(day, {"line": [4]})
    pp_robust.set_options(day, shortage_price=1000.0, budget=1, mip_gap=0.05)

    def hook(model):
        model.cap = pyo.Constraint(expr=model.p_mw[0, "gen", 0] <= 210.0)

    yield "day_ahead", pp_robust.clear(day, hook=hook)
    yield "explain_price", pp_robust.explain_price(day, 3, 20)
    yield "verify", pp_robust.verify(day)
    yield "check_ftrs", pp_robust.check_ftrs(day)
    yield "check_ac", pp_robust.check_ac(day, periods=[0])
    yield "security", pp_robust.clear(cases.four_bus())

    net, actual = cases.three_bus(), {("load", "p_mw"): pd.DataFrame({0: [80.0, 92.0, 99.0]})}
    yield "relaxed", pp_robust.clear(net, "day_ahead", pricing="relaxed")
    yield "worst_case", pp_robust.clear(net, "worst_case")
    yield "real_time", pp_robust.clear(net)
    yield "redispatch", pp_robust.redispatch(net, load=pd.DataFrame({0: [0.0, 2.0, 4.0]}))
    yield "compare_reserve", pp_robust.compare_reserve(net)
    yield "sweep", pp_robust.sweep(net, {"budget": [1]}, workers=1)
    pp_robust.set_options(net, market="day_ahead", shortage_price=1000.0)
    yield "simulate", pp_robust.simulate(net, actual)


def columns():
    """Those of each table that the markets and the studies return."""
    found = {}
    with warnings.catch_warnings(action="ignore"):
        for call, output in _outputs():
            parts = {"": output} if isinstance(output, pd.DataFrame) else vars(output)
            for name, table in {**parts, **parts.get("tables", {})}.items():
                if isinstance(table, pd.DataFrame):
                    found[f"{call}.{name}"] = list(table.columns)
    return found


if __name__ == "__main__":
    sections = {"names": names(), "flags": flags(), "columns": columns()}
    lines = {
        title: ",\n".join(f"  {json.dumps(key)}: {json.dumps(own)}" for key, own in part.items())
        for title, part in sections.items()
    }
    print("{" + ",\n".join(f'"{title}": {{\n{own}\n}}' for title, own in lines.items()) + "}")
