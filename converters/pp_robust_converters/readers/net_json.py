"""pandapower's JSON files, read without running code and written whole or not at all."""

import json
from pathlib import Path

import pandapower as pp
import pandas as pd

from pp_robust_converters.errors import InputError, warn_of
from pp_robust_converters.readers.files import check_file, garbling_note, read_text, written

_PACKAGES = {
    "builtins", "geojson", "geopandas", "networkx", "numpy", "pandapower", "pandas", "shapely",
}  # fmt: skip


def read_net(path: Path) -> pp.pandapowerNet:
    text = read_text(path)
    try:
        _check_objects(json.loads(text), path)
        net = pp.from_json_string(text, convert=True)
    except InputError:
        raise
    except Exception as error:  # pandapower raises many kinds, UserWarning among them
        raise InputError(
            f"{path} is not a pandapower JSON file ({error}). Save it with pandapower.to_json."
        ) from error
    if not isinstance(net, pp.pandapowerNet):
        raise InputError(f"{path} holds no pandapower net. Save one with pandapower.to_json.")
    tables = [own for own in net.values() if isinstance(own, pd.DataFrame) and "name" in own]
    warn_of(*garbling_note(path, [net.name, *(name for own in tables for name in own["name"])]))
    return net


def check_target(path: Path) -> None:
    check_file(path, "The net", ".json")


def write_net(net: pp.pandapowerNet, path: Path) -> None:
    check_target(path)
    with written(path) as draft:
        draft.write_text(pp.to_json(net), encoding="utf-8")


def _check_objects(value: object, path: Path) -> None:
    """pandapower imports whichever module a file names, and importing runs it."""
    if isinstance(value, list):
        for item in value:
            _check_objects(item, path)
    elif isinstance(value, dict):
        if "_module" in value:
            parts, kind = str(value["_module"]).split("."), value.get("_class")
            if (
                parts[0] not in _PACKAGES
                or {"__main__", "test", "tests"} & set(parts)
                or kind == "function"
            ):
                raise InputError(
                    f"{path} needs code from '{value['_module']}', and pp-robust runs no code that "
                    "a file names. Drop that object, or load the net yourself in Python."
                )
            if kind in ("DataFrame", "Series", "pandapowerNet") and isinstance(
                value.get("_object"), str
            ):
                json.loads(value["_object"])  # pandas would read what this check cannot
        _check_objects(list(value.values()), path)
    elif isinstance(value, str) and value.lstrip()[:1] in ("{", "["):
        try:
            inner = json.loads(value)
        except ValueError:
            return  # a name, not a nested table
        _check_objects(inner, path)
