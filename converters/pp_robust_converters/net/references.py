"""Keys in pp_robust's own tables, resolved to elements."""

from pp_robust_converters.net.elements import Elements
from pp_robust_converters.net.tables import Tables


def referred(tables: Tables, rows: Elements, column: str) -> list[tuple[str, int] | None]:
    """The table and index that each row's cell means, or None for an empty cell."""
    keys = rows.table.reindex(columns=[column])[column]
    known = keys.isna() | keys.isin(list(tables.owners))
    advice = "No element has that market_key; it was dropped. Drop the rows that name it."
    rows.require(known.to_numpy(), column, advice)
    return [tables.owners.get(key) for key in keys]
