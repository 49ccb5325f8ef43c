"""No unit gains by leaving its dispatch at the prices, with commitment fixed (Section II-E).

Each unit's problem is convex, so it is enough to look for a gainful first step. One LP finds the
best step of at most 1 MW for all units; only the limits that a unit has reached restrict it.
"""

import numpy as np
from scipy import sparse

from pp_robust.highs_threads import linprog
from pp_robust.verification.facts.case import WAYS, Case
from pp_robust.verification.facts.storage import Storage, read_storage
from pp_robust.verification.report import Log
from pp_robust.verification.tolerances import AT_LIMIT_MW, QUADRATIC_MW
from pp_robust_converters.arrays import Flags, Floats, Ints

# The LP's variables, each of periods by elements.
_MORE, _LESS, _MORE_UP, _LESS_UP, _MORE_DOWN, _LESS_DOWN, _ENERGY = range(7)
_RESERVE = {"up": (_MORE_UP, _LESS_UP), "down": (_MORE_DOWN, _LESS_DOWN)}
_LEAST_GAIN = 1e-6

_Term = tuple[int, int, Floats | float]


def check_equilibrium(
    case: Case,
    log: Log,
    reserve_price: dict[str, Floats],
    premium: Floats | float = 0.0,
    apart: Flags | bool = False,
) -> None:
    """`reserve_price` is what each element gets for a MW of reserve, "up" and "down".

    A MW of power is worth `premium` beyond the LMP. Elements set `apart` are checked elsewhere.
    """
    steps = _Steps(case)
    _offer_power(case, steps, case.earned + premium)
    _offer_reserve(case, steps, reserve_price)
    _keep_rules(case, steps)
    _keep_energy(case, steps, read_storage(case.inputs, case.elements))
    steps.low, steps.high = (np.where(apart, 0, own) for own in (steps.low, steps.high))
    step = steps.best()
    # The toll on each step forgives errors in the prices up to their tolerance.
    beyond = ((steps.gain - steps.toll) * step).sum(axis=(0, 1))
    gain = (steps.gain * step).sum(axis=0)
    labels = case.elements.labels
    for column in np.flatnonzero(beyond > _LEAST_GAIN):
        period, amount = int(gain[:, column].argmax()), gain[:, column].sum()
        message = f"would gain {amount:.6g} per MWh by leaving its dispatch at these prices"
        log.add("equilibrium", message, period, labels.et[column], labels.element[column], amount)


class _Steps:
    def __init__(self, case: Case) -> None:
        shape = (_ENERGY + 1, *case.p.shape)
        self.gain, self.toll, self.low, self.high = np.zeros((4, *shape))
        self.toll[:_ENERGY] = case.price_tolerance
        self._column = np.arange(self.gain.size).reshape(shape)
        self._entries: list[tuple[Floats, Ints, Ints]] = []
        self._rows = 0

    def restrict(self, where: Flags, terms: list[_Term]) -> None:
        """Rows: the sum of coefficient * variable, so many periods back, is at most 0."""
        period, element = np.nonzero(where)
        rows = self._rows + np.arange(len(period))
        self._rows += len(period)
        for variable, back, coefficient in terms:
            values = np.broadcast_to(coefficient, where.shape)[where]
            used = (period >= back) & (values != 0)
            columns = self._column[variable, period[used] - back, element[used]]
            self._entries.append((values[used], rows[used], columns))

    def best(self) -> Floats:
        step, free = np.zeros(self.gain.size), (self.high > self.low).ravel()
        if free.any():
            values, rows, columns = map(np.concatenate, zip(*self._entries, strict=True))
            matrix = sparse.csc_matrix((values, (rows, columns)), (self._rows, step.size))
            bounds = np.column_stack([self.low.ravel(), self.high.ravel()])[free]
            loss = (self.toll - self.gain).ravel()[free]
            solved = linprog(loss, matrix[:, free], np.zeros(self._rows), bounds=bounds)
            if not solved.success:
                raise RuntimeError(solved.message)
            step[free] = solved.x
        return step.reshape(self.gain.shape)


def _offer_power(case: Case, steps: _Steps, earned: Floats) -> None:
    elements, curves, p = case.elements, case.curves, case.p - case.bought
    margin = np.where(curves.exact, QUADRATIC_MW, AT_LIMIT_MW)
    served = np.where(case.sheddable, case.shortage_price, 0)
    free = (elements.chosen & elements.live & case.on | case.sheddable) & ~np.isnan(earned)
    low = np.where(case.sheddable, 0, elements.low)
    steps.gain[_MORE] = np.where(free, earned + served - curves.slope(p + margin), 0)
    steps.gain[_LESS] = np.where(free, curves.slope(p - margin) - earned - served, 0)
    steps.high[_MORE] = free & (elements.high - p > AT_LIMIT_MW)
    steps.high[_LESS] = free & (p - low > AT_LIMIT_MW)


def _offer_reserve(case: Case, steps: _Steps, price: dict[str, Floats]) -> None:
    running = case.elements.producing & case.on
    for way in WAYS:
        more, less = _RESERVE[way]
        steps.gain[more], steps.gain[less] = price[way], -price[way]
        steps.high[more] = running
        steps.high[less] = running & (case.reach[way] > AT_LIMIT_MW)
        # Without this, giving up a worthless reserve would add to the toll on power.
        steps.toll[[more, less]] *= price[way] != 0


def _keep_rules(case: Case, steps: _Steps) -> None:
    for rule in case.rules:
        room = rule.room(case.p)
        terms: list[_Term] = [(_MORE, 0, rule.now), (_LESS, 0, -rule.now)]
        terms += [(_MORE, 1, rule.before), (_LESS, 1, -rule.before)]
        if rule.reserve:
            more, less = _RESERVE[rule.reserve]
            room = room - case.reach[rule.reserve]
            terms += [(more, 0, 1), (less, 0, -1)]
        steps.restrict((room <= AT_LIMIT_MW) & case.elements.producing, terms)


def _keep_energy(case: Case, steps: _Steps, storage: Storage) -> None:
    columns = storage.columns
    p, energy = case.p[:, columns], case.energy[:, columns]
    stored, drawn = np.zeros((2, *case.p.shape))
    stored[:, columns] = np.where(p < -AT_LIMIT_MW, storage.discharging, storage.charging)
    drawn[:, columns] = np.where(p > AT_LIMIT_MW, storage.charging, storage.discharging)
    terms: list[_Term] = [(_ENERGY, 0, 1), (_ENERGY, 1, -1), (_MORE, 0, -stored), (_LESS, 0, drawn)]
    for sign in (1, -1):
        steps.restrict(stored > 0, [(kind, back, sign * value) for kind, back, value in terms])
    steps.low[_ENERGY][:, columns] = np.where(energy - storage.least > AT_LIMIT_MW, -np.inf, 0)
    steps.high[_ENERGY][:, columns] = np.where(storage.most - energy > AT_LIMIT_MW, np.inf, 0)
    # Where wasting energy could pay, an idle storage's direction is part of its commitment.
    tempted = ((steps.gain[_MORE] > 0) | (case.elements.low > 0)).any(axis=0)
    steps.high[_MORE : _LESS + 1, (stored != drawn) & tempted] = 0
