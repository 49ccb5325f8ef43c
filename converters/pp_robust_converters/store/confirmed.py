"""The column `market_confirmed`: for each row, what is as intended and so needs no warning."""

import numpy as np
import pandas as pd

from pp_robust_converters.arrays import Flags

COLUMN = "market_confirmed"

# `committed` came from a market that weighed the start-up costs and minimum times.
COMMITMENT = "commitment"
# The row is from an OPF case, whose one period has no use for its start-up data and ramps.
SINGLE_PERIOD = "single_period"
# The default start-up and shut-down ramps are those of the data's source.
SWITCHING_RAMPS = "switching_ramps"
# The emergency limit came with the data, whether or not outages are secured.
EMERGENCY_LIMIT = "emergency_limit"
# A load's reserve bid is meant for demand_reserve="bids" alone.
LOAD_RESERVE = "load_reserve"
# The limits on the angle difference came with the data, whether or not they are kept.
ANGLE_LIMITS = "angle_limits"


def confirm(table: pd.DataFrame, word: str, rows: pd.Index | None = None) -> None:
    """Add the word to these rows, by default all, in place."""
    wanted = ~is_confirmed(table, word) & table.index.isin(table.index if rows is None else rows)
    if wanted.any():
        cells = [
            ",".join([*words, word] if add else words) or None
            for words, add in zip(_words(table), wanted, strict=True)
        ]
        table[COLUMN] = pd.Series(cells, table.index, object)


def is_confirmed(table: pd.DataFrame, word: str) -> Flags:
    if COLUMN not in table:
        return np.zeros(len(table), bool)
    return np.array([word in words for words in _words(table)], bool)


def _words(table: pd.DataFrame) -> list[list[str]]:
    cells = table[COLUMN].tolist() if COLUMN in table else [None] * len(table)
    return [cell.replace(",", " ").split() if isinstance(cell, str) else [] for cell in cells]
