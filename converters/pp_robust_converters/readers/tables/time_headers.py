"""What a column's header says about time."""

import re
from collections.abc import Iterable

from pp_robust_converters.readers.tables.dates import zone_seconds
from pp_robust_converters.readers.tables.sheet import Cell, slug
from pp_robust_converters.store.frames import label_text

START, END = "start", "end"

_WHOSE = r"(?:delivery|opr|oper|operating|trading|trade|settlement|market|dispatch|local)?"
_HOUR = r"(?:hour|hr|h|he|hb|stunde|heure|hora|ora)"
_PERIOD = r"(?:period|periode|periodo|interval|sp|ptu|isp|halfhour|quarterhour)"
# Columns of whole numbers, by their header without spaces.
_COUNTERS = {
    "year": _WHOSE + "(?:year|yr|jahr|année|año)",
    "month": _WHOSE + "(?:month|monat|mois|mes)",
    "day": _WHOSE + "(?:day|dayofmonth|tag|jour|día|dia)",
    "hour": _WHOSE + _HOUR + "(?:end|ending|beginning|start|starting|ofday)?(?:[ecmp][sp]t)?",
    "minute": "minute|min",
    "period": _WHOSE + _PERIOD + "(?:id|no|number)?",
}
_REPEAT_FLAGS = ("dstflag", "repeatedhourflag", "repeatedhour", "repeathourflag")
_OF_ISSUE = "update|publish|created|generated|evaluated|changed|issue|correction|forecastdatetime"
_STARTS = {"from", "von", "anfang", "hb", "début", "desde"}
_ENDS = {"end", "ended", "ending", "to", "until", "bis", "ende", "he", "fin", "hasta"}
# AEMO stamps the end of each interval, on Brisbane's clock, under these headers.
_AEMO = ("settlementdate", "intervaldatetime")
_AEMO_OTHERS = {"regionid", "totaldemand", "rrp", "duid"}
_ZONES = {
    "ept": "America/New_York",
    "cpt": "America/Chicago",
    "mpt": "America/Denver",
    "ppt": "America/Los_Angeles",
    "cest": "Europe/Brussels",
    "mesz": "Europe/Berlin",
    "eest": "Europe/Helsinki",
}
# These name the standard time, but ENTSO-E has used them for the changing clock too.
_LOOSE_ZONES = {"cet": "Europe/Brussels", "eet": "Europe/Helsinki", "wet": "Europe/Lisbon"}
_MONTH_FIRST = {"ptid", "nyiso", "ercot", "operday", "dstflag", "repeatedhourflag", "oprdt"}


def joined(header: Cell) -> str:
    return slug(header).replace("_", "")


def counter(header: Cell) -> str | None:
    """What a column of whole numbers counts: "year", "hour", "period" and so on."""
    for kind, form in _COUNTERS.items():
        if re.fullmatch(form, joined(header)):
            return kind
    return None


def begins_with_hour(header: Cell) -> bool:
    return bool(re.fullmatch(_HOUR, slug(header).split("_")[0]))


def is_repeat_flag(header: Cell) -> bool:
    return joined(header) in _REPEAT_FLAGS


def is_of_issue(header: Cell) -> bool:
    """Whether the column tells when a row was published, and not when it holds."""
    return bool(re.search(_OF_ISSUE, joined(header)))


def side(header: Cell) -> str | None:
    """Whether the column gives the START or the END of each period, if its header says so."""
    words, text = _words(header), joined(header)
    if _STARTS.intersection(words) or re.search("start|begin", text):
        return START
    if _ENDS.intersection(words) or re.search("end(time|date)|(hour|interval|period)end", text):
        return END
    return END if text in ("deliveryhour", "oprhr") else None


def is_aemo(header: Cell, others: Iterable[Cell], timed: bool) -> bool:
    """Elexon's settlementDate is spelt as AEMO's stamps are, but it is never `timed`."""
    if joined(header) not in _AEMO:
        return False
    if _AEMO_OTHERS.intersection(map(joined, others)):
        return True
    return slug(header) in ("settlementdate", "interval_datetime") and timed


def header_zone(header: Cell) -> str | None:
    """The name of the time zone that the header gives its column."""
    words = _words(header)
    found = re.search(r"(?:UTC|GMT)(?: ?[+-]\d\d?(?::?\d\d)?)?", str(header).upper())
    if found and {"cest", "eest", "mesz", "bst"}.isdisjoint(words):
        hours, rest = divmod(zone_seconds(found[0]) or 0, 3600)
        if rest or not -12 <= hours <= 14:
            return None
        return f"Etc/GMT{-hours:+d}" if hours else "UTC"  # these names have the other sign
    if {"gmt", "bst"} <= set(words):
        return "Europe/London"
    if {"wet", "west"} <= set(words):
        return "Europe/Lisbon"
    return next((_ZONES[word] for word in words if word in _ZONES), None)


def loose_zone(header: Cell) -> str | None:
    return next((_LOOSE_ZONES[word] for word in _words(header) if word in _LOOSE_ZONES), None)


def customary_day_first(headers: Iterable[Cell], zones: Iterable[str | None]) -> bool | None:
    """The order of day and month, where headers or time zones show whose file it is."""
    headers = list(headers)
    regions = {zone.split("/")[0] for zone in zones if zone}
    if "America" in regions or _MONTH_FIRST.intersection(map(joined, headers)):
        return False
    if "Europe" in regions or any("mtu" in _words(header) for header in headers):
        return True
    return None


def _words(header: Cell) -> list[str]:
    """'HourEnding', 'hour_ending' and 'Hour Ending' have the same."""
    return slug(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", label_text(header))).split("_")
