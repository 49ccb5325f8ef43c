"""Random security markets, as plain data."""

from types import SimpleNamespace as Record

import numpy as np

from benchmarks.security_lp import TYPES, bid


def random_market(seed):
    """Load n is at bus n. The last bus hangs on one line, so one outage splits the net."""
    rng = np.random.default_rng(seed)
    ends = [(0, 1), (1, 2), (2, 3), (3, 0), (0, 2), (int(rng.integers(4)), 4)]
    limits = rng.uniform(25, 60, len(ends))
    units = [
        Record(
            bus=bus, low=rng.uniform(0, 4), high=rng.uniform(50, 90), share=rng.uniform(0.02, 0.12)
        )
        for bus in (0, 1, 1, 3, 4)
    ]
    bids = []
    for unit in range(len(units)):
        bids += [
            bid("generation", rng.uniform(20, 45), rng.uniform(10, 35), unit) for _ in range(2)
        ]
        bids += [
            bid("reserve", rng.uniform(5, 25), rng.uniform(0.2, 4), unit, reserve_type=own)
            for own in TYPES
        ]
    for load in range(5):
        bids.append(
            bid("load", rng.uniform(20, 50), rng.uniform(25, 60), None, load, rng.uniform(0.6, 1))
        )
        bids.append(
            bid(
                "reserve",
                rng.uniform(5, 25),
                rng.uniform(1, 5),
                None,
                load,
                reserve_type="spinning",
            )
        )
    for _ in range(2):
        unit, load = int(rng.integers(len(units))), int(rng.integers(5))
        bids.append(
            bid(
                "transaction",
                rng.uniform(5, 20),
                rng.uniform(0, 8),
                unit,
                load,
                rng.uniform(0.6, 1),
            )
        )
    outages = [([line], []) for line in range(len(ends))] + [
        ([], [unit]) for unit in range(len(units))
    ]
    return Record(
        buses=5,
        lines=[
            Record(ends=own, x=rng.uniform(5, 30), limit=mw, emergency=mw * rng.uniform(1, 1.3))
            for own, mw in zip(ends, limits, strict=True)
        ],
        units=units,
        fixed=rng.uniform(2, 8, 5),
        fixed_security=rng.uniform(0.5, 1, 5),
        bids=bids,
        outages=[*outages, ([0], [1]), ([0, 1], [])],
        exact=bool(rng.random() < 0.5),
        conventional=False,
    )
