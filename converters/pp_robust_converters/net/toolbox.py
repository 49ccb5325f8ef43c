"""What pandapower's toolbox has lost or fused, as far as the net shows it."""

import re
from collections.abc import Iterator

import numpy as np
from pandapower import pandapowerNet

from pp_robust_converters.errors import listing
from pp_robust_converters.store import inventory
from pp_robust_converters.store.applied import restored
from pp_robust_converters.store.contingencies import ORIGIN
from pp_robust_converters.store.edits import flags_of, is_dispatched, numbers_of
from pp_robust_converters.store.keys import KEY, KEYED_TABLES
from pp_robust_converters.store.profiles import has_profile, orphaned_profiles
from pp_robust_converters.store.requirements import zone_names
from pp_robust_converters.store.schema import MARKET_COLUMNS, PRODUCERS
from pp_robust_converters.store.settings import merged_options, read_options

_COST = "its cost (the row is another unit's, or has the other sign)"


def toolbox_notes(net: pandapowerNet) -> list[str]:
    nets, of_some = merged_options(net)
    losses = inventory.losses(net)
    return [
        *_selected(net),
        *_replaced(losses),
        *_emptied(net, losses),
        *_orphans(net),
        *_fused_contingencies(net, nets > 1),
        *(_merged(net, of_some) if nets > 1 else ()),
        *_merged_plants(net),
        *_merged_circuits(net),
        *_replacement_switches(net),
    ]


def _selected(net: pandapowerNet) -> Iterator[str]:
    lost = inventory.lost_tables(net)
    if read_options(net):
        lost = [name for name in lost if name != inventory.OPTIONS]
    advice = "as after select_subnet. Select with keep_everything_else=True, or create them again"
    if lost:
        yield (
            f"The net has lost the rows of net.{', net.'.join(lost)}, {advice}. To do without, "
            f"drop the column net.bus.{inventory.BUS_COLUMN}."
        )
    elif inventory.OPTIONS not in net and any(KEY in net[et] for et in KEYED_TABLES):
        yield (
            f"The net has lost the bids, contingencies, FTRs or sets that its {KEY} columns "
            f"served, {advice}. To do without, call set_options(net)."
        )


def _replaced(found: list[inventory.Loss]) -> Iterator[str]:
    groups: dict[tuple[str, str], list[inventory.Loss]] = {}
    for loss in found:
        groups.setdefault((loss.was, loss.et), []).append(loss)
    for (was, et), losses in groups.items():
        inputs = dict.fromkeys(own for loss in losses for own in loss.row.inputs.split(","))
        names = [re.sub("(.*)_series$", r"the profile of \1", own) for own in inputs]
        names = list(dict.fromkeys(re.sub(f"^{inventory.WRONG}.*", _COST, own) for own in names))
        yield (
            f"{et} {listing(sorted(loss.element for loss in losses))} has taken the place of a "
            f"row of net.{was}, and has lost {listing(names, len(names))}: pandapower's replace "
            f"tools keep few columns. Give those again, or delete net.{inventory.TABLE} to confirm."
        )


def _emptied(net: pandapowerNet, losses: list[inventory.Loss]) -> Iterator[str]:
    """Where the inventory does not know a column, only its being empty shows the loss."""
    told = {loss.was for loss in losses}
    for et in (*PRODUCERS, "load", "storage"):
        table = net[et]
        if et in told or (len(table) and table.index.max() < len(table)):
            continue
        empty = [own for own in table if own in MARKET_COLUMNS and table[own].isna().all()]
        if empty and len(inventory.recorded(net, et)) <= len(table) and _could_be_new(net, et):
            yield (
                f"net.{et} lacks some rows, and no row is left with a value of "
                f"{listing(empty, len(empty))}. If pandapower's replace tools moved those rows, "
                "give the values again. Drop the empty columns to confirm."
            )


def _could_be_new(net: pandapowerNet, was: str) -> bool:
    return any(len(net[et]) > len(inventory.recorded(net, et)) for et in inventory.REPLACED_BY[was])


