"""Options that the chosen market does not read, and those whose default sets an input aside."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from pp_robust.options import OWN_OPTIONS, Options
from pp_robust_converters.errors import listing
from pp_robust_converters.model import MarketModel
from pp_robust_converters.model.security import Security
from pp_robust_converters.net.tables import Tables
from pp_robust_converters.store.confirmed import LOAD_RESERVE, is_confirmed
from pp_robust_converters.store.settings import read_options

_OF_THE_SET = ("budget", "uncertainty_scale", "wind_budget", "load_budget")


def option_notes(
    tables: Tables,
    model: MarketModel,
    options: Options,
    given: Mapping[str, Any],
    next_market: str | None,
) -> list[str]:
    stated = {**read_options(tables.net), **given}
    stated = {name: value for name, value in stated.items() if value is not None}
    notes = []
    for market, names in OWN_OPTIONS.items():
        if market not in (options.market, next_market):
            advice = f"Clear with market='{market}', or store None with set_options."
            notes += unread_options(
                options, [own for own in names if own in stated and own not in options.own], advice
            )
    notes += idle_options(options, stated, len(model.sources) > 0)
    if options.market == "day_ahead" and stated.get("uplift") is False:
        notes.append("The option uplift is not read. The day-ahead market always pays it.")
    if model.security is not None and "generator_outage" not in stated:
        notes += _default_fractions(model, model.security)
    if model.co2 is None:
        notes += unread_options(options, ["co2_price"], "No unit has a co2_t_per_mwh. Give those.")
    if model.security is not None and "demand_reserve" not in stated:
        bids = model.security.bids
        unread = (bids.kind == "reserve") & (bids.demand >= 0)
        unread &= ~is_confirmed(tables.live("market_bid").table.loc[bids.element], LOAD_RESERVE)
        if unread.any():
            notes.append(
                f"The loads' reserve bids in net.market_bid ({listing(bids.name[unread])}) are not "
                "read. Give demand_reserve='bids', or 'service_security' to confirm."
            )
    return notes


def _default_fractions(model: MarketModel, security: Security) -> list[str]:
    """Where the shares of a lost unit are the paper's defaults too, nobody has chosen them."""
    lost = np.unique([unit for own in security.contingencies for unit in own.units]).astype(int)
    unstated = np.isnan(security.generation_share[:, lost] + security.reserve_share[:, lost])
    names = ["{} {}".format(*model.units.key(unit)) for unit in lost[unstated.any(axis=0)]]
    if not names:
        return []
    return [
        "Use generator_outage='exact' for the outages of "
        f"{listing(names)}: the net does not give their outage_generation_share and "
        "outage_reserve_share. The default, 'fractions', then takes a guessed share of all "
        "generation from the lost unit's bus, which can shed load and multiply the cost and the "
        "prices. Give 'fractions' to confirm the paper's model."
    ]


def idle_options(options: Options, stated: Mapping[str, Any], uncertain: bool) -> list[str]:
    """This market's options that have nothing to act on."""
    own = OWN_OPTIONS[options.market]
    # A 0 asks for no uncertainty, and gets it.
    of_set = [name for name in _OF_THE_SET if stated.get(name)]
    of_set = [name for name in of_set if name in own or not name.endswith("_budget")]
    notes = []
    if options.market == "security":
        notes += unread_options(options, of_set, "The security market clears the forecast.")
    elif not uncertain:
        advice = "No load or sgen is uncertain. Give one an uncertainty_mw."
        notes += unread_options(options, of_set, advice)
    elif options.market == "worst_case" and None not in (options.wind_budget, options.load_budget):
        advice = "wind_budget and load_budget replace it."
        notes += unread_options(options, {"budget"} & set(stated), advice)
    if options.market == "real_time" and options.ramping == "frp":
        advice = "The ramping product has no policy. Give ramping='robust'."
        notes += unread_options(options, ("policy_memory", "reserve_pricing"), advice)
    return notes


def unread_options(options: Options, names: Iterable[str], advice: str) -> list[str]:
    """A sentence on those that are not at their default."""
    names = [name for name in names if getattr(options, name) != getattr(Options, name)]
    if not names:
        return []
    subject = f"option {names[0]} is" if len(names) == 1 else f"options {', '.join(names)} are"
    return [f"The {subject} not read. {advice}"]
