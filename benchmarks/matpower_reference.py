"""A case's own matrices, DC flows and DC OPF cost, with no code from pp_robust."""

import re
import warnings
from pathlib import Path
from typing import Any

import clarabel
import numpy as np
import scipy.sparse as sp
from pypower import idx_brch as br
from pypower import idx_bus as bs
from pypower import idx_gen as gn
from pypower.api import ppoption, rundcpf

Case = dict[str, Any]


def read_case(path: Path) -> Case:
    """Enough of the format for the published cases, which are laid out alike."""
    text = re.sub(r"%.*", "", path.read_text(errors="replace"))
    case: Case = {"version": "2", "baseMVA": _cell(re.findall(r"baseMVA = (.*);", text)[0])}
    for name, body in re.findall(r"^mpc\.(\w+) = \[(.*?)\];", text, re.DOTALL | re.MULTILINE):
        rows = [row.split() for row in re.split("[;\n]", body) if row.strip()]
        case[name] = np.array([[_cell(cell) for cell in row] for row in rows])
    bus = case["bus"]
    if "(Vbase^2 / Sbase)" in text:
        case["branch"][:, [br.BR_R, br.BR_X]] *= case["baseMVA"] / bus[0, bs.BASE_KV] ** 2
    if "[PD, QD]) / 1e3" in text:
        bus[:, [bs.PD, bs.QD]] /= 1e3
    for factor in map(float, re.findall(r"^pf = (.*);", text, re.MULTILINE)):
        bus[:, [bs.PD, bs.QD]] = bus[:, [bs.PD]] * [factor, np.sqrt(1 - factor**2)]
    return case


def _cell(text: str) -> float:
    top, _, bottom = text.partition("/")
    root = re.fullmatch(r"sqrt\((.*)\)", bottom)
    return float(top) / (float(root[1]) ** 0.5 if root else float(bottom or 1))


def dc_flows(case: Case) -> np.ndarray:
    """PYPOWER's flow at each branch's from end. It has no dclines, so they become loads."""
    own = {name: case[name] for name in ("version", "baseMVA", "bus", "gen", "branch")}
    own["bus"] = bus = case["bus"].copy()
    for line in case.get("dcline", []):
        if line[2]:
            bus[bus[:, bs.BUS_I] == line[0], bs.PD] += line[3]
            bus[bus[:, bs.BUS_I] == line[1], bs.PD] -= line[3] * (1 - line[16]) - line[15]
    own["gen"] = np.pad(case["gen"], ((0, 0), (0, max(21 - case["gen"].shape[1], 0))))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return rundcpf(own, ppoption(VERBOSE=0, OUT_ALL=0))[0]["branch"][:, br.PF]


def dc_opf_cost(case: Case) -> float | None:
    """The least cost, or None if infeasible. Like the market, it has no angle limits.

    The variables are angles, then flows, outputs and dcline powers in per unit, then the cost of
    each generator with a piecewise curve.
    """
    base, bus = case["baseMVA"], case["bus"][case["bus"][:, bs.BUS_TYPE] != bs.NONE]
    numbers = bus[:, bs.BUS_I]
    on = (case["gen"][:, gn.GEN_STATUS] > 0) & np.isin(case["gen"][:, gn.GEN_BUS], numbers)
    gen, costs = case["gen"][on], case["gencost"][: len(on)][on]
    branch = _live(case["branch"], br.BR_STATUS, numbers)
    dcline = _live(case.get("dcline", np.empty((0, 17))), 2, numbers)
    sizes = [len(bus), len(branch), len(gen), len(dcline), int((costs[:, 0] == 1).sum())]
    identity, ends = sp.eye_array(sum(sizes), format="csr"), np.cumsum([0, *sizes])
    angle, flow, output, link, curve = (identity[ends[k] : ends[k + 1]] for k in range(5))

    def at(buses: np.ndarray) -> sp.csr_array:
        return sp.csr_array(numbers[:, None] == buses, dtype=float)

    leaving = at(branch[:, br.F_BUS]) - at(branch[:, br.T_BUS])
    reactance = branch[:, br.BR_X] * np.where(branch[:, br.TAP], branch[:, br.TAP], 1)
    arriving = at(dcline[:, 1]) @ sp.diags_array(1 - dcline[:, 16]) - at(dcline[:, 0])
    demand = bus[:, bs.PD] + bus[:, bs.GS] + at(dcline[:, 1]) @ dcline[:, 15]
    equal = [
        (at(gen[:, gn.GEN_BUS]) @ output + arriving @ link - leaving @ flow, demand / base),
        (leaving.T @ angle - sp.diags_array(reactance) @ flow, np.radians(branch[:, br.SHIFT])),
        (angle[[0]], np.zeros(1)),
    ]
    rate = np.where(branch[:, br.RATE_A], branch[:, br.RATE_A], np.inf)
    at_most = []
    for rows, low, high in (
        (flow, -rate, rate),
        (output, gen[:, gn.PMIN], gen[:, gn.PMAX]),
        (link, dcline[:, 9], dcline[:, 10]),
    ):
        equal.append((rows[low == high], low[low == high] / base))
        for sign, limit in ((1, high), (-1, low)):
            binds = np.isfinite(limit) & (low != high)
            at_most.append((sign * rows[binds], sign * limit[binds] / base))
    terms, segments = _costs(costs, base * output, base * curve)
    square = 2 * base**2 * output.T @ sp.diags_array(terms[:, 2]) @ output
    linear = base * (output.T @ terms[:, 1] + curve.sum(axis=0))
    cost = _minimum(square, linear, equal, at_most + segments)
    return None if cost is None else cost + terms[:, 0].sum()


def _live(links: np.ndarray, status: int, buses: np.ndarray) -> np.ndarray:
    return links[(links[:, status] > 0) & np.isin(links[:, :2], buses).all(axis=1)]


def _costs(costs: np.ndarray, mw: sp.csr_array, money: sp.csr_array) -> tuple[np.ndarray, list]:
    """Polynomial terms by rising degree, and a row for each piecewise segment."""
    terms, segments, curves = np.zeros((len(costs), 3)), [], 0
    for unit, row in enumerate(costs):
        count = int(row[3])
        if row[0] == 2:
            terms[unit, :count] = row[4 : 4 + count][::-1]
            continue
        x, y = row[4 : 4 + 2 * count].reshape(-1, 2).T
        for slope, x0, y0 in zip(np.diff(y) / np.diff(x), x, y, strict=False):
            segments.append((slope * mw[[unit]] - money[[curves]], [slope * x0 - y0]))
        curves += 1
    return terms, segments


def _minimum(square: Any, linear: np.ndarray, equal: list, at_most: list) -> float | None:
    rows, limits = zip(*equal, *at_most, strict=True)
    equalities = sum(len(limit) for _, limit in equal)
    limit = np.concatenate(limits)
    cones = [clarabel.ZeroConeT(equalities), clarabel.NonnegativeConeT(len(limit) - equalities)]
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    scale = max(np.abs(linear).max(), 1.0)
    square, matrix = sp.csc_matrix(square / scale), sp.csc_matrix(sp.vstack(rows))
    found = clarabel.DefaultSolver(square, linear / scale, matrix, limit, cones, settings).solve()
    if "PrimalInfeasible" in str(found.status):
        return None
    if str(found.status) != "Solved":
        raise RuntimeError(f"Clarabel ended with {found.status}")
    return found.obj_val * scale
