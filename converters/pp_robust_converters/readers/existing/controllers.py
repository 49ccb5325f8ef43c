"""The series of pandapower's ConstControl."""

from typing import Any

import numpy as np
import pandas as pd
from pandapower import pandapowerNet
from pandapower.control import ConstControl
from pandapower.timeseries import DFData

from pp_robust_converters.errors import InputError, listing
from pp_robust_converters.readers.existing.series import Found, Series, cannot_vary
from pp_robust_converters.store.clock import in_zone
from pp_robust_converters.store.edits import flags_of
from pp_robust_converters.store.frames import timestamps


def find_controlled(net: pandapowerNet, timezone: str | None) -> Found:
    found = Found()
    table = net.controller
    steps: dict[int, pd.Index] = {}  # many controllers share one frame
    in_service = flags_of(table, "in_service", True)
    for index, controller, live in zip(table.index, table["object"], in_service, strict=True):
        source = f"controller {index}"
        if reason := _why_not(controller) if live else "it is out of service":
            found.left_out.append((source, reason))
            continue
        frame = controller.data_source.df
        if id(frame) not in steps:
            steps[id(frame)] = frame_steps(frame, timezone, source)
        found.series.append(_series(net, source, controller, steps[id(frame)]))
    return found


def frame_steps(frame: pd.DataFrame, timezone: str | None, source: str) -> pd.Index:
    if not isinstance(frame, pd.DataFrame) or not len(frame):
        raise InputError(f"The data of {source} is not a DataFrame with rows. Give it one.")
    stamps = timestamps(frame.index, source)
    return frame.index if stamps is None else in_zone(stamps, timezone, source)


def _why_not(controller: Any) -> str | None:
    # A subclass may compute its values in any way, so only the classes themselves are read.
    if type(controller) is not ConstControl:
        return f"it is a {type(controller).__name__}, not a ConstControl"
    if controller.data_source is None:
        return "it has no data source"
    if type(controller.data_source) is not DFData:
        return f"its data source is a {type(controller.data_source).__name__}, not a DFData"
    if not np.size(controller.element_index):
        return "it controls no element"
    return cannot_vary(controller.element, controller.variable)


def _series(net: pandapowerNet, source: str, controller: Any, steps: pd.Index) -> Series:
    et, elements = controller.element, _listed(controller.element_index)
    stale = [element for element in elements if element not in net[et].index]
    if stale:
        raise InputError(
            f"{source} controls {et} {listing(stale)}, which net.{et} lacks. Correct its "
            "element_index, or drop the controller."
        )
    labels = _for_each(controller.profile_name, elements, f"profile_name of {source}")
    factors = _for_each(controller.scale_factor, elements, f"scale_factor of {source}")
    factor = pd.to_numeric(pd.Series(factors), errors="coerce").to_numpy(float)
    if not np.isfinite(factor).all():
        raise InputError(f"The scale_factor of {source} is {listing(factors)}. Give a number.")
    frame = controller.data_source.df
    return Series(source, et, controller.variable, elements, frame, steps, labels, factor)


def _listed(value: Any) -> list[Any]:
    return list(value) if pd.api.types.is_list_like(value) else [value]


def _for_each(value: Any, elements: list[int], place: str) -> list[Any]:
    values = _listed(value)
    if len(values) not in (1, len(elements)):
        raise InputError(
            f"The {place} has {len(values)} entries for {len(elements)} elements. "
            "Give one, or one for each."
        )
    return values * len(elements) if len(values) == 1 else values
