"""One element's best plan at the prices, by an LP over its whole range, with commitment given."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from pp_robust.solving.threads import linprog
from pp_robust.verification.day_ahead.case import DayAhead
from pp_robust.verification.facts.award_limits import award_values
from pp_robust.verification.facts.case import WAYS
from pp_robust_converters.arrays import Floats

# The LP's variables, each with a value for every period.
_P, _UP, _DOWN, _COST, _IN, _OUT, _LEVEL = range(7)
_FAR_MW = 1e3  # stands for no limit
_SAMPLES = 12

_Row = tuple[dict[int, sparse.spmatrix], Floats]


class Responses:
    """`worth` is what each element earns for a MW of power, of reserve up and of reserve down."""

    def __init__(self, case: DayAhead, worth: list[Floats]) -> None:
        self._case, self._worth = case, worth
        # Not by diagonals, whose sum fails in SciPy 1.13 where there is one period.
        self._now, self._before = (sparse.eye(case.periods, k=k, format="csr") for k in (0, -1))
        p, low, high = case.traded, case.traded_low, case.traded_high
        running = case.on & ~np.isnan(worth[0])
        self._low = np.where(running, np.clip(low, p - _FAR_MW, p), p)
        self._high = np.where(running, np.clip(high, p, p + _FAR_MW), p)
        margin = case.curves.margin
        shares = (np.arange(_SAMPLES) + 0.5) / _SAMPLES
        points = [
            p - margin,
            p + margin,
            *(self._low + s * (self._high - self._low) for s in shares),
        ]
        self._slopes = np.array([case.curves.slope(x) for x in points])
        self._intercepts = np.array([case.curves.value(x) for x in points]) - self._slopes * points

    def gain(self, column: int, assured: bool) -> tuple[float, int]:
        """Money per hour beyond the prices' tolerance, and the period that changes most.

        The LP's cost lies below the curve, so that any gainful first step shows. With `assured`,
        the gain is instead what that plan would really bring.
        """
        case, periods = self._case, self._case.periods
        slopes, intercepts = self._lines(column)
        now, worth = np.zeros((2, _LEVEL + 1, periods))
        now[:_COST] = [own[:, column] for own in (case.traded, *case.reach.values())]
        worth[:_COST] = np.nan_to_num([own[:, column] for own in self._worth])
        worth[_COST], worth[_LEVEL] = -1, case.level_price[:, column]
        now[_LEVEL] = np.nan_to_num(case.energy[:, column])
        endless = np.isinf(now)
        now[endless] = 0
        low, high = np.zeros((2, *now.shape))
        low[_P], high[_P] = self._low[:, column], self._high[:, column]
        low[_COST], high[_COST] = -np.inf, np.inf
        high[_UP:_COST] = (now[_UP:_COST] + _FAR_MW) * ~endless[_UP:_COST]
        lines = zip(slopes, intercepts, strict=True)
        rows: list[_Row] = [({_P: sparse.diags(s), _COST: -self._now}, -b) for s, b in lines]
        rows += self._producer(column) if case.elements.producing[column] else self._drawer(column)
        if column in case.storage.columns:
            rows += self._storage(column, worth, low, high)
        rows += self._beside_awards(column)
        best = _solved(rows, worth, low, high)
        for plan in (now, best):
            plan[_COST] = (slopes * plan[_P] + intercepts).max(axis=0)
            if assured and not case.bids.bidder[column]:
                plan[_COST] = case.curves.of(column).value(plan[_P, :, None])[:, 0]
        moved = np.abs(best - now)[:_COST] * ((worth != 0)[:_COST] | [[True], [False], [False]])
        toll = (moved * case.price_tolerance[:, 0]).sum()
        return float((worth * (best - now)).sum() - toll), int(moved.sum(axis=0).argmax())

    def _lines(self, column: int) -> tuple[Floats, Floats]:
        """Lines by periods, on or below the cost."""
        bids = self._case.bids
        if not bids.bidder[column]:
            return self._slopes[..., column], self._intercepts[..., column]
        # The bids' value is the least, over prices, of the bill and the surplus at that price.
        price, mw = bids.price[:, bids.load == column], bids.mw[:, bids.load == column]
        tried = np.nan_to_num(price).T
        surplus = (np.nan_to_num(price - tried[..., None]).clip(0) * mw).sum(axis=2)
        return -tried, tried * bids.low[:, column] - surplus

    def _producer(self, column: int) -> Iterator[_Row]:
        for rule in self._case.rules:
            terms = {_P: rule.now * self._now + rule.before * self._before}
            if rule.reserve:
                terms[_UP + WAYS.index(rule.reserve)] = self._now
            yield terms, rule.bound[:, column]

    def _beside_awards(self, column: int) -> Iterator[_Row]:
        """The awards of reserve products stay as they are."""
        case, kinds = self._case, {"p": _P, "up": _UP, "down": _DOWN, "energy": _LEVEL}
        for limit in (*case.award_limits, *case.path_limits):
            terms: dict[int, sparse.spmatrix] = {}
            for variable, back, coefficient in limit.terms:
                if isinstance(variable, str) and back < case.periods:
                    own = np.broadcast_to(coefficient, case.p.shape)[back:, column]
                    part = sparse.diags([own], [-back], self._now.shape, "csr")
                    terms[kinds[variable]] = terms.get(kinds[variable], 0 * self._now) + part
            if terms and np.isfinite(limit.bound[:, column]).any():
                yield terms, limit.slack(award_values(case))[:, column]

    def _drawer(self, column: int) -> Iterator[_Row]:
        case, now = self._case, self._now
        yield {_P: -now, _UP: now}, -case.traded_low[:, column]
        yield {_P: now, _DOWN: now}, case.traded_high[:, column]
        yield {_UP: now}, case.offered["up"][:, column]
        yield {_DOWN: now}, case.offered["down"][:, column]

    def _storage(self, column: int, worth: Floats, low: Floats, high: Floats) -> list[_Row]:
        """Its rows. Also sets the bounds of its own variables."""
        case, store, now, before = self._case, self._case.storage, self._now, self._before
        at = int(np.flatnonzero(store.columns == column)[0])
        fills, drains = case.hours * store.charging[:, at], case.hours * store.discharging[:, at]
        low[_LEVEL], high[_LEVEL] = store.least[:, at], store.most[:, at]
        high[_IN], high[_OUT] = high[_P].clip(0), (-low[_P]).clip(0)
        # Where wasting energy could pay, the direction is part of the commitment.
        earns = worth[_P] - self._slopes[..., column].min(axis=0)
        tempted = (earns > 0) | (worth[_DOWN] > 0) | (worth[_LEVEL] < 0) | (low[_P] > 0)
        if (drains > fills).any() and (tempted.any() or store.must_shed[at]):
            high[_IN] *= (case.p[:, column] > 0) | (drains == fills)
            high[_OUT] *= (case.p[:, column] < 0) | (drains == fills)
        if store.rigid[at]:
            low[_P] = high[_P] = case.p[:, column]
        worth[_LEVEL, -1] += store.value[at] / case.hours
        kept, inflow = store.kept[:, at] ** case.hours, case.hours * store.inflow[:, at]
        if store.cyclic[at]:
            before = before + sparse.eye(case.periods, k=case.periods - 1, format="csr")
        carried, zero = sparse.diags(kept) @ before, np.zeros(case.periods)
        first = np.eye(case.periods)[0] * kept[0] * np.nan_to_num(store.initial[at])
        into, out = sparse.diags(fills), sparse.diags(drains)
        rows: list[_Row] = []
        for sign, spilled in ((1, 0), (-1, 1)):
            level = {_LEVEL: now - carried, _IN: -into, _OUT: out}
            bound = sign * (first + inflow * (1 - spilled))
            rows.append(({key: sign * own for key, own in level.items()}, bound))
            rows.append(({_P: sign * now, _IN: -sign * now, _OUT: sign * now}, zero))
        lowest, most = store.lowest[:, at], store.highest[:, at]
        if case.storage_rule == "horizon":
            so_far = sparse.csr_matrix(np.tri(case.periods) * drains)
            return [
                *rows,
                ({_UP: so_far, _LEVEL: -now}, -lowest),
                ({_DOWN: so_far, _LEVEL: now}, most),
            ]
        for rate in (into, out):
            rows.append(({_UP: rate, _P: -rate, _LEVEL: -carried}, first + inflow - lowest))
        headroom = np.where(case.offered["down"][:, column] > 0, most - first, np.inf)
        return [*rows, ({_DOWN: into, _P: into, _LEVEL: carried}, headroom)]


def _solved(rows: list[_Row], worth: Floats, low: Floats, high: Floats) -> Floats:
    none = sparse.csr_matrix((worth.shape[1],) * 2)
    blocks = [[terms.get(kind, none) for kind in range(len(worth))] for terms, _ in rows]
    matrix, bound = sparse.bmat(blocks, "csr"), np.concatenate([own for _, own in rows])
    kept, bounds = np.isfinite(bound), np.column_stack([low.ravel(), high.ravel()])
    solved = linprog(-worth.ravel(), matrix[kept], bound[kept], bounds=bounds)
    if not solved.success:
        raise RuntimeError(solved.message)
    return solved.x.reshape(worth.shape)
