"""Small steps of each element from its dispatch: what they gain, and what restricts them."""

from collections.abc import Mapping

import numpy as np
from scipy import sparse

from pp_robust.verification.facts.award_limits import AwardLimit, Variable
from pp_robust.verification.facts.case import WAYS, Case
from pp_robust.verification.facts.storage import Storage, read_storage
from pp_robust_converters.arrays import Flags, Floats, Ints

# The variables, each of periods by elements.
MORE, LESS, MORE_UP, LESS_UP, MORE_DOWN, LESS_DOWN, ENERGY = range(7)
# Then, for each product: more and less of it while running, and while off.
AWARDS = ENERGY + 1
RESERVE = {"up": (MORE_UP, LESS_UP), "down": (MORE_DOWN, LESS_DOWN)}

_PAIRS: dict[Variable, tuple[int, int]] = {
    "p": (MORE, LESS),
    "up": RESERVE["up"],
    "down": RESERVE["down"],
}
_Term = tuple[int, int, Floats | float]


class Steps:
    """A limit within `near` MW counts as reached. No row restricts the `loose` elements.

    `toll` is how far a price may be off, and `doubt` how far a marginal cost may.
    """

    def __init__(self, case: Case, near: float, loose: Flags | bool = False) -> None:
        self.near, self.loose = near, np.zeros(case.p.shape, bool) | loose
        self.idle_with_losses, self.doubt = np.zeros(case.p.shape, bool), np.zeros(case.p.shape)
        products = len(case.products.names) if case.products.exist else 0
        shape = (AWARDS + 4 * products, *case.p.shape)
        self.gain, self.toll, self.low, self.high = np.zeros((4, *shape))
        self.toll[:ENERGY] = self.toll[AWARDS:] = case.price_tolerance
        self.cyclic = np.zeros(case.p.shape[1], bool)  # whose first level is their last
        self._column = np.arange(self.gain.size).reshape(shape)
        self._entries: list[tuple[Floats, Ints, Ints]] = []
        self._rows = 0

    def restrict(self, where: Flags, terms: list[_Term]) -> None:
        """Rows: the sum of coefficient * variable, so many periods back, is at most 0."""
        where = where & ~self.loose
        period, element = np.nonzero(where)
        rows = self._rows + np.arange(len(period))
        self._rows += len(period)
        for variable, back, coefficient in terms:
            values = np.broadcast_to(coefficient, where.shape)[where]
            used = ((period >= back) | (self.cyclic[element] & (variable == ENERGY))) & (
                values != 0
            )
            columns = self._column[variable, period[used] - back, element[used]]
            self._entries.append((values[used], rows[used], columns))

    def matrix(self) -> sparse.csc_matrix:
        """The rows, over all variables."""
        entries = self._entries or [(np.zeros(0), np.zeros(0, np.int64), np.zeros(0, np.int64))]
        values, rows, columns = map(np.concatenate, zip(*entries, strict=True))
        return sparse.csc_matrix((values, (rows, columns)), (self._rows, self.gain.size))


def element_steps(
    case: Case,
    reserve_price: dict[str, Floats],
    premium: Floats | float,
    near: float,
    loose: Flags | bool = False,
) -> Steps:
    """`reserve_price` is what each element gets for a MW of reserve, "up" and "down". A MW of
    power is worth `premium` beyond the LMP."""
    storage = read_storage(case.inputs, case.elements)
    # No row states a storage's ramps and minimum powers.
    steps = Steps(case, near, loose | (storage.spread(storage.rigid, case.p) > 0))
    offer_power(case, steps, case.earned + premium)
    _offer_reserve(case, steps, reserve_price)
    _keep_rules(case, steps)
    keep_energy(case, steps, storage)
    _keep_limits(case, steps, case.with_reserves, case.path_limits, _PAIRS)
    if case.products.exist:
        offer_awards(case, steps, case.states_with_awards()[0], case.award_limits)
    return steps


def offer_awards(
    case: Case, steps: Steps, values: Mapping[Variable, Floats], limits: list[AwardLimit]
) -> None:
    products = case.products
    margin = products.paid - products.price
    pairs = dict(_PAIRS)
    for k, own in enumerate(margin):
        for at, state in ((AWARDS + 4 * k, "running"), (AWARDS + 4 * k + 2, "idle")):
            pairs[state, k] = at, at + 1
            steps.gain[at], steps.gain[at + 1] = own, -own
            steps.high[at] = products.sellers
            steps.high[at + 1] = values[state, k] > steps.near
            steps.toll[at : at + 2] *= own != 0
    _keep_limits(case, steps, values, limits, pairs)


