"""Columns and ledger items in a reader's words."""

import re

_TITLES = {
    "lmp_energy": "LMP, energy part",
    "lmp_congestion": "LMP, congestion part",
    "lmp_loss": "LMP, loss part",
    "ump_up": "UMP, upward",
    "ump_down": "UMP, downward",
    "lmp_load_zero_security": "LMP of load with no service security",
    "lmp_load_full_security": "LMP of firm load",
    "lmp_congestion_load_zero_security": "Congestion part for load with no service security",
    "day_ahead_lmp": "Day-ahead LMP",
    "et": "Table",
    "element": "Index",
    "source_et": "Source table",
    "source_element": "Source index",
    "p": "Power",
    "p_from": "Flow",
    "p_worst": "In the worst case",
    "va": "Angle",
}
_CAPITALS = re.compile(r"\b(u?lmp|ump|ftrs?|co2|mip|ac|mwh?)\b", re.IGNORECASE)
_UNITS = {
    "mw": "MW", "mwh": "MWh", "t": "t", "degree": "°", "percent": "%", "pu": "p.u.", "h": "h",
    "minutes": "min",
}  # fmt: skip
_PRICE = re.compile(r"^(day_ahead_)?(u?lmp(?!_side)|ump_)|(^|_)price(?!_unique)|^marginal_cost$")
_MONEY = re.compile(r"(^|_)(cost|bound|surplus|revenue|profit|uplift|amount|rent|total)$")
_ACCOUNTS = {
    "gen": "Gens",
    "sgen": "Sgens",
    "ext_grid": "External grids",
    "load": "Loads",
    "line": "Lines",
    "trafo": "Trafos",
    "dcline": "DC lines",
    "market_ftr": "FTRs",
    "market_bid": "Bids",
    "market_energy_limit": "Energy limits",
    "market_power_limit": "Power limits",
}


def title_of(column: str) -> str:
    text = _TITLES.get(column) or in_words(column)
    return text[:1].upper() + text[1:]


def in_words(name: str) -> str:
    text = name.replace("day_ahead", "day-ahead").replace("real_time", "real-time")
    text = _CAPITALS.sub(lambda found: found[0].upper(), text.replace("_", " "))
    return text.replace("FTRS", "FTRs").replace("MWH", "MWh")


def per_mwh(currency: str) -> str:
    return f"{currency}/MWh" if currency else "per MWh"


def header_of(column: str, currency: str) -> str:
    """With its unit, such as "Flow (MW)" for p_from_mw."""
    stem, _, last = column.rpartition("_")
    if stem and last in _UNITS:
        return f"{title_of(stem)} ({_UNITS[last]})"
    if _PRICE.search(column):
        return f"{title_of(column)} ({per_mwh(currency)})"
    money = currency and _MONEY.search(column) and column != "reserve_cost"
    return f"{title_of(column)} ({currency})" if money else title_of(column)


def account_group(et: str) -> str:
    return _ACCOUNTS.get(et) or title_of(et.removeprefix("market_"))
