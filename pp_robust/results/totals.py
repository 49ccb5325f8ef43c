"""Sums of money."""

import pandas as pd


def totals(table: pd.DataFrame, keys: list[str], column: str) -> pd.Series:
    """Sums that stay NaN where a part has no price."""
    groups = table.assign(unpriced=table[column].isna()).groupby(keys, sort=False)
    return groups[column].sum().mask(groups["unpriced"].any())
