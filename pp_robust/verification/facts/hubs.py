"""Hubs, and the ends of FTRs, as weights on the buses."""

import numpy as np

from pp_robust.verification.facts.inputs import Inputs
from pp_robust.verification.facts.products import words
from pp_robust_converters.arrays import Floats, Objects


def hub_weights(inputs: Inputs) -> tuple[Objects, Floats]:
    """Their names, and hubs by buses."""
    live = inputs.flags("market_hub", "in_service", True)
    name, member = (words(inputs, "market_hub", column)[live] for column in ("name", "member"))
    names, hub = np.unique(name, return_inverse=True)
    weights, buses = np.zeros((len(names), len(inputs.table("bus")))), inputs.keyed(["bus"])
    at = hub, np.array([buses[key] for key in member], np.int64)
    np.add.at(weights, at, inputs.static("market_hub", "weight")[live])
    return names, weights / weights.sum(axis=1, keepdims=True)


def at_ftr_ends(inputs: Inputs, end: str, prices: Floats) -> Floats:
    """Periods by FTRs: these prices of the buses at each "source" or "sink" that is in service."""
    buses, (names, weights) = inputs.keyed(["bus"]), hub_weights(inputs)
    hubs = {f"hub:{name}": own for name, own in zip(names, weights, strict=True)}
    keys = words(inputs, "market_ftr", end)
    found = np.zeros((len(prices), len(keys)))
    for at in np.flatnonzero(inputs.flags("market_ftr", "in_service", True)):
        if (own := hubs.get(keys[at])) is None:
            found[:, at] = prices[:, buses[keys[at]]]
        else:
            found[:, at] = prices[:, own > 0] @ own[own > 0]
    return found
