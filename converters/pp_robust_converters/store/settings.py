"""The table `net.market_options`: stored options and the format version."""

import json
from collections import Counter
from collections.abc import Mapping
from typing import Any

import pandas as pd
from pandapower import pandapowerNet

from pp_robust_converters.errors import InputError
from pp_robust_converters.store.inventory import lost_tables, record

FORMAT_VERSION = 2
_TABLE = "market_options"
_VERSION = "format_version"
_DEFAULTS = 2  # format 1 has this column, and release 0.1.0 needs it for its default options


def check_net(net: object) -> None:
    """Refuse what is not a net, and a net that a later release wrote."""
    if not isinstance(net, pandapowerNet):
        raise InputError(
            f"Expected a pandapower net, got {type(net).__name__}. Load a file first, with "
            "pandapower.from_json(path) or pp_robust.from_matpower(path)."
        )
    check_version(_read(net).get(_VERSION, FORMAT_VERSION))


def check_version(version: object) -> None:
    if version not in range(1, FORMAT_VERSION + 1):
        raise InputError(
            f"This net has pp_robust format version {version}, and this release reads up to "
            f"version {FORMAT_VERSION}. Upgrade pp_robust."
        )


def read_options(net: pandapowerNet) -> dict[str, Any]:
    return {name: value for name, value in _read(net).items() if name != _VERSION}


def write_options(net: pandapowerNet, options: Mapping[str, Any]) -> None:
    """Replace the stored options."""
    lost = lost_tables(net)
    # One JSON object a row: a bare "60" or "true" would change its type in a workbook.
    settings = {_VERSION: FORMAT_VERSION, **options}
    rows = [json.dumps({name: value}) for name, value in settings.items()]
    net[_TABLE] = pd.DataFrame({"setting": rows, "defaults": _DEFAULTS})
    record(net, lost, bool(options))


def merged_options(net: pandapowerNet) -> tuple[int, list[str]]:
    """How many nets' options the table holds, and the options that only some of them had."""
    _read(net)
    rows = net[_TABLE]["setting"] if _TABLE in net else ()
    counts = Counter(name for text in rows for name in json.loads(text))
    return counts[_VERSION], [name for name in counts if counts[name] < counts[_VERSION]]


def stamp(net: pandapowerNet) -> None:
    """After a change: record this release's format version, and what the net holds."""
    if _VERSION not in _read(net):
        write_options(net, read_options(net))
    else:
        net[_TABLE] = with_version(net[_TABLE], FORMAT_VERSION)
        record(net, lost_tables(net), bool(read_options(net)))


def with_version(table: pd.DataFrame, version: int) -> pd.DataFrame:
    """Row by row, since the rows of a merged net tell of the merge."""
    rows = table["setting"]
    other = rows.map(lambda text: json.loads(text).get(_VERSION, version)) != version
    return table.assign(setting=rows.mask(other, json.dumps({_VERSION: version})))


def _read(net: pandapowerNet) -> dict[str, Any]:
    settings: dict[str, Any] = {}
    if _TABLE not in net:
        return settings
    try:
        pairs = [pair for text in net[_TABLE]["setting"] for pair in json.loads(text).items()]
    except (AttributeError, KeyError, TypeError, ValueError) as error:
        raise InputError(
            f"net.{_TABLE} is damaged. Delete it and call pp_robust.set_options again."
        ) from error
    for name, value in pairs:
        if name == _VERSION and isinstance(value, int):  # nets of two releases may be merged
            settings[name] = max(settings.get(name, value), value)
        elif settings.setdefault(name, value) != value:
            raise InputError(
                f"net.{_TABLE} gives '{name}' as both {settings[name]!r} and {value!r}, as after "
                "merging two nets. Drop one of the two rows."
            )
    return settings
