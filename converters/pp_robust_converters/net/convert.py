"""The whole conversion."""

from dataclasses import replace

import numpy as np
from pandapower import pandapowerNet

from pp_robust_converters.arrays import Flags, joined
from pp_robust_converters.errors import InputError, check_size
from pp_robust_converters.model import Commitment, MarketModel, Units
from pp_robust_converters.model.chords import as_chords
from pp_robust_converters.model.network import Network
from pp_robust_converters.net import checks
from pp_robust_converters.net.availability import certain_while_out, sources_out, take_out
from pp_robust_converters.net.branches import nodes_of, read_network
from pp_robust_converters.net.commitment import read_commitment, read_given_commitment, read_ramps
from pp_robust_converters.net.cost_rows import record_cost_rows
from pp_robust_converters.net.costs import read_costs
from pp_robust_converters.net.demands import read_demands
from pp_robust_converters.net.elements import Elements
from pp_robust_converters.net.ellipsoids import read_ellipsoids
from pp_robust_converters.net.ftrs import read_ftrs
from pp_robust_converters.net.hubs import read_hubs
from pp_robust_converters.net.limits import read_limits
from pp_robust_converters.net.load_bids import energy_bids, with_load_bids
from pp_robust_converters.net.offers import (
    Offers,
    read_offers,
    sources_within_offers,
    with_offers,
    within_offers,
    without_rows,
)
from pp_robust_converters.net.products import with_reserve_offers
from pp_robust_converters.net.reserves import read_flexible, read_requirements
from pp_robust_converters.net.security import read_security
from pp_robust_converters.net.set_rows import no_terms, read_terms, set_rows
from pp_robust_converters.net.sources import read_sources, with_free_wind
from pp_robust_converters.net.storage import note_rigid_storage, read_storage, with_cycling_costs
from pp_robust_converters.net.tables import BUS_COLUMNS, Tables
from pp_robust_converters.net.transmission import cut_off, over_time, with_transmission
from pp_robust_converters.net.unit_costs import read_co2, with_no_load_costs
from pp_robust_converters.net.units import UNIT_TABLES, read_units, unit_elements, unit_names
from pp_robust_converters.net.usage import ROW
from pp_robust_converters.net.virtual_bids import with_virtual_bids
from pp_robust_converters.store.profiles import Profiles


