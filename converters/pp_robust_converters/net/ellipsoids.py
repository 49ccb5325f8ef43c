"""The stored ellipsoids, over the sources' deviations of net demand."""

import numpy as np

from pp_robust_converters.arrays import Flags
from pp_robust_converters.model import Ellipsoid, Sources, positions
from pp_robust_converters.net.references import referred
from pp_robust_converters.net.tables import Tables
from pp_robust_converters.store.ellipsoids import TABLE

_ADVICE = "Attach the set again with set_uncertainty."


def read_ellipsoids(
    tables: Tables, sources: Sources, scale: float, out: Flags
) -> tuple[Ellipsoid, ...]:
    """An element that is no source is projected out, and so is a source while it is `out`."""
    stored = tables.all(TABLE)
    stored.use()
    if not len(stored) or not scale:
        return ()
    names = stored.table.reindex(columns=["ellipsoid"])["ellipsoid"]
    stored.require(names.notna().to_numpy(), "ellipsoid", _ADVICE)
    period, axis = (
        stored.number(column, least=0).astype(np.int64) for column in ("period", "axis")
    )
    source, named = positions(referred(tables, stored, "source"), sources)
    stored.require(named, "source", _ADVICE)
    advice = f"The profiles have only {tables.periods} periods, counted from 0. {_ADVICE}"
    stored.require((period < tables.periods) | (source < 0), "period", advice)
    known = np.flatnonzero(source >= 0)
    source[known[out[period[known], source[known]]]] = -1
    centre, length = stored.number("centre_mw"), stored.number("axis_mw")
    found = []
    for rows in names.groupby(names.to_numpy()).indices.values():
        if not len(rows := rows[source[rows] >= 0]):
            continue
        cells = period[rows] * len(sources) + source[rows]
        _, first, at = np.unique(cells, return_index=True, return_inverse=True)
        _, column = np.unique(axis[rows], return_inverse=True)
        axes, own = np.zeros((len(first), column.max() + 1)), rows[first]
        axes[at, column] = length[rows]
        if np.linalg.matrix_rank(axes) < len(axes):
            stored.refuse(own[0], "ellipsoid", f"That ellipsoid lacks an axis. {_ADVICE}")
        factor = scale * sources.sign[source[own]]
        square = np.linalg.qr((factor[:, None] * axes).T)[1].T
        found.append(Ellipsoid(period[own], source[own], factor * centre[own], square))
    return tuple(found)
