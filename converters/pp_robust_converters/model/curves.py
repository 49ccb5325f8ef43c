"""Cost curves built from steps, and changes to curves."""

from collections.abc import Sequence

import numpy as np

from pp_robust_converters.arrays import Floats, joined
from pp_robust_converters.model import Costs
from pp_robust_converters.model.chords import padded


def stepped(mw: Floats, price: Floats) -> Costs:
    """One unit's curve from periods by steps, stacked from 0 MW. Those without a price come first,
    at no cost, and then the others from the cheapest up."""
    scheduled = (mw * np.isnan(price)).sum(axis=1, keepdims=True)
    mw = mw * ~np.isnan(price)
    price = np.nan_to_num(np.where(np.isnan(price), np.fmin.reduce(price, axis=1)[:, None], price))
    order = np.argsort(price, axis=1, kind="stable")
    mw, price = (np.take_along_axis(values, order, axis=1) for values in (mw, price))
    intercept = (mw * price).cumsum(axis=1) - price * (scheduled + mw.cumsum(axis=1))
    return Costs(price.T[:, :, None], intercept.T[:, :, None], np.zeros((len(mw), 1)))


def with_lines(costs: Costs, count: int) -> Costs:
    return Costs(padded(costs.slope, count), padded(costs.intercept, count), costs.quadratic)


def side_by_side(curves: Sequence[Costs]) -> Costs:
    count = max(len(own.slope) for own in curves)
    return joined([with_lines(own, count) for own in curves])


def with_kink(costs: Costs, above: Floats, below: Floats) -> Costs:
    """Each MW above 0 costs `above` more, and each below it `below`. Their sum is not negative."""
    at_zero = costs.intercept.argmax(axis=0)
    line = np.arange(len(costs.slope) + 1)[:, None, None]
    right = line > at_zero
    slope, intercept = (
        np.take_along_axis(own, line - right, axis=0) for own in (costs.slope, costs.intercept)
    )
    return Costs(slope + np.where(right, above, -below), intercept, costs.quadratic)