def to_market_model(
    net: pandapowerNet,
    period_minutes: float | None,
    cost_segments: int | None,
    uncertainty_scale: float,
    market: str = "day_ahead",
    line_security: bool | None = None,
    losses: bool = False,
    angle_limits: bool = False,
    ramping_product: bool = False,
) -> tuple[MarketModel, Tables]:
    """The model, and the record of what was used and assumed. The net is not changed.

    With `cost_segments=None`, quadratics stay exact.
    Two markets commit units, and each market reads some tables that others do not.
    """
    if line_security is None:
        line_security = market == "day_ahead"
    tables = Tables(net, market, line_security)
    sets_aside = market != "day_ahead" and not (market == "real_time" and ramping_product)
    checks.check_tables(tables)
    if tables.commits and uncertainty_scale:
        with_free_wind(tables)
    hours = period_length(tables.profiles, period_minutes) / 60
    elements = {et: unit_elements(tables, et) for et in UNIT_TABLES}
    size = tables.periods * sum(map(len, elements.values()))
    advice = "Clear fewer periods at a time."
    check_size(size, checks.MOST_UNIT_PERIODS, "periods times units", advice)

    network = read_network(tables)
    powered = _powered(tables, network, elements)
    network = network.without_shifts(~powered)
    bids = elements["load"]
    elements["load"] = bids.where(powered[network.island[nodes_of(network, tables.buses(bids))]])
    offers = read_offers(tables)
    curves = {} if market == "security" else offers  # which clears each bid by itself
    parts, timing = {}, {}
    for et, own in elements.items():
        parts[et], timing[et] = _units(tables, network, own, curves, hours)
    ramps = [read_ramps(tables, own, parts[et], timing[et], hours) for et, own in elements.items()]
    units, commitment = joined(list(parts.values())), joined(list(timing.values()))

    network = over_time(network, units)
    terms = read_terms(tables) if market == "real_time" else no_terms()
    sources = read_sources(tables, network, powered, uncertainty_scale, terms, market, hours)
    sources = sources_within_offers(tables, sources, units, curves)
    out = sources_out(tables, sources, units, commitment.out) | cut_off(network, sources)
    sources = certain_while_out(sources, out)
    size = len(sources) * len(network.branches)
    advice = "Keep the uncertainty of the largest elements only."
    check_size(size, checks.MOST_SOURCE_BRANCHES, "uncertain elements times branches", advice)

    exact = tables.periods == 1 and not commitment.committable.any()
    demands = read_demands(tables, network, powered)
    security = (
        read_security(tables, network, powered, units, demands) if market == "security" else None
    )
    costs = read_costs(tables, units, bool(offers))
    costs = with_offers(costs, units, curves) if curves else without_rows(costs, units, offers)
    costs = with_cycling_costs(tables, units, with_no_load_costs(tables, units, costs))
    model = MarketModel(
        periods=tables.periods,
        hours=hours,
        times=tables.profiles.times,
        network=network,
        powered=powered,
        units=units,
        commitment=commitment,
        ramps=joined(ramps),
        costs=costs if exact or cost_segments is None else as_chords(costs, units, cost_segments),
        storage=read_storage(tables, elements["storage"], units, hours),
        demands=demands,
        sources=sources,
        set_rows=set_rows(terms, sources, uncertainty_scale),
        requirements=read_requirements(tables, not sets_aside),
        hubs=read_hubs(tables),
        ftrs=read_ftrs(tables, network, powered),
        security=security,
        ellipsoids=read_ellipsoids(tables, sources, uncertainty_scale, out)
        if market == "worst_case"
        else (),
        limits=read_limits(tables, units, commitment, hours),
        unit_names=unit_names(elements.values()),
    )
    record_cost_rows(tables, units, set(offers))
    _waive_what_options_switch_off(tables, uncertainty_scale, line_security)
    if market != "security":
        model = replace(model, offers=energy_bids(tables, model, "generation"))
        model = with_load_bids(tables, model)
    model = with_virtual_bids(tables, model)
    model = replace(model, co2=read_co2(tables, model.units))
    if market == "day_ahead":
        model = replace(model, flexible=read_flexible(tables, model.units))
    model = with_reserve_offers(tables, model, sets_aside)
    note_rigid_storage(tables, model)
    return with_transmission(tables, model, line_security, losses, angle_limits), tables


def _units(
    tables: Tables, network: Network, elements: Elements, offers: Offers, hours: float
) -> tuple[Units, Commitment]:
    units = read_units(tables, network, elements)
    units, scheduled = within_offers(tables, elements, units, offers)
    units, out = take_out(elements, units)
    if tables.commits:
        return units, read_commitment(elements, units, hours, out, scheduled)
    return units, read_given_commitment(elements, units.p_min, out, scheduled)


def _waive_what_options_switch_off(tables: Tables, scale: float, line_security: bool) -> None:
    unwanted = [] if scale else ["market_set", "market_ellipsoid"]
    if tables.market == "day_ahead" and not line_security:
        unwanted.append("market_contingency")
    for name in unwanted:
        tables.all(name).skip([ROW], None)


def _powered(tables: Tables, network: Network, units: dict[str, Elements]) -> Flags:
    """The islands with a unit that can feed them."""
    powered = np.zeros(network.islands, bool)
    for et in set(units) - {"load"}:
        for column in BUS_COLUMNS.get(et, ("bus",)):
            powered[network.island[nodes_of(network, tables.buses(units[et], column))]] = True
    if not powered.any():
        raise InputError(
            "The net has no unit in service. Create a gen, an ext_grid or a controllable sgen."
        )
    return powered


def period_length(profiles: Profiles, option: float | None) -> float:
    """In minutes."""
    stamped = profiles.minutes
    if option and stamped and not np.isclose(option, stamped):
        raise InputError(
            f"period_minutes is {option:g}, but the profiles' timestamps are {stamped:g} minutes "
            "apart. Leave the option out, or resample the profiles."
        )
    return option or stamped or 60.0