def _orphans(net: pandapowerNet) -> Iterator[str]:
    if places := orphaned_profiles(net):
        yield (
            f"The profiles that were set for {listing(places)} belong to no element now, and are "
            "not read. If the element was replaced or merged, set them again; any call of "
            "set_profile removes the old ones."
        )


def _fused_contingencies(net: pandapowerNet, merged: bool) -> Iterator[str]:
    if not len(net.get("market_contingency", ())):
        return
    table = net["market_contingency"].reindex(columns=["name", "class", "outage", ORIGIN])
    table = table[table["name"].duplicated(keep=False)]
    origin = table[ORIGIN].astype(object)
    if merged:  # rows from before there was that column
        origin = origin.mask(origin.isna() & (table["class"] == "single"), table["outage"])
    counts = origin.groupby(table["name"].astype(str)).nunique()
    if len(fused := counts.index[counts > 1]):
        yield (
            f"Contingencies that were created apart share a name ({listing(fused)}), as after "
            "merge_nets, and so count as one outage of all their elements. Rename them in "
            f"net.market_contingency, or drop its column {ORIGIN} to confirm."
        )


def _merged(net: pandapowerNet, options_of_some: list[str]) -> Iterator[str]:
    widened = []
    if options_of_some:
        widened.append(f"The stored {listing(options_of_some, 99)} of one net now holds for all.")
    rows = net.get("market_reserve")
    if rows is not None and (flags_of(rows, "in_service", True) & (zone_names(rows) == "")).any():
        widened.append(
            "Each row of net.market_reserve without a zone is now met by the units of all, and "
            "the same reserve counts for every row."
        )
    if widened:
        yield f"This net is merged from several. {' '.join(widened)} set_options(net) confirms it."


def _merged_plants(net: pandapowerNet) -> Iterator[str]:
    column = "includes_other_plants"
    for et in (et for et in PRODUCERS if column in net[et]):
        table = net[et]
        inputs = any(own in MARKET_COLUMNS for other in PRODUCERS for own in net[other])
        merged = flags_of(table, column, False) & (is_dispatched(table, et) | inputs)
        if merged.any():
            yield (
                f"{et} {listing(table.index[merged])} stands for several plants since "
                "merge_same_bus_generation_plants, but keeps only its own cost, profiles and "
                f"market columns. Clear the net without that step, or drop net.{et}.{column} to "
                "confirm."
            )


def _merged_circuits(net: pandapowerNet) -> Iterator[str]:
    if "max_i_ka_series" not in net.line:
        return
    before, now = inventory.recorded(net, "line"), net.line
    if len(before) == len(now):
        several = np.array([inventory.CIRCUITS in row.inputs.split(",") for row in before], bool)
        single = has_profile(now, "max_i_ka") & (numbers_of(now, "parallel") == 1)
        if len(lines := now.index[several & single]):
            yield (
                f"line {listing(lines)} has one circuit now, as after merge_parallel_line, but its "
                "profile of max_i_ka was set for each of several. Set the profile again."
            )


def _replacement_switches(net: pandapowerNet) -> Iterator[str]:
    found = []
    if len(net.switch) and "name" in net.switch:
        for name in net.switch["name"].tolist():
            if match := re.fullmatch(r"REPLACEMENT_(line|impedance)_(\d+)", str(name)):
                found.append((match[1], int(match[2])))
    limited = {}
    for et in {et for et, _ in found}:
        table = restored(net[et])
        rated = numbers_of(table, "max_loading_percent") > 0
        # Of a branch that was dropped, only the table's having the column is left to go by.
        limited[et] = rated.reindex([own for _, own in found], fill_value=rated.any())
        limited[et] |= et == "impedance"
    if names := [f"{et} {own}" for et, own in found if limited[et][[own]].any()]:
        yield (
            f"A switch has replaced {listing(names)}, and has no limit and no outage. Give the "
            "branch a small reactance instead, or rename the switch to confirm."
        )
