"""The table of contingencies, as the security market and the day-ahead market read it."""

import numpy as np

from pp_robust_converters.arrays import Ints
from pp_robust_converters.errors import InputError, check_size, listing, suggest
from pp_robust_converters.model import Units
from pp_robust_converters.model.network import Network
from pp_robust_converters.model.outages import splits
from pp_robust_converters.model.security import Contingency
from pp_robust_converters.net.tables import Tables
from pp_robust_converters.store.schema import PRODUCERS

MOST_OUTAGE_FACTORS = 300_000_000
# The classes that its rows state, the elements that it loses, and their branches.
_Listed = tuple[list[str], list[tuple[str, int]], Ints]


def read_contingencies(
    tables: Tables, network: Network, units: Units, classes: list[str]
) -> list[Contingency]:
    unit_of = {units.key(at): at for at in range(len(units))}
    live_sgens, found = set(tables.live("sgen").index.tolist()), []
    for name, (stated, lost, branches) in _listed(tables, network).items():
        for own in (own for own in stated if own not in classes):
            raise InputError(
                f"No reserve type serves the class '{own}' of '{name}'. {suggest(own, classes)}"
            )
        for et, element in lost:
            if et == "sgen" and element in live_sgens and (et, element) not in unit_of:
                raise InputError(
                    f"'{name}' loses sgen {element}, which is no unit. Make it controllable."
                )
        failed = np.array([unit_of[key] for key in lost if key in unit_of], np.int64)
        found.append(Contingency(name, classes.index(stated[0]), branches, failed))
    return found


def read_branch_outages(tables: Tables, network: Network) -> tuple[Contingency, ...]:
    """Those that a dispatch can ride out with no action. The others are warned of."""
    found, of_units, splitting, at_times = [], [], [], []
    states = [own for _, own in network.topologies(tables.periods) if own is not network]
    for name, (_, lost, branches) in _listed(tables, network).items():
        if any(et in PRODUCERS for et, _ in lost):
            of_units.append(name)
        elif splits(network, branches):
            splitting.append(name)
        else:
            found.append(Contingency(name, 0, branches, np.zeros(0, np.int64)))
            if any(splits(own, branches) for own in states):
                at_times.append(name)
    if at_times:
        tables.assumed.append(
            "While other branches are out, these contingencies would split the net, and so are "
            f"not secured in those periods: {listing(at_times)}."
        )
    for names, what in ((of_units, "lose a unit"), (splitting, "split the net")):
        if names:
            tables.assumed.append(
                f"Only the security market secures contingencies that {what}, so these are left "
                f"out: {listing(names)}."
            )
    return tuple(found)


def _listed(tables: Tables, network: Network) -> dict[str, _Listed]:
    tables.live("market_contingency").use()
    cells = tables.live("market_contingency").table.reindex(columns=["name", "class", "outage"])
    if not len(cells):
        return {}
    known = cells["outage"].isin(list(tables.owners))
    if not known.all():
        names = listing(cells["name"][~known].unique())
        tables.assumed.append(f"An element of the contingency {names} is gone, and is not counted.")
    size = len(cells) * len(network.branches)
    check_size(size, MOST_OUTAGE_FACTORS, "outages times branches", "Keep fewer contingencies.")
    places: dict[tuple[str, int], list[int]] = {}
    for at, key in enumerate(
        zip(network.branches.et, network.branches.element.tolist(), strict=True)
    ):
        places.setdefault(key, []).append(at)
    rows: dict[str, tuple[list[str], dict[tuple[str, int], None]]] = {}
    for name, own, key in cells[known].itertuples(index=False):
        stated, lost = rows.setdefault(str(name), ([], {}))
        stated.append(own)
        lost[tables.owners[key]] = None
    return {
        name: (
            stated,
            list(lost),
            np.array([at for key in lost for at in places.get(key, ())], np.int64),
        )
        for name, (stated, lost) in rows.items()
    }
