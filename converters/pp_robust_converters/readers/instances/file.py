"""Opening an instance's file, and the last steps of reading it."""

import os
from collections.abc import Callable
from typing import Any

from pandapower import pandapowerNet

from pp_robust_converters.errors import listing, warn_of
from pp_robust_converters.readers.instances.builder import Builder
from pp_robust_converters.readers.instances.fields import Context, Fields
from pp_robust_converters.readers.records import read_json
from pp_robust_converters.store.settings import write_options


def open_instance(path: str | os.PathLike[str], tool: str, series: Callable[[Any], Any]) -> Fields:
    instance = Fields(read_json(path), os.fspath(path), tool)
    instance.context = Context(series)
    return instance


def finished(builder: Builder, instance: Fields, penalty: float) -> pandapowerNet:
    """`penalty` is the price per MWh of a shortage and of a surplus. Warns of what was left out."""
    context = instance.context
    builder.add_sinks(penalty)
    builder.set_horizon()
    options = {"period_minutes": round(60 * context.hours, 9), "shortage_price": penalty}
    write_options(builder.net, options)
    if unread := sorted(instance.unread()):
        keys = listing((repr(key) for key in unread), 20)
        context.note(f"These keys are unknown, and are left out: {keys}.")
    if notes := context.sentences():
        warn_of(f"{instance.source}: {' '.join(notes)}")
    return builder.net
