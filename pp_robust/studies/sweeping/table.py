"""The runs of a sweep as one table."""

from collections.abc import Mapping

import pandas as pd

from pp_robust.studies.folder import Tables

_LAST = ("infeasible_period", "infeasible_mw", "cause", "notes")
_FLAGS = ("robust", "path_robust", "secure")


def tidy(runs: Mapping[int, Tables]) -> pd.DataFrame:
    """In the order of the grid: `point`, its keys, `status`, the figures, and any cause."""
    order = sorted(runs)
    points, rows = ([_row(runs[number][name]) for number in order] for name in ("point", "head"))
    items = dict.fromkeys((name for row in rows for name in row if name.endswith("_amount")), 0.0)
    # In a market that cleared without some item, nobody pays it.
    rows = [row | (items | row if "cost" in row else {}) for row in rows]
    keys, heads = pd.DataFrame(points, order), pd.DataFrame(rows, order)
    heads = heads.reindex(columns=[*heads.columns.difference(_LAST, sort=False), *_LAST])
    figures = heads.drop(columns=["status", *_LAST])
    for name in set(_FLAGS) & set(figures):
        figures[name] = figures[name].eq(True)
    if any("rows" in own for own in runs.values()):
        parts = {n: runs[n]["rows"] for n in order if len(runs[n].get("rows", ()))}
        empty = next(own["rows"] for own in runs.values() if "rows" in own)
        figures = pd.concat(parts).droplevel(1) if parts else empty
    elif "cost" not in figures:
        figures.insert(0, "cost", float("nan"))
    front, back = keys.join(heads["status"]), heads[list(_LAST)]
    # A result table may have a column of its own with one of these names.
    taken = {"point", *front, *back}
    figures = figures.rename(columns=lambda name: f"result_{name}" if name in taken else name)
    return front.join(figures).join(back).rename_axis("point").reset_index()


def _row(table: pd.DataFrame) -> dict[str, object]:
    return {str(name): column.iloc[0] for name, column in table.items()}
