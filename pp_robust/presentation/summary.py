"""A result on one screen."""

import pandas as pd

from pp_robust.presentation.names import printable
from pp_robust.results.elements import Names
from pp_robust.results.result import Result
from pp_robust_converters.store.results import PREFIX
from pp_robust_converters.store.schema import PRODUCERS

_ROWS = 8
_BUS_PRICES = (
    "lmp",
    "ulmp",
    "ump_up",
    "ump_down",
    "ramp_up_price",
    "capacity_up_price",
    "lmp_load_zero_security",
    "lmp_load_full_security",
)


def summary(result: Result) -> str:
    parts = [repr(result), *_peak(result), *_means(result), _money(result)]
    return "\n\n".join(parts)


def _peak(result: Result) -> list[str]:
    """The settled period with the most load: largest units, extreme prices and binding branches."""
    load = result.load.groupby("period")["p_mw"].sum()
    load = load[load.index <= result.settlement["period"].max()]
    period = int(load.idxmax()) if len(load) else 0
    unit, bus, branch = (
        own[own["period"] == period] for own in (result.unit, result.bus, result.branch)
    )
    unit = unit[unit["on"] & unit["et"].isin(PRODUCERS)]
    bus = bus.dropna(subset="lmp")
    if len(bus) > _ROWS:
        bus = pd.concat([bus.nsmallest(_ROWS // 2, "lmp"), bus.nlargest(_ROWS // 2, "lmp")])
    prices = [name for name in _BUS_PRICES if name in bus and bus[name].notna().any()]
    branch, names = branch[branch["shadow_price"] > 1e-6], Names(result.elements)
    unit = unit.assign(unit=names.of(unit["et"], unit["element"]), bus=names.of("bus", unit["bus"]))
    bus = bus.drop_duplicates("bus")
    bus = bus.assign(bus=names.of("bus", bus["bus"]))
    keys = branch["et"], branch["element"], branch["side"]
    branch = branch.assign(branch=list(map(names.branch, *keys)))
    return [
        f"Period {period}, with the most load ({load.get(period, 0.0):,.1f} MW)",
        _table(
            unit.nlargest(_ROWS, "p_mw"),
            len(unit),
            "unit bus p_mw reserve_up_mw reserve_down_mw",
        ),
        _table(bus, result.bus["bus"].nunique(), " ".join(["bus", *prices])),
        _table(
            branch.nlargest(_ROWS, "shadow_price"),
            len(branch),
            "branch p_from_mw limit_mw shadow_price",
        )
        if len(branch)
        else "  No branch limit binds.",
        *_flowgates(result, names, period),
    ]


def _flowgates(result: Result, names: Names, period: int) -> list[str]:
    found = []
    for name, columns in (("interface", "name p_mw"), ("angle_limit", "branch angle_degree")):
        rows = result.tables.get(PREFIX + name)
        if rows is not None:
            rows = rows[(rows["period"] == period) & (rows["shadow_price"] > 1e-6)]
            shown = rows.nlargest(_ROWS, "shadow_price")
            if name == "angle_limit":
                shown = shown.assign(branch=names.of(shown["et"], shown["element"]))
            found += [_table(shown, len(rows), f"{columns} shadow_price")] * (len(rows) > 0)
    return found


def _means(result: Result) -> list[str]:
    """Of the reserve products and the hubs, where there are any."""
    parts = []
    for table, title, keys, columns in (
        ("product", "Reserve products", ["product", "zone"], ["required_mw", "short_mw", "price"]),
        ("hub", "Hubs", ["name"], ["lmp", "lmp_congestion", "lmp_loss"]),
    ):
        if hasattr(result, table):
            rows = getattr(result, table).fillna({"zone": ""})
            means = rows.groupby(keys, sort=False)[columns].mean().reset_index()
            text = _table(means.head(2 * _ROWS), len(means), " ".join(means.columns))
            parts.append(f"{title}, as means over the periods\n\n{text}")
    return parts


def _money(result: Result) -> str:
    ledger = result.settlement
    sides = ledger.assign(
        paid=0.0 - ledger["amount"].clip(upper=0), received=ledger["amount"].clip(lower=0)
    )
    totals = sides.groupby("item", sort=False)[["paid", "received"]].sum().reset_index()
    return f"Settlement in total\n\n{_table(totals, len(totals), 'item paid received')}"


def _table(rows: pd.DataFrame, total: int, columns: str) -> str:
    text = rows[columns.split()].to_string(index=False, na_rep="-", float_format="{:,.2f}".format)
    lines = printable(text).splitlines() if len(rows) else []
    if total > len(rows):
        lines.append(f"({total - len(rows)} more)")
    return "\n".join(f"  {line}" for line in lines)
