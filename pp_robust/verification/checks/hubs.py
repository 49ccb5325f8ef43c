"""The prices of hubs and zones against those of their buses."""

import numpy as np

from pp_robust.verification.facts.case import Case
from pp_robust.verification.facts.hubs import hub_weights
from pp_robust.verification.facts.products import as_words, words
from pp_robust.verification.facts.stored import Sheet, numbers
from pp_robust.verification.report import Labels, Log
from pp_robust.verification.tolerances import MW
from pp_robust_converters.arrays import Floats, Objects


def check_hubs(case: Case, log: Log) -> str:
    names, weights = hub_weights(case.inputs)
    every = np.broadcast_to(weights, (case.periods, *weights.shape))
    _check_means(case, log, "hub", "name", names, every)
    if not len(case.stored.table("zone")):
        return f"{len(names)} hub(s) against their buses" if len(names) else ""
    of_bus, loads = words(case.inputs, "bus", "zone"), case.inputs.table("res_market_load")
    zones = np.array(sorted(set(of_bus) - {""}), object)
    # As on the net, where a load's power includes its bids.
    drawn, bus = (
        np.zeros(case.lmp.shape),
        case.inputs.table("bus").index.get_indexer(numbers(loads, "bus")),
    )
    np.add.at(drawn, (numbers(loads, "period").astype(int), bus), numbers(loads, "p_mw").clip(0))
    inside = zones[:, None] == of_bus
    load = drawn[:, None] * inside
    mw = load.sum(axis=2, keepdims=True)
    weight = np.where(mw > 0, load, inside & ~np.isnan(case.lmp)[:, None])
    sheet = _check_means(
        case, log, "zone", "zone", zones, weight / weight.sum(axis=2, keepdims=True)
    )
    labels = Labels.of("zone", np.arange(len(zones)))
    log.differs("hub_price", "load_mw", sheet.required("load_mw"), mw[..., 0], MW, labels)
    return f"{len(names)} hub(s) and {len(zones)} zones against their buses"


def _check_means(
    case: Case, log: Log, table: str, key: str, names: Objects, weights: Floats
) -> Sheet:
    """`weights` is periods by names by buses."""
    labels, rows = Labels.of(table, np.arange(len(names))), case.stored.table(table)
    if len(rows):
        rows = rows.assign(**{key: as_words(rows[key])})
    sheet = case.stored.sheet(table, case.periods, labels, {key: names}, table=rows)
    for column in map(str, case.stored.table("bus") if len(names) else ()):
        if column.startswith(("lmp", "ulmp", "ump")) and column != "lmp_side":
            price = case.bus_sheet.optional(column)[:, None]
            mean = np.where(weights == 0, 0, weights * price).sum(axis=2)
            log.differs(
                "hub_price", column, sheet.optional(column), mean, case.price_tolerance, labels
            )
    return sheet
