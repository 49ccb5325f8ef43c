"""The whole system on one day."""

import datetime
import os

import pandapower as pp

from pp_robust_converters.errors import InputError, suggest, warn_of
from pp_robust_converters.readers.files import garbling_note
from pp_robust_converters.readers.rts_gmlc import grid
from pp_robust_converters.readers.rts_gmlc.reserves import add_reserves
from pp_robust_converters.readers.rts_gmlc.series import MINUTES, DaySeries, add_profiles
from pp_robust_converters.readers.rts_gmlc.source import find_source_data, read_table
from pp_robust_converters.readers.rts_gmlc.units import add_generators, add_storage, storage_units
from pp_robust_converters.store.clock import Start, iso_day
from pp_robust_converters.store.confirmed import EMERGENCY_LIMIT, SWITCHING_RAMPS, confirm
from pp_robust_converters.store.period import length_note
from pp_robust_converters.store.resampling import Intervals, Window


def from_rts_gmlc(
    folder: str | os.PathLike[str],
    day: str | datetime.date,
    *,
    simulation: str = "day_ahead",
    start: Start = None,
    periods: int | None = None,
    period_minutes: float | None = None,
    reserves: bool = False,
) -> pp.pandapowerNet:
    """Read the RTS-GMLC system with one day's profiles. See docs/rts_gmlc.md.

    Parameters
    ----------
    folder : str or Path
        The repository's root, RTS_Data or SourceData.
    day : str or date
        Such as "2020-07-15".
    simulation : {"day_ahead", "real_time"}
        24 hourly forecasts, or 288 values of 5 minutes.
    start, periods : optional
        A part of the day: a position or a timestamp, and a number of periods.
    period_minutes : float, optional
        Resample to means over periods of this length.
    reserves : bool
        Whether to read the reserve products and their requirements.

    Returns
    -------
    pandapowerNet
        With unit data, costs and profiles.

    Raises
    ------
    InputError
        If a file is missing or faulty, or lacks that day.

    Examples
    --------
    >>> net = pp_robust.from_rts_gmlc("RTS-GMLC", "2020-07-15")
    """
    if simulation not in list(MINUTES):
        raise InputError(f"simulation is {simulation!r}. {suggest(simulation, MINUTES)}")
    source, date = find_source_data(folder), iso_day(day, "day")
    series = DaySeries(source, date, simulation)
    chosen = Window(Intervals.stamped(series.times), start, periods, period_minutes, "the day")
    net = pp.create_empty_network(f"RTS-GMLC {date.date()}", grid.HERTZ, grid.BASE_MVA)
    net["currency"] = "USD"
    buses, units = read_table(source, "bus.csv"), read_table(source, "gen.csv")
    grid.add_buses(net, buses)
    branches, links = read_table(source, "branch.csv"), read_table(source, "dc_branch.csv")
    grid.add_branches(net, branches)
    add_generators(net, units, buses)
    grid.add_dclines(net, links)
    volumes = read_table(source, "storage.csv")
    add_storage(net, storage_units(units), volumes)
    add_profiles(net, series, volumes, chosen)
    if reserves:
        add_reserves(net, source, units, series, chosen)
    notes = length_note(net, chosen.index, chosen.length, "the day")
    for table, names in (
        (buses, "Bus Name"),
        (units, "GEN UID"),
        (branches, "UID"),
        (links, "UID"),
    ):
        notes += garbling_note(table.path, table.text(names))
    warn_of(*notes)
    confirm(net.gen, SWITCHING_RAMPS)
    for et in ("line", "trafo"):
        confirm(net[et], EMERGENCY_LIMIT)
    return net
