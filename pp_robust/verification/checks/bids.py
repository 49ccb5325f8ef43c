"""Offers and virtual bids: what each is reported to clear, and at what price."""

import numpy as np

from pp_robust.verification import tolerances
from pp_robust.verification.facts.case import Case
from pp_robust.verification.facts.elements import TABLES
from pp_robust.verification.facts.offers import read_offers
from pp_robust.verification.facts.virtual import VIRTUAL
from pp_robust.verification.report import Log
from pp_robust.verification.tolerances import MW


def check_bids(case: Case, log: Log) -> str:
    inputs, elements, labels = case.inputs, case.elements, case.inputs.labels(["market_bid"])
    owner, offers = np.full(len(labels), -1), read_offers(inputs)
    virtual = inputs.table("market_bid").index.get_indexer(inputs.table(VIRTUAL).index)
    owner[virtual] = np.flatnonzero(elements.labels.among(VIRTUAL))
    for unit, offer in offers.items():
        owner[offer.bids] = unit
    own = owner >= 0
    sheet = case.stored.sheet("bid", case.periods, labels, {"element": labels.element}, own)
    cleared, bid = sheet.required("cleared_mw"), inputs.varying("market_bid", "price")
    mw = inputs.varying("market_bid", "mw")
    outside = np.maximum(-cleared, cleared - mw)
    log.exceeds("bid", outside, MW, labels, "cleared_mw is {} MW out of range", own)
    for unit in np.unique(owner[own]):
        at = owner == unit
        total, power = cleared[:, at].sum(axis=1, keepdims=True), np.abs(case.p[:, [unit]])
        log.differs(
            "bid", "the sum of its bids", total, power, MW, elements.labels[np.array([unit])]
        )
        rank = np.nan_to_num(bid[:, at], nan=-np.inf)
        waiting = np.where(cleared[:, at] < mw[:, at] - MW, rank, np.inf).min(axis=1)
        ahead = (cleared[:, at] > MW) & (rank > waiting[:, None])
        log.flag("bid", ahead, labels[at], "clears before a cheaper bid of its unit")
    if "bid_mw" in case.stored.table("load") and inputs.market in ("worst_case", "real_time"):
        loads = elements.labels.among("load")
        left = case.element_sheet("load", loads).required("bid_mw")
        log.differs("bid", "bid_mw beyond its bids", left, 0, MW, elements.labels[loads])

    sells = inputs.table("market_bid")["kind"].isin(["generation", "virtual_supply"]).to_numpy()
    lmp = np.where(elements.live[owner], case.lmp[:, elements.bus[owner]], np.nan)
    if inputs.market == "security":
        lmp = case.bus_sheet.optional("lmp_load_full_security")[:, elements.bus[owner]]
    co2 = inputs.co2_price * inputs.varying(TABLES, "co2_t_per_mwh", 0)[:, owner]
    margin = np.where(sells, lmp - bid - co2, bid - lmp)
    surplus = np.where(cleared > 1e-9, case.hours * cleared * margin, 0)
    listed = own & (
        inputs.present(TABLES)[owner] & ~np.isnan(sheet.optional("price")) | (cleared > MW)
    )
    for column, expected in (("price", lmp), ("bid_price", bid), ("surplus", surplus)):
        reported, tolerance = sheet.optional(column), tolerances.money(expected)
        log.differs("bid_price", column, reported, expected, tolerance, labels, listed)
    return "each offer and virtual bid against its unit's power and its bus's price"
