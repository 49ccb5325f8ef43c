"""A proof with no solver: every provider responds in proportion to its reserve."""

import numpy as np

from pp_robust.recourse.deviations.headroom import PROOF_TOLERANCE, Headroom, Layout
from pp_robust_converters.arrays import Floats
from pp_robust_converters.model.network import sum_by


def proportional_trouble(layout: Layout, headroom: Headroom) -> Floats:
    """Where sharing each island's deviation in proportion to reserve fails; empty if nowhere.

    Each row weighs the sources so that the worst point for it is a trouble spot, worst first.
    """
    deviations, network = headroom.deviations, layout.network
    in_island = 1.0 * (layout.source_island == layout.islands[:, None])
    providers = layout.provider_island == layout.islands[:, None]
    own_island = np.searchsorted(layout.islands, layout.source_island)
    weights, excess = [], []
    for sign, reserve in ((1.0, headroom.up), (-1.0, headroom.down)):
        need = deviations.largest(sign * in_island)
        reserve = np.minimum(reserve, need.max())
        total = sum_by(layout.provider_island, reserve, network.islands)
        share = reserve / np.maximum(total[layout.provider_island], 1e-12)
        effect = layout.flow_change(share * providers)[own_island].T - layout.source_factors
        swing = np.abs(effect) @ np.maximum(deviations.above, deviations.below)
        near = swing > np.minimum(headroom.forward, headroom.backward)
        effect, forward, backward = effect[near], headroom.forward[near], headroom.backward[near]
        # Sharing upward is needed for half of the set only, but is checked on all of it.
        for rows, margin in ((effect, forward), (-effect, backward)):
            over = deviations.largest(rows) - margin
            weights.append(rows[over > PROOF_TOLERANCE])
            excess.append(over[over > PROOF_TOLERANCE])
        lacking = need > total[layout.islands] + PROOF_TOLERANCE
        weights.append(sign * in_island[lacking])
        excess.append(np.full(lacking.sum(), np.inf))
    return np.vstack(weights)[np.argsort(-np.concatenate(excess), kind="stable")]
