"""What a study was run on, in a form that tells later whether it has changed."""

import hashlib
import json
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NoReturn

import numpy as np
import pandas as pd
from pandapower import pandapowerNet

from pp_robust_converters.errors import InputError
from pp_robust_converters.store.applied import restored
from pp_robust_converters.store.schema import ANGLE_COLUMNS, BOOKKEEPING
from pp_robust_converters.store.settings import read_options, with_version

_VALUES = ("sn_mva", "f_hz", "user_pf_options")


def fingerprint(
    nets: Iterable[Sequence[pandapowerNet]], arguments: Mapping[str, Any]
) -> dict[str, str]:
    """A digest for each argument and table. `nets` are forecasts, each with any actual net."""
    parts: dict[str, Any] = {}
    for number, pair in enumerate(nets):
        # A reader of format 1 left these columns out, and its studies must still resume.
        asked = "angle_limits" in repr((arguments, *map(read_options, pair)))
        unread = [*BOOKKEEPING, *(() if asked else ANGLE_COLUMNS)]
        for role, net in zip(("net", "actual"), pair, strict=False):
            for name, text in _contents(net, unread):
                digest = parts.setdefault(f"{role}.{name}", hashlib.sha256())
                digest.update(f"{number}\n{text}".encode(errors="backslashreplace"))
    for name, value in arguments.items():
        if value is not None:
            text = json.dumps(_plain(value), sort_keys=True, default=_refuse)
            parts[name] = hashlib.sha256(text.encode())
    return {name: digest.hexdigest() for name, digest in parts.items()}


def _contents(net: pandapowerNet, unread: list[str]) -> Iterable[tuple[str, str]]:
    """Results are left out, and so are controllers and other objects, which no market reads."""
    for name, value in net.items():
        if name in _VALUES:
            yield name, json.dumps(_plain(value), sort_keys=True, default=str)
        table = isinstance(value, pd.DataFrame) and not name.startswith(("res_", "_"))
        if table and len(value) and "object" not in value and name not in BOOKKEEPING:
            own = restored(value).drop(columns=unread, errors="ignore")
            own = with_version(own, 1) if name == "market_options" else own
            yield name, own.to_csv(lineterminator="\n")


def _refuse(value: object) -> NoReturn:
    raise InputError(
        f"A saved study cannot tell later whether {value!r} has changed. Leave out that or folder."
    )


def _plain(value: Any) -> Any:
    """So that 3, 3.0 and NumPy's 3 are one input."""
    if isinstance(value, Mapping):
        return {str(key): _plain(own) for key, own in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(own) for own in value]
    value = value.item() if isinstance(value, np.generic) else value
    return float(value) if isinstance(value, int) and not isinstance(value, bool) else value
