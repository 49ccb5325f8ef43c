"""The linear limits on deviations, as rows over periods and sources."""

import numpy as np
import pandas as pd
from scipy import sparse

from pp_robust_converters.arrays import Flags
from pp_robust_converters.model import SetRows, Sources
from pp_robust_converters.net.elements import Elements
from pp_robust_converters.net.references import referred
from pp_robust_converters.net.tables import Tables
from pp_robust_converters.store.set_rows import EVERY_PERIOD, TABLE

_ADVICE = "Call drop_uncertainty_limits, and create the limits again."


def read_terms(tables: Tables) -> pd.DataFrame:
    """A row for each term of each limit in each period: row, period, et, element, weight, bound."""
    stored = tables.all(TABLE)
    stored.use()
    if not len(stored):
        return no_terms()
    terms = stored.table.reindex(columns=["limit", "source"]).assign(
        period=stored.number("period", least=EVERY_PERIOD).astype(np.int64),
        weight=stored.number("weight"),
        bound=stored.number("bound_mw", least=0),
    )
    advice = f"The profiles have only {tables.periods} periods, counted from 0. {_ADVICE}"
    stored.require(terms["period"].to_numpy() < tables.periods, "period", advice)
    found = pd.DataFrame(referred(tables, stored, "source"), terms.index, ["et", "element"])
    terms = terms.join(found).drop_duplicates()
    every = terms[terms["period"] == EVERY_PERIOD]
    copies = [every.assign(period=t, limit=every["limit"] + f".{t}") for t in range(tables.periods)]
    terms = pd.concat([terms.drop(every.index), *copies])
    return terms.assign(row=pd.factorize(terms["limit"])[0])


def no_terms() -> pd.DataFrame:
    return pd.DataFrame(columns=["row", "period", "et", "element", "weight", "bound"])


def named_in(terms: pd.DataFrame, elements: Elements, periods: int) -> Flags:
    """Periods by elements: whether some limit has a term for it."""
    own = terms[terms["et"] == elements.et]
    found = pd.Index(elements.index).get_indexer(own["element"])
    named = np.zeros((periods, len(elements)), bool)
    named[own["period"].to_numpy(np.int64)[found >= 0], found[found >= 0]] = True
    return named


def set_rows(terms: pd.DataFrame, sources: Sources, scale: float) -> SetRows:
    """An element that is no source, such as one out of service, does not deviate."""
    periods, count = sources.above.shape
    keys = pd.MultiIndex.from_arrays([terms["et"], terms["element"]])
    source = pd.MultiIndex.from_arrays([sources.et, sources.element]).get_indexer(keys)
    terms, source = terms[source >= 0], source[source >= 0]
    _, first, row = np.unique(
        terms["row"].to_numpy(np.int64), return_index=True, return_inverse=True
    )
    column = terms["period"].to_numpy(np.int64) * count + source
    entries = terms["weight"].to_numpy(float) * sources.sign[source], (row, column)
    weights = sparse.csr_array(entries, shape=(len(first), periods * count))
    return SetRows(weights, scale * terms["bound"].to_numpy(float)[first])
