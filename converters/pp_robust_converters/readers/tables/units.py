"""Units of measure in headers, and what turns their values into those of the net's columns."""

import re
from dataclasses import dataclass

from pp_robust_converters.readers.tables.sheet import Cell, Row
from pp_robust_converters.store.frames import label_text

_PREFIXES = {"": 1e-6, "k": 1e-3, "m": 1.0, "g": 1e3, "t": 1e6}
_POWER = re.compile(
    r"(?P<size>[kmgt]?)(?P<of>w|var)(?:e|el|(?P<hours>hr?)|/(?P<ramp>min|h))?"
    r"(?:/(?P<per>h|period|interval|\d+ ?min))?"
)
_PRICE = re.compile(r"(?P<money>[a-z]{1,5}|[a-z]{0,2}[^\w\s])/(?P<size>[km])w(?:hr?)?")
_CENTS = ("c", "ct", "cent", "cents", "p", "¢")
_BESIDE_UNITS = re.compile(r"|[-%h]|p\.?u\.?|units?|einheit|\[.*\]|\(\D*\)", re.IGNORECASE)
_BRACKETS = re.compile(r"\[([^\[\]]*)\]|\(([^()]*)\)")
_WORD = re.compile(
    r"(?:^|(?:[\s_]+in)?[\s_,:/(\[-]+|(?<=[a-z])(?=[kKMG]W))"
    r"((?i:(?:[^\w\s]/|(?:eur|usd|gbp|ct)(?:/|[ _]per[ _]))?"
    r"[kmg](?:w|var)(?:hr?)?(?:/h|/min)?))(?=$|[\s_,)\]])"
)


@dataclass(frozen=True)
class Unit:
    """`size` is in MW, Mvar, MWh or money per MWh. `per_period` is for an energy."""

    text: str
    kind: str
    size: float
    per_period: bool = False

    def scaled(self, value: float) -> float:
        """Division keeps 1234.5 kW at exactly 1.2345 MW."""
        return value * self.size if self.size >= 1 else value / round(1 / self.size)


def parse_unit(cell: Cell) -> Unit | None:
    """The unit that is the whole of a cell, with or without brackets."""
    text = str(cell).strip("[]() ")
    spelling = re.sub(r" ?/ ?|[ _]per[ _]", "/", text.lower().removeprefix("in "))
    if found := _POWER.fullmatch(spelling):
        size = _PREFIXES[found["size"]]
        if found["ramp"]:
            return Unit(text, "ramp", size * (60 if found["ramp"] == "min" else 1))
        # A bare W or var is more often west, or a variable.
        if found["size"] or found["hours"] or str(cell).startswith("["):
            kind = "power" if found["of"] == "w" else "reactive power"
            return Unit(text, kind, size, bool(found["hours"]) and found["per"] != "h")
    if found := _PRICE.fullmatch(spelling):
        size = (1000 if found["size"] == "k" else 1) / (100 if found["money"] in _CENTS else 1)
        return Unit(text, "price", size)
    return None


def split_unit(header: Cell) -> tuple[Unit | None, list[str]]:
    """A header's unit, and the names that are left of it: without the unit, and before it."""
    text = label_text(header)
    for found in (*_BRACKETS.finditer(text), *_WORD.finditer(text)):
        unit = parse_unit(found[0] if found.re is _BRACKETS else found[1])
        before, after = text[: found.start()].strip(), text[found.end() :].strip()
        if unit and (found.re is _BRACKETS or not is_rating(text)):
            return unit, [name for name in (f"{before} {after}".strip(), before) if name]
    return None, []


def is_rating(header: Cell) -> bool:
    """Whether a number stands before what could be the unit, as in the name 'Roof 10 kW'."""
    return bool(re.search(r"(?:^|[\s(\[])[\d.,]+ ?[kg]wh?\b", label_text(header), re.IGNORECASE))


def is_unit_row(row: Row, timed: bool = False) -> bool:
    """Whether the row gives the units of the columns, and no values.

    Dashes alone could be a period without values, unless the table's periods are `timed`.
    """
    others = [str(cell) for cell in row.cells if parse_unit(cell) is None]
    return (timed or len(others) < len(row.cells)) and all(map(_BESIDE_UNITS.fullmatch, others))


def hints_at_unit(header: Cell) -> bool:
    """Whether a header that gives no unit for certain may still be in another than MW."""
    form = r"(?:[kKG]W|MW[hH])(?![a-z]{2})|(?i:\b(?:kilo|giga)?watt|megawatt.?h)|\(W\)|_[wW]h?$"
    return is_rating(header) or bool(re.search(form, label_text(header)))


def column_kind(column: str) -> str | None:
    """What the net's column measures."""
    if column == "co2_t_per_mwh":
        return None
    if column in ("price", "cp1_eur_per_mw") or column.endswith("_per_mwh"):
        return "price"
    endings = {"mw": "power", "mvar": "reactive power", "mwh": "energy", "mw_per_h": "ramp"}
    return next((kind for end, kind in endings.items() if f"_{column}".endswith(f"_{end}")), None)
