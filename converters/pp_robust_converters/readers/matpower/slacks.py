"""Which generators balance a power flow. The market itself needs none."""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from pp_robust_converters.arrays import Flags, Ints
from pp_robust_converters.errors import listing
from pp_robust_converters.readers.matpower.case import Case
from pp_robust_converters.readers.matpower.columns import PV, REF


def choose_slacks(case: Case) -> Flags:
    """The first live gen at each reference bus, and one in each island that then has none."""
    gens = np.flatnonzero(case.live(case.gen))
    at = case.bus_rows(case.gen, "GEN_BUS")[gens]
    kind, island = case.bus_types[at], _islands(case)[at]
    stated = _first_of_each(at, np.flatnonzero(kind == REF))
    # MATPOWER falls back on the first PV bus.
    ranked = np.lexsort((at, kind != PV))
    added = _first_of_each(island, ranked[~np.isin(island[ranked], island[stated])])
    if len(added):
        case.notes.append(
            "An island has no generator in service at a reference bus, so power flows take "
            f"bus {listing(case.bus_numbers[at[added]])} as slack."
        )
    shared = stated[np.bincount(island[stated])[island[stated]] > 1]
    if len(shared):
        case.notes.append(
            f"Reference buses {listing(case.bus_numbers[at[shared]])} share an island. MATPOWER "
            "holds each at its angle VA; pandapower's power flow holds them at 0, and the market "
            "leaves them free."
        )
    return np.isin(np.arange(len(case.gen)), gens[np.r_[stated, added]])


def _first_of_each(groups: Ints, candidates: Ints) -> Ints:
    return candidates[np.unique(groups[candidates], return_index=True)[1]]


def _islands(case: Case) -> Ints:
    live = case.live(case.branch)
    ends = tuple(case.bus_rows(case.branch, column)[live] for column in ("F_BUS", "T_BUS"))
    links = coo_array((np.ones(live.sum()), ends), shape=(len(case.bus),) * 2)
    return connected_components(links, directed=False)[1]
