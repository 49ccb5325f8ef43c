"""Made-up files in the layouts that system operators publish.

Each function gives the lines of one local day. North's power in period n, from 0, is 100 + n MW,
and South's is 500 + n. The times come from pandas' own zones, not from the readers' arithmetic.
"""

import pandas as pd

AREAS = {"North": 100, "South": 500}


def day_of(date, zone, minutes):
    """The starts of a local day's periods."""
    ends = (pd.Timestamp(date) + pd.Timedelta(days=days) for days in (0, 1))
    first, last = (end.tz_localize(zone) for end in ends)
    return pd.date_range(first, last, freq=f"{minutes}min", inclusive="left")


def _periods(starts):
    step = starts[1] - starts[0]
    return [(n, start, start + step) for n, start in enumerate(starts)]


def _long(starts):
    return [(a, b, name, base + n) for n, a, b in _periods(starts) for name, base in AREAS.items()]


def _second_pass(start):
    return (start - pd.Timedelta(hours=1)).hour == start.hour


def _american(stamp):
    return f"{stamp.month}/{stamp.day}/{stamp.year} {stamp.hour % 12 or 12}:{stamp:%M:%S %p}"


def entsoe_old(starts, zone="CET/CEST"):
    """Spans on the plain clock, with empty rows for the hour that it skips."""
    step = starts[1] - starts[0]
    lines, due = [f'"Time ({zone})","North [MW] - BZN|XX","South [MW] - BZN|XX"'], None
    for n, start in enumerate(starts.tz_localize(None)):
        while due is not None and due < start:
            lines.append(f'"{due:%d.%m.%Y %H:%M} - {due + step:%d.%m.%Y %H:%M}","",""')
            due += step
        due = start + step
        lines.append(f'"{start:%d.%m.%Y %H:%M} - {due:%d.%m.%Y %H:%M}","{100 + n}","{500 + n}"')
    return lines


def entsoe_new(starts):
    """The zone is named only around a change of the clocks."""

    def stamp(moment):
        near = starts[0].dst() != starts[-1].dst() and 2 <= moment.hour <= 3
        return f"{moment:%d/%m/%Y %H:%M:%S}" + (f" ({moment.tzname()})" if near else "")

    header = '"MTU (CET/CEST)","Area","Production Type","Generation (MW)"'
    rows = [
        f'"{stamp(a)} - {stamp(b)}","BZN|XX","{name}","{mw}.00"' for a, b, name, mw in _long(starts)
    ]
    return [header, *rows]


def _smard(starts, times, cells):
    hours = (starts[1] - starts[0]) / pd.Timedelta(hours=1)
    lines = [f"\ufeff{times};North [MWh] Originalauflösungen;South [MWh] Originalauflösungen"]
    for n, start, end in _periods(starts):
        energies = (f"{(base + n) * hours:.2f}".replace(".", ",") for base in AREAS.values())
        lines.append(";".join([cells(start, end), *energies]))
    return lines


def smard(starts):
    return _smard(starts, "Datum von;Datum bis", "{:%d.%m.%Y %H:%M};{:%d.%m.%Y %H:%M}".format)


def smard_old(starts):
    return _smard(starts, "Datum;Anfang;Ende", "{0:%d.%m.%Y;%H:%M};{1:%H:%M}".format)


def smard_english(starts):
    return _smard(
        starts, "Start date;End date", "{:%b %d, %Y %I:%M %p};{:%b %d, %Y %I:%M %p}".format
    )


def neso(starts):
    rows = [f"{a:%d-%b-%Y},{n + 1},{100 + n},{500 + n},A".upper() for n, a, _ in _periods(starts)]
    return ["SETTLEMENT_DATE,SETTLEMENT_PERIOD,North,South,FORECAST_ACTUAL_INDICATOR", *rows]


def neso_forecast(starts):
    """TIME_GMT is each period's end, and does not say so."""
    rows = [
        f"{end.tz_convert('UTC'):%Y-%m-%dT00:00:00,%H:%M},{start:%Y-%m-%d}T00:00:00,{n + 1},"
        f"{100 + n},{500 + n}"
        for n, start, end in _periods(starts)
    ]
    return ["DATE_GMT,TIME_GMT,SETTLEMENT_DATE,SETTLEMENT_PERIOD,North,South", *rows]


def ercot(starts):
    rows = [
        f"{a:%m/%d/%Y},{a.hour + 1:02}:00,{100 + n},{500 + n},{'NY'[_second_pass(a)]}"
        for n, a, _ in _periods(starts)
    ]
    return ["OperDay,HourEnding,NORTH,SOUTH,DSTFlag", *rows]


