"""The table `net.market_ellipsoid`. A row of it is one entry of one ellipsoid's axes."""

import hashlib
from collections.abc import Sequence

import numpy as np
import pandas as pd
from pandapower import pandapowerNet

from pp_robust_converters.model import Ellipsoid
from pp_robust_converters.store.set_rows import source_key
from pp_robust_converters.store.settings import stamp

TABLE = "market_ellipsoid"


def write_ellipsoids(
    net: pandapowerNet, et: str, elements: Sequence[int], ellipsoids: Sequence[Ellipsoid]
) -> None:
    """Replace the ellipsoids of these elements, which each one's `source` counts through.

    Deviations are in the elements' own sign. An older ellipsoid that has other elements too stays
    for those, as its shadow on them.
    """
    if not ellipsoids and TABLE not in net:
        return
    keys = np.array([source_key(net, et, element) for element in elements], object)
    old = net.get(TABLE, pd.DataFrame(columns=["source"]))
    parts = [old[~old["source"].isin(keys)], *(_rows(own, keys) for own in ellipsoids)]
    if parts := [part for part in parts if len(part)]:
        net[TABLE] = pd.concat(parts, ignore_index=True)
    else:
        del net[TABLE]
    stamp(net)


def _rows(ellipsoid: Ellipsoid, keys: np.ndarray) -> pd.DataFrame:
    at, axis = np.nonzero(ellipsoid.axes)
    rows = pd.DataFrame(
        {
            "period": ellipsoid.period[at],
            "source": keys[ellipsoid.source[at]],
            "centre_mw": ellipsoid.centre[at],
            "axis": axis,
            "axis_mw": ellipsoid.axes[at, axis],
        }
    )
    # Named by content, so that the ellipsoids of two merged nets cannot collide.
    digest = hashlib.sha256(repr(rows.to_numpy().tolist()).encode()).hexdigest()
    rows.insert(0, "ellipsoid", f"ellipsoid.{digest[:12]}")
    return rows
