"""The table `net.market_set`: linear limits on deviations, S e <= h.

A row of the table is one term of one limit.
"""

import hashlib
import numbers
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from pandapower import pandapowerNet

from pp_robust_converters.arrays import Floats
from pp_robust_converters.errors import InputError, suggest
from pp_robust_converters.store.edits import all_or_nothing
from pp_robust_converters.store.keys import keys_for
from pp_robust_converters.store.settings import check_net, stamp

TABLE, EVERY_PERIOD = "market_set", -1
SOURCE_TABLES = ("load", "sgen")


def create_uncertainty_limit(
    net: pandapowerNet, et: str, elements: Sequence[int], max_mw: Any, min_mw: Any = None
) -> None:
    """Limit the sum of some elements' deviations in each period, for the real-time market.

    Parameters
    ----------
    net : pandapowerNet
        Changed in place.
    et : {"load", "sgen"}
        The elements' table. Deviations are in their own sign.
    elements : sequence of int
        Their indices.
    max_mw : float or sequence of float
        One bound, or one for each period; infinity is no bound.
    min_mw : float or sequence of float, optional
        The same from below. The default is `-max_mw`.

    Returns
    -------
    None

    Raises
    ------
    InputError
        If an element is unknown, or a bound is faulty.

    Examples
    --------
    >>> net = pp_robust.cases.three_bus()
    >>> pp_robust.create_uncertainty_limit(net, "load", [0, 1], 8.0)
    """
    most = _numbers(max_mw, "max_mw")
    least = -most if min_mw is None else _numbers(min_mw, "min_mw")
    if not isinstance(elements, Sequence | np.ndarray | pd.Index) or not len(elements):
        raise InputError(f"elements is {elements!r}. Give a list of indices in net.{et}.")
    limits = [
        ({(period if bounds.ndim else EVERY_PERIOD, et, own): sign for own in elements}, sign * mw)
        for sign, bounds in ((1.0, most), (-1.0, least))
        for period, mw in enumerate(bounds.ravel())
    ]
    _add(net, limits)


def create_uncertainty_rows(net: pandapowerNet, S: pd.DataFrame, h: Any) -> None:
    """Require S e <= h of the deviations e, for the real-time market.

    Parameters
    ----------
    net : pandapowerNet
        Changed in place.
    S : DataFrame
        A row for each inequality. Its columns are labelled (period, et, element), so a row may span
        periods. Deviations are in MW and in the elements' own sign.
    h : float or sequence of float
        The bound of each row, in MW.

    Returns
    -------
    None

    Raises
    ------
    InputError
        If a label is faulty, or `h` does not fit `S`.

    Examples
    --------
    >>> net = pp_robust.cases.three_bus()
    >>> step = pd.DataFrame({(1, "load", 0): [-1.0], (2, "load", 0): [1.0]})
    >>> pp_robust.create_uncertainty_rows(net, step, [5.0])
    """
    labelled = isinstance(S, pd.DataFrame) and all(
        isinstance(label, tuple) and len(label) == 3 for label in S.columns
    )
    if not labelled or not S.columns.is_unique or S.empty:
        raise InputError("S must be a DataFrame with one column for each (period, et, element).")
    for period, _, _ in S.columns:
        if not isinstance(period, numbers.Integral) or int(period) < 0:
            raise InputError(f"S has a column for period {period!r}. Count periods from 0.")
    weights, bounds = _numbers(S.to_numpy().ravel(), "S").reshape(S.shape), _numbers(h, "h")
    if bounds.shape != (len(S),) or np.isinf(weights).any():
        raise InputError(
            f"Give finite numbers in S, and one bound in h for each of its {len(S)} rows."
        )
    rows = (dict(zip(S.columns, row, strict=True)) for row in weights)
    _add(net, list(zip(rows, bounds, strict=True)))


def drop_uncertainty_limits(net: pandapowerNet) -> None:
    """Remove all that `create_uncertainty_limit` and `create_uncertainty_rows` added.

    Parameters
    ----------
    net : pandapowerNet
        Changed in place.

    Returns
    -------
    None

    Raises
    ------
    InputError
        If `net` is no pandapower net.

    Examples
    --------
    >>> pp_robust.drop_uncertainty_limits(pp_robust.cases.three_bus())
    """
    check_net(net)
    net.pop(TABLE, None)


def _add(net: pandapowerNet, limits: Sequence[tuple[dict[Any, float], float]]) -> None:
    check_net(net)
    rows = []
    with all_or_nothing(net):
        named = {(et, element) for terms, _ in limits for _, et, element in terms}
        keys = {own: source_key(net, *own) for own in sorted(named, key=str)}
        for terms, bound in limits:
            if bound < 0:
                raise InputError(
                    f"A limit misses the forecast by {-bound:g} MW, so the set is empty or does "
                    "not hold the forecast. Give bounds that allow a deviation of 0."
                )
            own = [
                (int(t), keys[et, element], float(w)) for (t, et, element), w in terms.items() if w
            ]
            # Named by content, so that the limits of two merged nets cannot collide.
            name = "limit." + hashlib.sha256(repr((own, float(bound))).encode()).hexdigest()[:12]
            rows += [(name, *term, float(bound)) for term in own if bound < np.inf]
        new = pd.DataFrame(rows, columns=["limit", "period", "source", "weight", "bound_mw"])
        parts = [part for part in (net.get(TABLE, new[:0]), new) if len(part)] or [new]
        net[TABLE] = pd.concat(parts).drop_duplicates(ignore_index=True)
        stamp(net)


def source_key(net: pandapowerNet, et: str, label: object) -> str:
    if et not in SOURCE_TABLES:
        raise InputError(f"The table '{et}' cannot be uncertain. {suggest(et, SOURCE_TABLES)}")
    return keys_for(net, et, [label], "The uncertain element")[0]


def _numbers(given: Any, name: str) -> Floats:
    try:
        values = np.asarray(given, float)
    except (TypeError, ValueError):
        values = np.array(np.nan)
    if values.ndim > 1 or not values.size or np.isnan(values).any():
        raise InputError(f"{name} holds something that is not a number. Give numbers only.")
    return values
