"""The tables of reserve products: by requirement, and by seller."""

from dataclasses import replace

import numpy as np
import pandas as pd

from pp_robust.outcome import Awards, Clearing
from pp_robust.results.frames import long
from pp_robust_converters.arrays import Floats
from pp_robust_converters.model import MarketModel
from pp_robust_converters.model.products import Products


def product_tables(market: MarketModel, clearing: Clearing) -> dict[str, pd.DataFrame]:
    """Where requirements without a product are held as products, their table is among these."""
    products, awards = market.products, clearing.dispatch.awards
    if products is None or awards is None:
        return {}
    kinds, required = products.kinds, products.required
    duals, plain = np.asarray(clearing.prices.products), kinds.plain[required.product]
    labels = {
        "element": required.element,
        "product": kinds.name[required.product],
        "zone": np.array([own or None for own in required.zone], object),
    }
    values = {
        "required_mw": required.mw,
        "held_mw": required.held(awards.mw),
        "short_mw": awards.short,
        "shadow_price": duals,
        # One more MW in a zone is none more for the system.
        "price": duals @ required.stacked,
    }
    tables = {"award": _award_table(market, products, awards, duals)}
    if not plain.all():
        tables["product"] = long(
            market.periods,
            {name: own[~plain] for name, own in labels.items()},
            {name: own[:, ~plain] for name, own in values.items()},
        )
    if plain.any():
        columns = {}
        for way in ("up", "down"):
            own = plain & kinds.of(way)[required.product]
            columns[f"{way}_mw"] = required.mw[:, own]
            columns[f"{way}_price"] = duals[:, own]
            columns[f"{way}_short_mw"] = awards.short[:, own]
        tables["reserve"] = long(market.periods, {"element": required.element[own]}, columns)
    return tables


def with_plain_awards(market: MarketModel, clearing: Clearing) -> Clearing:
    """A unit's reported reserve includes what it holds for the requirements without a product."""
    products, dispatch = market.products, clearing.dispatch
    if products is None or dispatch.awards is None:
        return clearing
    kinds = products.kinds
    up, down = (
        dispatch.awards.mw[kinds.plain & kinds.of(way)].sum(axis=0) for way in ("up", "down")
    )
    held = replace(
        dispatch, reserve_up=dispatch.reserve_up + up, reserve_down=dispatch.reserve_down + down
    )
    details = clearing.details
    if products.regulation.ranged.any():
        state = np.where(products.regulation.ranged, dispatch.awards.regulating, np.nan)
        details = replace(details, unit=details.unit | {"regulating": state})
    return replace(clearing, dispatch=held, details=details)


def _award_table(
    market: MarketModel, products: Products, awards: Awards, duals: Floats
) -> pd.DataFrame:
    """A row for each unit and each product that it offers in some period."""
    offers = products.offers
    unit, k = np.nonzero(((offers.most > 0) | (offers.offline > 0)).any(axis=1).T)
    price = products.required.award_prices(duals)
    values = {
        "mw": awards.mw,
        "offline_mw": awards.idle,
        "price": price,
        "offer_price": offers.price,
        "revenue": market.hours * price * awards.mw,
    }
    labels = {name: own[unit] for name, own in market.units.columns.items()}
    labels["product"] = products.kinds.name[k]
    return long(market.periods, labels, {name: own[k, :, unit].T for name, own in values.items()})