def ercot_archive(starts):
    rows = [
        f"{a:%m/%d/%Y} {a.hour + 1:02}:00{' DST' * _second_pass(a)},{100 + n},{500 + n}"
        for n, a, _ in _periods(starts)
    ]
    return ["Hour Ending,NORTH,SOUTH", *rows]


def ercot_intervals(starts):
    """Sorted by hour and interval, so the two passes of the repeated hour alternate."""
    ordered = sorted(_long(starts), key=lambda row: (row[0].hour, row[0].minute))
    rows = [
        f"{a:%m/%d/%Y},{a.hour + 1},{a.minute // 15 + 1},{name},LZ,{mw},{'NY'[_second_pass(a)]}"
        for a, _, name, mw in ordered
    ]
    return ["DeliveryDate,DeliveryHour,DeliveryInterval,PointName,PointType,Load,DSTFlag", *rows]


def pjm(starts):
    header = (
        "datetime_beginning_utc,datetime_beginning_ept,nerc_region,zone,load_area,mw,is_verified"
    )
    rows = [
        f"{_american(a.tz_convert('UTC'))},{_american(a)},RFC,XY,{name},{mw},True"
        for a, _, name, mw in _long(starts)
    ]
    return [header, *rows]


def nyiso(starts):
    rows = [
        f'"{a:%m/%d/%Y %H:%M:%S}","{a.tzname()}","{name}",{61000 + AREAS[name]},{mw}'
        for a, _, name, mw in _long(starts)
    ]
    return ['"Time Stamp","Time Zone","Name","PTID","Load"', *rows]


def caiso(starts):
    """The rows come in no order."""
    header = (
        "INTERVALSTARTTIME_GMT,INTERVALENDTIME_GMT,LOAD_TYPE,OPR_DT,OPR_HR,OPR_INTERVAL,"
        "MARKET_RUN_ID,TAC_AREA_NAME,POS,MW,GROUP"
    )
    rows = [
        f"{a.tz_convert('UTC'):%Y-%m-%dT%H:%M:%S}-00:00,{b.tz_convert('UTC'):%Y-%m-%dT%H:%M:%S}"
        f"-00:00,1,{a:%Y-%m-%d},{a.hour + 1},0,DAM,{name},2.5,{mw},1"
        for a, b, name, mw in _long(starts)
    ]
    return [header, *rows[5::3], *rows[:5], *rows[7::3], *rows[6::3]]


def aemo(starts):
    rows = [f"{name},{b:%Y/%m/%d %H:%M:%S},{mw},61.5,TRADE" for _, b, name, mw in _long(starts)]
    return ["REGION,SETTLEMENTDATE,TOTALDEMAND,RRP,PERIODTYPE", *rows]


def aemo_report(starts):
    table = "OPERATIONAL_DEMAND,ACTUAL,3"
    rows = [
        f'D,{table},{name},"{b:%Y/%m/%d %H:%M:%S}",{mw},"{b:%Y/%m/%d %H:%M}:07"'
        for _, b, name, mw in _long(starts)
    ]
    header = f"I,{table},REGIONID,INTERVAL_DATETIME,OPERATIONAL_DEMAND,LASTCHANGED"
    return [
        "C,NEMP.WORLD,DEMAND,AEMO,PUBLIC,2024/12/01,00:00:07",
        header,
        *rows,
        'C,"END OF REPORT",9',
    ]


# Each layout's zone, the minutes of its rows, and whether the file itself shows the zone.
LAYOUTS = {
    entsoe_old: ("Europe/Brussels", 15, True),
    entsoe_new: ("Europe/Brussels", 15, True),
    smard: ("Europe/Berlin", 15, False),
    smard_old: ("Europe/Berlin", 60, False),
    smard_english: ("Europe/Berlin", 15, False),
    neso: ("Europe/London", 30, False),
    neso_forecast: ("Europe/London", 30, False),
    ercot: ("America/Chicago", 60, False),
    ercot_archive: ("America/Chicago", 60, False),
    ercot_intervals: ("America/Chicago", 15, False),
    pjm: ("America/New_York", 60, True),
    nyiso: ("America/New_York", 60, True),
    caiso: ("America/Los_Angeles", 60, True),
    aemo: ("Australia/Brisbane", 30, True),
    aemo_report: ("Australia/Brisbane", 30, True),
}