def _keep_limits(
    case: Case,
    steps: Steps,
    values: Mapping[Variable, Floats],
    limits: list[AwardLimit],
    pairs: Mapping[Variable, tuple[int, int]],
) -> None:
    for limit in limits:
        terms: list[_Term] = []
        for variable, back, coefficient in limit.terms:
            if variable == "energy":
                terms.append((ENERGY, back, case.hours * coefficient))
            else:
                more, less = pairs[variable]
                terms += [(more, back, coefficient), (less, back, -coefficient)]
        steps.restrict(limit.slack(values) <= steps.near, terms)


def offer_power(case: Case, steps: Steps, earned: Floats) -> None:
    elements, curves, p = case.elements, case.curves, case.p - case.bought
    margin = np.where(curves.exact, curves.margin, steps.near)
    served = np.where(case.sheddable, case.shortage_price, 0)
    free = (elements.chosen & elements.live & case.on | case.sheddable) & ~np.isnan(earned)
    low = np.where(case.sheddable, 0, elements.low)
    steps.gain[MORE] = np.where(free, earned + served - curves.slope(p + margin), 0)
    steps.gain[LESS] = np.where(free, curves.slope(p - margin) - earned - served, 0)
    steps.doubt = np.where(curves.exact, curves.slope(p + margin) - curves.slope(p - margin), 0)
    steps.high[MORE] = free & (elements.high - p > steps.near)
    steps.high[LESS] = free & (p - low > steps.near)


def _offer_reserve(case: Case, steps: Steps, price: dict[str, Floats]) -> None:
    running = case.elements.producing & case.on
    for way in WAYS:
        more, less = RESERVE[way]
        margin = price[way] - case.reserve_cost[way]
        steps.gain[more], steps.gain[less] = margin, -margin
        steps.high[more] = running
        steps.high[less] = running & (case.reach[way] > steps.near)
        # Without this, giving up a worthless reserve would add to the toll on power.
        steps.toll[[more, less]] *= margin != 0


def _keep_rules(case: Case, steps: Steps) -> None:
    for rule in case.rules:
        headroom = rule.headroom(case.p)
        terms: list[_Term] = [(MORE, 0, rule.now), (LESS, 0, -rule.now)]
        terms += [(MORE, 1, rule.before), (LESS, 1, -rule.before)]
        if rule.reserve:
            more, less = RESERVE[rule.reserve]
            headroom = headroom - case.reach[rule.reserve]
            terms += [(more, 0, 1), (less, 0, -1)]
        steps.restrict((headroom <= steps.near) & case.elements.producing, terms)


def keep_energy(case: Case, steps: Steps, storage: Storage) -> None:
    columns = storage.columns
    p, energy = case.p[:, columns], case.energy[:, columns]
    stored, drawn = np.zeros((2, *case.p.shape))
    stored[:, columns] = np.where(p < -steps.near, storage.discharging, storage.charging)
    drawn[:, columns] = np.where(p > steps.near, storage.charging, storage.discharging)
    steps.cyclic[columns], steps.gain[ENERGY, -1, columns] = storage.cyclic, storage.value
    kept, spill = (
        storage.spread(storage.kept**case.hours, case.p),
        storage.spill(p, energy, case.hours),
    )
    terms: list[_Term] = [(ENERGY, 0, 1), (ENERGY, 1, -kept), (MORE, 0, -stored), (LESS, 0, drawn)]
    for sign, left in ((1, spill), (-1, storage.inflow - spill)):
        held = storage.spread((left <= steps.near) | (storage.inflow == 0), case.p) > 0
        steps.restrict(held, [(kind, back, sign * value) for kind, back, value in terms])
    steps.low[ENERGY][:, columns] = np.where(energy - storage.least > steps.near, -np.inf, 0)
    steps.high[ENERGY][:, columns] = np.where(storage.most - energy > steps.near, np.inf, 0)
    steps.idle_with_losses = stored != drawn
