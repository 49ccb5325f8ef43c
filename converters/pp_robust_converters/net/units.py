"""Which elements are units, and their limits."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from pp_robust_converters.arrays import Flags, Floats
from pp_robust_converters.errors import listing
from pp_robust_converters.model import Units
from pp_robust_converters.model.network import Network
from pp_robust_converters.net.availability import out_of_service
from pp_robust_converters.net.branches import nodes_of
from pp_robust_converters.net.elements import Elements
from pp_robust_converters.net.tables import Tables
from pp_robust_converters.store.schema import PRODUCERS

UNIT_TABLES = (*PRODUCERS, "load", "storage", "dcline")


def controllable(elements: Elements) -> Flags:
    if elements.et == "ext_grid":  # its column is about voltage
        return np.ones(len(elements), bool)
    return elements.flag("controllable", elements.et in ("gen", "dcline"))


def unit_elements(tables: Tables, et: str) -> Elements:
    """A fixed gen or dcline is a unit too, with equal limits."""
    live = tables.live(et)
    return live if et in ("gen", "dcline") else live.where(controllable(live))


def unit_names(parts: Iterable[Elements]) -> dict[tuple[str, int], str]:
    names = ((own.et, own.table["name"].dropna()) for own in parts if "name" in own.table)
    return {(et, int(at)): str(name) for et, own in names for at, name in own.items()}


def labels(tables: Tables, network: Network, elements: Elements, column: str = "bus") -> Any:
    """The fields of `Labels`."""
    buses = tables.buses(elements, column)
    return {
        "et": np.full(len(elements), elements.et, object),
        "element": elements.index,
        "bus": buses,
        "node": nodes_of(network, buses),
    }


def read_units(tables: Tables, network: Network, elements: Elements) -> Units:
    if elements.et == "dcline":
        return _dclines(tables, network, elements)
    own = labels(tables, network, elements)
    producer = elements.et in PRODUCERS
    p_min, p_max = _limits(tables, elements, -np.inf, np.inf)
    return Units(
        **own,
        sign=np.full(len(elements), 1.0 if producer else -1.0),
        far_node=own["node"],
        far_share=np.zeros(len(elements)),
        producer=np.full(len(elements), producer),
        p_min=p_min,
        p_max=p_max,
    )


def runs_backward(dclines: Elements) -> Flags:
    """As in pandapower, a negative p_mw turns a dcline round, unless min_p_mw says otherwise."""
    turned = (dclines.number("p_mw", 0.0) < 0) & ~(
        dclines.given("min_p_mw") & controllable(dclines)
    )
    return turned | (controllable(dclines) & (dclines.number("max_p_mw", np.inf) == 0)
                     & (dclines.number("min_p_mw", 0.0) < 0))  # fmt: skip


def _limits(tables: Tables, elements: Elements, low: Any, high: Any) -> tuple[Floats, Floats]:
    free = controllable(elements)
    limits = elements.used_if(free)
    p_min, p_max = limits.series("min_p_mw", low), limits.series("max_p_mw", high)
    if elements.et == "sgen" and len(elements):
        # The available power may stand in both places.
        power = elements.over_time(np.full(len(elements), np.nan), "p_mw")
        repeated = np.isclose(power * np.nan_to_num(elements.peek("scaling"), nan=1.0), p_max)
        elements.skip(("p_mw", "scaling"), None, repeated.all(axis=0))
    p_min[:, ~free] = p_max[:, ~free] = elements.where(~free).power()
    elements.require(p_min < np.inf, "min_p_mw", "Give a finite number.", p_min)
    elements.require(p_max > -np.inf, "max_p_mw", "Give a finite number.", p_max)
    advice = "That is above max_p_mw. Lower it, or raise max_p_mw."
    derated = elements.varies("max_p_mw") & (p_max >= 0) & (elements.et in PRODUCERS)
    fits = (p_min <= p_max) | derated | out_of_service(elements)
    elements.require(fits, "min_p_mw", advice, p_min)
    for column, limit in (("min_p_mw", p_min), ("max_p_mw", p_max)):
        missing = np.isinf(limit).any(axis=0) & ~elements.given(column)
        if missing.any() and elements.et != "ext_grid":
            tables.assumed.append(
                f"net.{elements.et}.{column} is empty for {elements.et} "
                f"{listing(elements.index[missing])}, which is taken as no limit."
            )
    return p_min, p_max


def _dclines(tables: Tables, network: Network, dclines: Elements) -> Units:
    """Power is measured at the sending end, and is negative from the to bus to the from bus."""
    p_min, p_max = _limits(tables, dclines, 0.0, np.inf)
    backward = runs_backward(dclines)
    mirrored = backward & controllable(dclines) & ~dclines.given("min_p_mw")
    p_min, p_max = np.where(mirrored, -p_max, p_min), np.where(mirrored, 0.0, p_max)
    arrives = 1 - dclines.finite("loss_percent", 0.0, least=0) / 100
    dclines.require(arrives > 0, "loss_percent", "Give less than 100.")
    lossy = (arrives != 1) | (dclines.finite("loss_mw", 0.0) != 0)
    advice = "A dcline with losses runs one way. Give 0, and add a second dcline for the way back."
    dclines.require(~lossy | backward | (p_min >= 0), "min_p_mw", advice)
    return Units(
        **labels(tables, network, dclines, "from_bus"),
        sign=np.where(backward, -arrives, -1.0),
        far_node=nodes_of(network, tables.buses(dclines, "to_bus")),
        far_share=np.where(backward, 1.0, arrives),
        producer=np.zeros(len(dclines), bool),
        p_min=p_min,
        p_max=p_max,
    )
