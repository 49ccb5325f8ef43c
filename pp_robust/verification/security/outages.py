"""The base case and each outage with its corrective action, replayed."""

import numpy as np

from pp_robust.verification.checks.flows import check_flows, check_replayed
from pp_robust.verification.facts.angles import Angles
from pp_robust.verification.facts.contingencies import emergency_limit, read_contingencies
from pp_robust.verification.facts.grid import totals
from pp_robust.verification.facts.stored import numbers
from pp_robust.verification.report import Labels, Log
from pp_robust.verification.security.bounds import InjectionBounds, at_nodes
from pp_robust.verification.security.case import Security
from pp_robust.verification.security.remains import Remains, balanced_flows
from pp_robust.verification.tolerances import MW
from pp_robust_converters.arrays import Floats, Ints

_Key = tuple[str, int]


def check_base_case(case: Security, log: Log) -> str:
    if not case.lossy:
        return check_flows(case, log)
    grid, share = case.grid, _passing(case)
    loss = case.branch_sheet.required("loss_mw", case.topology.carrying)
    _check_line_losses(case, log, share, loss)
    ends = grid.node[grid.branches.start], grid.node[grid.branches.end]
    drawn = sum(totals(loss / 2, end, len(grid.node_island)) for end in ends)
    injection, flow, angle = at_nodes(case) - drawn, 0 * case.flow, 0 * case.angle
    lacking = np.zeros((case.periods, case.topology.islands))
    for periods, inputs, now in case.topology:
        angles = Angles(inputs, now, share)
        found = balanced_flows(angles, now, share, injection[periods])
        flow[periods], lacking[periods, : now.islands] = found
        by_node = np.degrees([angles.angles(own) for own in injection[periods]])
        angle[periods] = by_node[:, grid.node[: len(grid.buses)]]
    check_replayed(case, log, flow, angle, lacking)
    return "with the reported losses, on pandapower's branch data"


def _check_line_losses(case: Security, log: Log, share: Floats, loss: Floats) -> None:
    inputs, lines = case.inputs, case.grid.branches.labels.among("line")
    labels, carrying = case.grid.branches.labels[lines], case.grid.carrying[lines]
    r, x = inputs.static("line", "r_ohm_per_km"), inputs.static("line", "x_ohm_per_km")
    passing = 1 / (1 + (r / x) ** 2)
    log.differs("loss", "passing_share", share[None, lines], passing, 1e-9, labels, carrying)
    # A tangent lies below the loss at the reported flow, which is at most r times its square.
    volts = inputs.static("bus", "vn_kv")[inputs.buses("line", "from_bus")]
    ohm = r * inputs.static("line", "length_km") / inputs.static("line", "parallel")
    beyond = loss[:, lines] - ohm * (case.flow[:, lines] / volts) ** 2
    log.exceeds("loss", beyond, MW, labels, "loss_mw is {} MW too high")


def check_outages(case: Security, log: Log) -> str:
    outages = list(read_contingencies(case.inputs))
    names = np.array([name for name, _, _ in outages], object)
    labels, sheet = case.contingency_sheet(names)
    uncovered = sheet.required("uncovered_mw")
    log.differs("uncovered", "uncovered_mw", case.uncovered, uncovered.sum(axis=1), MW, None)
    claimed = case.secure or case.robust or np.isinf(case.penalty)
    log.exceeds(
        "uncovered", uncovered * claimed, MW, labels, "is {} MW short, which the run denies"
    )
    replay = _Replay(case)
    for at, (name, contingency_class, lost) in enumerate(outages):
        replay.check(log, name, contingency_class, lost, uncovered[:, at])
    if case.secure and case.emergency_violations:
        log.add("violation", "a limit is passed after an outage, but the run is called secure")
    how = f"{len(outages)} replayed on pandapower's branch data"
    if case.lossy:
        return f"{how}, with their losses"
    return f"{how}, and {len(replay.compared)} of them in rundcpp too"


