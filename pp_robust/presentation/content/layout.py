"""Where each bus stands on a map, and what joins them."""

import json

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse import csgraph
from scipy.sparse.linalg import spsolve
from scipy.spatial import KDTree

from pp_robust.presentation.content.scene import Scene
from pp_robust.results.elements import ENDS
from pp_robust_converters.arrays import Floats
from pp_robust_converters.net.tables import BUS_COLUMNS

_PIVOTS, _ROUNDS = 120, 80
_ISLAND_GAP = 3.0  # in branches


def links(scene: Scene) -> pd.DataFrame:
    """Each branch and closed bus switch, by `et`, `element` and `side`, with the places of its
    `start` and `end` among the buses. A trafo3w has its mv and lv windings, from its hv bus."""
    rows = scene.elements[scene.elements["et"].isin([*BUS_COLUMNS, "switch"])]
    rows = rows[rows["in_service"].astype(bool) | rows["et"].ne("switch")]
    start, end, third = (scene.buses.get_indexer(rows[name]) for name in ENDS)
    side = rows["et"].map({"trafo": "hv", "trafo3w": "mv"}).fillna("from")
    rows = rows[["et", "element", "in_service"]].assign(side=side, start=start, end=end)
    if (third >= 0).any():
        rows = pd.concat([rows, rows.assign(side="lv", end=third)[third >= 0]])
    return rows[(rows["start"] >= 0) & (rows["end"] >= 0)].reset_index(drop=True)


def places(scene: Scene) -> tuple[Floats, bool]:
    """Buses by x and y, and whether these come from `net.bus.geo`. They do if most buses have it;
    the others then stand among their neighbours."""
    known = np.array([_point(own) for own in scene.elements.query("et == 'bus'")["geo"]])
    joined, count = links(scene), len(scene.buses)
    ends = joined["start"].to_numpy(), joined["end"].to_numpy()
    graph = sparse.csr_array((np.ones(len(joined)), ends), shape=(count, count))
    graph = 1.0 * (graph + graph.T > 0)
    given = np.isfinite(known).all(axis=1)
    if given.mean() < 0.5 or not np.ptp(known[given], axis=0).any():
        return _apart(_by_stress(graph)), False
    latitude = known[given, 1]
    in_degrees = (
        (np.abs(latitude) > 15) & (np.abs(latitude) <= 75) & (np.abs(known[given, 0]) <= 180)
    )
    if in_degrees.all():
        known[:, 0] *= np.cos(np.radians(latitude.mean()))
    if not given.all():
        centre, free = known[given].mean(axis=0), np.flatnonzero(~given)
        rows = sparse.csr_array(csgraph.laplacian(graph))[free]
        pull = -rows[:, np.flatnonzero(given)] @ (known[given] - centre)
        own = sparse.csc_matrix(rows[:, free] + 1e-6 * sparse.eye_array(len(free)))
        known[free] = centre + spsolve(own, pull).reshape(-1, 2)
    return _apart(known), True


def _point(geo: str | None) -> tuple[float, float]:
    try:
        x, y = json.loads(geo or "")["coordinates"][:2]
        return float(x), float(y)
    except (KeyError, TypeError, ValueError):
        return np.nan, np.nan


def _apart(points: Floats) -> Floats:
    """Buses at one place, as in a substation, are spread on a small spiral."""
    step = (np.ptp(points, axis=0).max() or 1.0) * min(0.2 / len(points) ** 0.5, 0.05)
    pairs = KDTree(points).query_pairs(step / 4, output_type="ndarray").reshape(-1, 2)
    first = np.arange(len(points))
    np.minimum.at(first, pairs[:, 1], pairs[:, 0])
    turn = pd.Series(first).groupby(first).cumcount().to_numpy()
    turn = turn + (turn == 0) * (first != np.arange(len(points)))
    angle = 2.4 * turn
    return points + step * np.sqrt(turn)[:, None] * np.c_[np.cos(angle), np.sin(angle)]


def _by_stress(graph: sparse.csr_array) -> Floats:
    """Distances that match the counts of branches, to each bus's near neighbours and to some far
    pivots. See Ortmann, Klimenta and Brandes, "A Sparse Stress Model". pandapower's own layouts
    need igraph or Graphviz, and networkx's are too slow for thousands of buses."""
    count = graph.shape[0]
    if count < 3:
        return np.c_[np.arange(count), np.zeros(count)]
    island = csgraph.connected_components(graph, directed=False)[1]
    firsts = np.unique(island, return_index=True)[1]
    ties = np.full(len(firsts) - 1, _ISLAND_GAP), (firsts[1:], 0 * firsts[1:])
    whole = sparse.csr_matrix(graph + sparse.csr_array(ties, shape=graph.shape))
    # An older SciPy takes only these.
    whole.indices, whole.indptr = whole.indices.astype(np.int32), whole.indptr.astype(np.int32)
    pivots, found, nearest = [], [], np.full(count, np.inf)
    for _ in range(min(_PIVOTS, count)):
        pivots.append(int(nearest.argmax()))
        found.append(csgraph.dijkstra(whole, False, pivots[-1]))
        nearest = np.minimum(nearest, found[-1])
    far = np.array(found).T
    points = _first_guess(far)
    near = sparse.coo_array((graph @ graph > 0) + 2.0 * graph)
    near_length = np.where(near.data >= 2, 1.0, 2.0) * (near.row != near.col)
    near_weight = (count > _PIVOTS) * (near_length > 0) / near_length.clip(1) ** 2
    # A pivot stands for all the buses that are nearest to it.
    weight = np.bincount(far.argmin(axis=1), minlength=len(pivots)) * (far > 0) / far.clip(1) ** 2
    weight *= np.minimum(far / (2 * nearest.max() + 1), 1.0) ** 2
    total = weight.sum(axis=1) + np.bincount(near.row, near_weight, count)
    for _ in range(_ROUNDS):
        apart = points[:, None] - points[pivots]
        wanted = (weight * (points[pivots] + far * apart / np.abs(apart).clip(1e-9))).sum(axis=1)
        apart = points[near.row] - points[near.col]
        pull = near_weight * (points[near.col] + near_length * apart / np.abs(apart).clip(1e-9))
        wanted += np.bincount(near.row, pull.real, count) + 1j * np.bincount(
            near.row, pull.imag, count
        )
        points = 0.15 * points + 0.85 * wanted / total
    return np.c_[points.real, points.imag]


def _first_guess(far: Floats) -> np.ndarray:
    """Classical scaling of the distances to the pivots, as complex numbers."""
    squares = far**2
    centred = squares - squares.mean(axis=0) - squares.mean(axis=1)[:, None] + squares.mean()
    axes = centred @ np.linalg.eigh(centred.T @ centred)[1][:, ::-1][:, :2]
    axes *= np.where(axes[np.abs(axes).argmax(axis=0), [0, 1]] < 0, -1, 1)
    points = (axes @ [1, 1j]) * far.max() / (np.ptp(axes, axis=0).max() or 1.0)
    return points + 0.1 * np.random.default_rng(0).normal(size=(len(far), 2)) @ [1, 1j]
