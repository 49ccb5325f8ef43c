"""The operating points to check: the schedule, or a deviation and its re-dispatch."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from pandapower import pandapowerNet

from pp_robust.analysis.ac.least_movement import LeastMovement
from pp_robust.analysis.redispatch import redispatch
from pp_robust.results.read_back import by_labels, cleared_model
from pp_robust_converters.arrays import Floats
from pp_robust_converters.errors import InputError
from pp_robust_converters.model import Labels, MarketModel
from pp_robust_converters.store.frames import frame_elements, frame_values
from pp_robust_converters.store.schema import PRODUCERS

Changes = dict[tuple[str, int], float]


@dataclass(frozen=True)
class State:
    """`changes` are MW on top of the schedule, in each element's own sign.

    `turned` is the DC change of angle, in degrees, by bus.
    """

    period: int
    point: int = 0
    changes: Changes = field(default_factory=dict)
    unanswered_mw: float = 0.0
    turned: pd.Series | None = None


def worst_states(
    net: pandapowerNet, tables: dict[str, pd.DataFrame], periods: list[int]
) -> Iterator[State]:
    market = cleared_model(net, tables)
    if "p_worst_mw" in tables["unit"]:
        yield from _scenario(market, tables, periods)
        return
    points = tables["worst_point"][tables["worst_point"]["period"].isin(periods)]
    if not len(points):
        raise InputError(
            "The result has no worst point in these periods: only one with a price is kept, and "
            "only by the day-ahead market. Give a deviation of your own with load= or sgen=."
        )
    response = LeastMovement(market, tables)
    for (period, point), rows in points.groupby(["period", "point"]):
        deviation = rows.set_index(["et", "element"])["deviation_mw"].to_dict()
        yield _state(market, int(period), int(point), *response.to(period, deviation))


def observed_states(
    net: pandapowerNet,
    tables: dict[str, pd.DataFrame],
    periods: list[int],
    frames: Mapping[str, pd.DataFrame],
) -> Iterator[State]:
    """A stored policy responds if there is one, and else the least movement within the reserves."""
    run, market = tables["run"].iloc[0], cleared_model(net, tables)
    if run["market"] in ("security", "worst_case"):
        raise InputError(
            f"The {run['market'].replace('_', '-')} market holds no reserve for a deviation of "
            "your own. Leave load and sgen out."
        )
    columns: dict[tuple[str, int], Floats] = {}
    for et, frame in frames.items():
        if not isinstance(frame, pd.DataFrame) or not max(periods) < len(frame) <= market.periods:
            raise InputError(f"Give {et} as a DataFrame with a row for each period, from period 0.")
        keys = [(et, element) for element in frame_elements(frame, net[et], et)]
        columns |= zip(keys, frame_values(frame, f"the {et} deviations").T, strict=True)
    response = LeastMovement(market, tables)
    response.check(columns)
    moved = redispatch(net, **frames) if run.get("ramping") == "robust" else None
    for period in periods:
        deviation = {key: float(values[period]) for key, values in columns.items()}
        if moved is None:
            yield _state(market, period, 0, *response.to(period, deviation))
        else:
            change = by_labels(moved.unit, market.units, "change_mw", market.periods)[period]
            changes = deviation | _keyed(market.units, change)
            yield _state(market, period, 0, changes, abs(float(moved.unanswered_mw[period])))


def _scenario(
    market: MarketModel, tables: dict[str, pd.DataFrame], periods: list[int]
) -> Iterator[State]:
    """The worst-case market stores both its scenario and the dispatch for it."""
    unit = tables["unit"].assign(move=tables["unit"]["p_worst_mw"] - tables["unit"]["p_mw"])
    moves = np.nan_to_num(by_labels(unit, market.units, "move", market.periods))
    deviation = by_labels(tables["uncertainty"], market.sources, "deviation_mw", market.periods)
    deviation *= market.source_units < 0
    for period in periods:
        changes = _keyed(market.sources, deviation[period]) | _keyed(market.units, moves[period])
        yield _state(
            market, period, 0, changes, float(tables["period"]["uncovered_mw"].iloc[period])
        )


def _state(
    market: MarketModel, period: int, point: int, changes: Changes, unanswered_mw: float
) -> State:
    network = market.network.at(period)
    nodes = {
        own.key(at): own.node[at]
        for own in (market.units, market.demands)
        for at in range(len(own))
    }
    moved = np.zeros((1, network.nodes))
    for key, mw in changes.items():
        moved[0, nodes[key]] += mw if key[0] in PRODUCERS else -mw
    turned = np.degrees(network.angles(moved) - network.angles(0 * moved))[0]
    by_bus = pd.Series(turned[network.bus_node], network.buses)
    return State(period, point, changes, unanswered_mw, by_bus)


def _keyed(labels: Labels, values: Floats) -> Changes:
    return {labels.key(at): float(value) for at, value in enumerate(values)}