class _Replay:
    """`rundcpp` is slow, so it confirms the power flow of the first outage of each kind."""

    def __init__(self, case: Security) -> None:
        self._case, self._bounds, self._actions = case, InjectionBounds(case), _Actions(case)
        self._limit = emergency_limit(case.inputs, case.grid.branches)
        self._share = _passing(case) if case.lossy else 1.0
        self._elements, self._branches = (
            _places(labels) for labels in (case.elements.labels, case.grid.branches.labels)
        )
        self._whole = [
            Remains(case, inputs, grid, np.zeros(0, np.int64), self._share)
            for _, inputs, grid in case.topology
        ]
        # Only losses are drawn at the star point of a trafo3w.
        grid = case.grid
        at_bus = np.isin(np.arange(len(grid.node_island)), grid.node[: len(grid.buses)])
        self._injects = at_bus | case.lossy
        self._kinds: set[object] = set()
        self.compared: set[str] = set()

    def check(
        self, log: Log, name: str, contingency_class: str, lost: set[_Key], uncovered: Floats
    ) -> None:
        case, (change, loss) = self._case, self._actions.of(name)
        failed = np.zeros(len(case.elements.labels), bool)
        failed[_found(self._elements, lost)] = True
        out, injection = _found(self._branches, lost), self._bounds.before + change
        net_change = (change - loss) * self._injects
        raised = self._limit + case.emergency_violations.get(name, 0.0)
        said = name.replace("{", "(").replace("}", ")")
        for at, (periods, inputs, grid) in enumerate(case.topology):
            left = Remains(case, inputs, grid, out, self._share) if len(out) else self._whole[at]
            own, after = log.in_periods(periods), left.grid
            least, most = self._bounds.after(failed, contingency_class, grid, after)
            beyond = np.maximum(injection - most, 0) + np.maximum(least - injection, 0)
            message = f"'{said}' needs {{}} MW that no unit or load holds"
            own.exceeds(
                "outage_action", (beyond.sum(axis=1) - uncovered)[periods], MW, None, message
            )

            flow, lacking = left.flows((self._bounds.before + net_change)[periods])
            first, branches = after.buses[after.references], grid.branches.labels
            message = f"after '{said}' its island is off by {{}} MW"
            own.exceeds("outage_balance", np.abs(lacking), MW, first, message)
            message = f"after '{said}' it is {{}} MW over its limit"
            own.exceeds("outage_overload", np.abs(flow) - raised[periods], MW, branches, message)

            if case.lossy or not after.islands or (at, left.kind) in self._kinds:
                continue
            self._kinds.add((at, left.kind))
            self.compared.add(name)
            their_flow, their_lack = left.in_rundcpp(periods, net_change[periods])
            message = f"after '{said}' rundcpp differs from the branch data by {{}} MW"
            own.exceeds("outage_flow", np.abs(their_flow - flow), MW, branches, message)
            own.exceeds("outage_balance", np.abs(their_lack - lacking), MW, first, message)


class _Actions:
    def __init__(self, case: Security) -> None:
        inputs, grid = case.inputs, case.grid
        table = case.stored.table("action").reindex(
            columns=["period", "contingency", "bus", "trafo3w", "change_mw", "loss_mw"]
        )
        bus = inputs.table("bus").index.get_indexer(table["bus"])
        star = inputs.table("trafo3w").index.get_indexer(table["trafo3w"].fillna(-1).astype(int))
        known = (bus >= 0) | (star >= 0)
        self._node = grid.node[np.where(bus >= 0, bus, len(grid.buses) + star)[known]]
        table = table[known]
        self._period = numbers(table, "period").astype(int)
        self._values = np.array([numbers(table, column) for column in ("change_mw", "loss_mw")])
        self._rows = table.groupby(table["contingency"].astype(str)).indices
        self._shape = 2, case.periods, len(grid.node_island)

    def of(self, name: str) -> Floats:
        """The change of injection and the loss, each of periods by nodes."""
        values, rows = np.zeros(self._shape), self._rows.get(name, [])
        for own, given in zip(values, self._values, strict=True):
            np.add.at(own, (self._period[rows], self._node[rows]), given[rows])
        return values


def _places(labels: Labels) -> dict[_Key, list[int]]:
    """A trafo3w has three."""
    places: dict[_Key, list[int]] = {}
    for at, key in enumerate(zip(labels.et, labels.element, strict=True)):
        places.setdefault(key, []).append(at)
    return places


def _found(places: dict[_Key, list[int]], keys: set[_Key]) -> Ints:
    return np.array([at for key in keys for at in places.get(key, [])], np.int64)


def _passing(case: Security) -> Floats:
    return np.where(
        case.grid.carrying, case.branch_sheet.required("passing_share", case.grid.carrying)[0], 1.0
    )
