"""A proof with no solver: every provider responds in proportion to its reserve."""

from collections.abc import Iterator

import numpy as np

from pp_robust.recourse.deviations.headroom import PROOF_TOLERANCE, Headroom, Layout
from pp_robust.recourse.deviations.part import Part
from pp_robust.recourse.deviations.response import Response
from pp_robust_converters.arrays import Floats
from pp_robust_converters.model.network import sum_by


def proportional_trouble(layout: Layout, headroom: Headroom) -> Floats:
    """Where sharing each island's deviation in proportion to reserve fails; empty if nowhere.

    Each row weighs the sources so that the worst point for it is a trouble spot, worst first.
    Only the listed limits count.
    """
    weights, excess = [], []
    for response, lacking in proportional_responses(layout, headroom):
        # Sharing upward is needed for half of the set only, but is checked on all of it.
        for sign, over in zip((1.0, -1.0), response.excess(headroom), strict=True):
            branches = np.flatnonzero(over > PROOF_TOLERANCE)
            weights.append(sign * response.slopes(branches)[:, 0])
            excess.append(over[branches])
        weights.append(lacking)
        excess.append(np.full(len(lacking), np.inf))
    return np.vstack(weights)[np.argsort(-np.concatenate(excess), kind="stable")]


def proportional_responses(layout: Layout, headroom: Headroom) -> Iterator[tuple[Response, Floats]]:
    """Upward and downward, each with the sources' weights in the islands that lack reserve."""
    deviations, network = headroom.deviations, layout.network
    in_island = 1.0 * (layout.source_island == layout.islands[:, None])
    providers = layout.provider_island == layout.islands[:, None]
    for sign, reserve in ((1.0, headroom.up), (-1.0, headroom.down)):
        need = deviations.largest(sign * in_island)
        reserve = np.minimum(reserve, need.max())
        total = sum_by(layout.provider_island, reserve, network.islands)
        share = reserve / np.maximum(total[layout.provider_island], 1e-12)
        gains, signals = layout.flow_change(share * providers).T, np.tile(in_island, 2)
        response = Response(layout, Part.whole(deviations), np.zeros(len(gains)), gains, signals)
        yield response, sign * in_island[need > total[layout.islands] + PROOF_TOLERANCE]
