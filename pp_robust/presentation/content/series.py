"""The numbers behind the charts: prices, dispatch, commitment, reserves and money."""

import numpy as np
import pandas as pd

from pp_robust.presentation.content.colours import COLOURS
from pp_robust.presentation.content.scene import Scene
from pp_robust.results.elements import Names
from pp_robust_converters.errors import InputError, suggest
from pp_robust_converters.store.schema import PRODUCERS

PRICED = 1e-6  # a smaller shadow price is rounding


def price_columns(bus: pd.DataFrame) -> list[str]:
    """The columns that hold a price in this result."""
    named = bus.filter(regex=r"^(day_ahead_)?(u?lmp|ump)|price").columns
    return [name for name in named if bus[name].notna().any()]


def price_table(scene: Scene, column: str) -> pd.DataFrame:
    """Buses by periods."""
    bus = scene.tables["bus"]
    if column not in (known := price_columns(bus)):
        raise InputError(f"This result has no price {column!r}. {suggest(column, known)}")
    return bus.pivot(index="bus", columns="period", values=column).astype(float)


def priced_branches(branch: pd.DataFrame) -> pd.DataFrame:
    """The rows in which a limit binds, before or after an outage."""
    return branch[(branch.filter(like="shadow_price") > PRICED).any(axis=1)]


def injections(scene: Scene) -> pd.DataFrame:
    """The rows of the units, with `mw` positive where they feed in."""
    rows = scene.tables["unit"]
    rows = rows[rows["et"] != "dcline"]
    return rows.assign(mw=rows["p_mw"] * np.where(rows["et"].isin(PRODUCERS), 1, -1))


def dispatch_groups(
    scene: Scene, names: Names, rows: pd.DataFrame, types_first: bool = False
) -> dict[str, pd.Series]:
    """MW by period: of each unit, or of each `type` where there are more units than colours."""
    mw = rows.pivot(index="period", columns=["et", "element"], values="mw")
    mw = mw.reindex(range(scene.periods)).fillna(0.0)
    mw = mw.loc[:, mw.abs().max() > 1e-9] if mw.shape[1] > 1 else mw
    groups, rest = [names(*key) for key in mw.columns], "units"
    types = scene.elements.set_index(["et", "element"])["type"].reindex(mw.columns)
    many = len(groups) > len(COLOURS) + 1
    if (many or types_first) and types.nunique() > 1:
        groups = [
            names.shown(own) if isinstance(own, str) else et for (et, _), own in types.items()
        ]
        rest = "types"
    mw = mw.T.groupby(np.array(groups, object)).sum().T
    mw = mw[mw.abs().sum().sort_values(ascending=False, kind="stable").index]
    if (more := mw.shape[1] - len(COLOURS)) > 1:
        others = mw.iloc[:, len(COLOURS) :].sum(axis=1)
        return {**mw.iloc[:, : len(COLOURS)], f"{more} other {rest}": others}
    return {**mw}


def states(scene: Scene, most: int) -> tuple[pd.DataFrame, str]:
    """Producers by periods, with those that switch first. Of over `most`, the rest are counted."""
    rows = scene.tables["unit"]
    rows = rows[rows["et"].isin(PRODUCERS)]
    on = rows.pivot(index=["et", "element"], columns="period", values="on").astype(float)
    share = on.mean(axis=1)
    switches = (share > 0) & (share < 1)
    on = on.loc[pd.DataFrame({"a": ~switches, "b": -share}).sort_values(["a", "b"]).index]
    if len(on) <= most or not switches.any():
        return on, ""
    rest = f"Not shown: {(share == 1).sum()} always on, {(share == 0).sum()} always off"
    return on.iloc[: switches.sum()], rest


def money_flows(scene: Scene) -> tuple[pd.Series, pd.Series, str]:
    """What is paid and received, by `et` and `item`, and a note on what has no price.

    Each account is netted over its periods, item by item."""
    ledger = scene.tables["settlement"]
    accounts = ledger.groupby(["et", "element", "item"])["amount"].sum()
    sides = []
    for own in (-accounts, accounts):
        own = own[own > 0].groupby(["et", "item"]).sum()
        sides.append(own[own >= 0.005].sort_values(ascending=False))
    unpriced = int(ledger["amount"].isna().sum())
    return sides[0], sides[1], f"Without {unpriced} amounts that have no price" * bool(unpriced)
