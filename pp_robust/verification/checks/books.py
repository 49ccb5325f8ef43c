"""The settlement table against amounts recomputed from prices and quantities."""

from dataclasses import dataclass

import numpy as np

from pp_robust.verification import tolerances
from pp_robust.verification.checks.uplift import uplift_credits
from pp_robust.verification.facts.case import WAYS, Case
from pp_robust.verification.facts.grid import totals
from pp_robust.verification.facts.hubs import at_ftr_ends
from pp_robust.verification.facts.stored import numbers
from pp_robust.verification.report import Labels, Log
from pp_robust_converters.arrays import Flags, Floats

OPERATOR = Labels.of("operator", [0])


@dataclass(frozen=True)
class Item:
    """Money per hour, of periods by accounts. An account that is not `listed` may omit a 0."""

    name: str
    accounts: Labels
    per_hour: Floats
    listed: Flags | bool = False


def energy_items(case: Case) -> list[Item]:
    elements = case.elements
    injection = elements.injections(case.p)
    energy = elements.by_owner(worth(case.lmp[:, elements.terminals.bus], injection))
    limits = case.limits
    rent = limits.flow_price * (limits.flow - limits.spread(case.topology.loop_flows()))
    return [
        Item("energy", elements.labels, energy, elements.live),
        Item("congestion_rent", OPERATOR, rent.sum(axis=1, keepdims=True), True),
    ]


def loss_items(case: Case) -> list[Item]:
    if case.losses is None:
        return []
    price = np.nan_to_num(case.lmp_parts["energy"] + case.lmp_parts["loss"])
    surplus = -(price * case.losses.injections(case.p)).sum(axis=1, keepdims=True)
    return [Item("loss_surplus", OPERATOR, surplus, True)]


def transmission_reserve(case: Case) -> Item:
    return unused_capacity(case, "transmission_reserve", *case.limits.margin_price.values())


def unused_capacity(case: Case, name: str, forward: Floats, backward: Floats) -> Item:
    """What the forecast leaves of each limit, at these prices. A trafo3w has one account."""
    limits, labels = case.limits, case.limits.labels[np.arange(case.limits.intact)]
    credit = worth(forward, limits.headroom("forward"))
    credit += worth(backward, limits.headroom("backward"))
    keys = [f"{et} {element}" for et, element in zip(labels.et, labels.element, strict=True)]
    _, first, account = np.unique(keys, return_index=True, return_inverse=True)
    return Item(name, labels[first], totals(credit, account[limits.branch], len(first)))


def required_reserve(case: Case) -> Item:
    total = billed(case, "required_reserve", np.zeros((case.periods, 1)))
    for credit, zone in zip(required_credit(case), case.zones, strict=True):
        total.per_hour[:] += paid_by_loads(case, total.name, credit, zone).per_hour
    return total


def required_credit(case: Case) -> Floats:
    """Requirements by periods by elements."""
    up, down = (
        worth(case.required_price[way].T[..., None] * case.zones[:, None], case.reach[way])
        for way in WAYS
    )
    return up + down


def paid_by_loads(case: Case, name: str, credit: Floats, zone: Flags | bool = True) -> Item:
    item = billed(case, name, credit.sum(axis=1, keepdims=True), zone)
    item.per_hour[:, :-1] += credit
    return item


def billed(case: Case, name: str, bill: Floats, zone: Flags | bool = True) -> Item:
    fixed = case.p - case.bought
    served: Floats = (
        np.where(fixed > 1e-9 * case.bought, fixed, 0) * case.elements.fixed_load * zone
    )
    total = served.sum(axis=1, keepdims=True)
    amounts = -bill * np.where(total > 0, served / total, 0)
    accounts = Labels.joined([case.elements.labels, OPERATOR])
    return Item(name, accounts, np.hstack([amounts, -bill * (total <= 0)]))


def ftr_item(case: Case, generator: Floats, *load: Floats) -> Item:
    """From the prices of generation and, if they differ, of load of zero and of full security."""
    zero, full = load or (generator, generator)
    inputs = case.inputs
    live = inputs.flags("market_ftr", "in_service", True)
    zero, full = (at_ftr_ends(inputs, "sink", own) for own in (zero, full))
    at_sink = zero + inputs.static("market_ftr", "service_security", 1) * (full - zero)
    credit = worth(
        at_sink - at_ftr_ends(inputs, "source", generator),
        inputs.varying("market_ftr", "mw") * live,
    )
    accounts = Labels.joined([inputs.labels(["market_ftr"]), OPERATOR])
    paid = -np.nansum(credit, axis=1, keepdims=True)
    return Item("ftr", accounts, np.hstack([credit, paid]), np.append(live, False))


def remainder(name: str, items: list[Item]) -> Item:
    return Item(
        name, OPERATOR, -sum(np.nansum(own.per_hour, axis=1, keepdims=True) for own in items)
    )


def worth(price: Floats, quantity: Floats) -> Floats:
    """No power is worth 0 even without a price, and so is unlimited power at a price of 0."""
    free = np.isinf(quantity) & ~(np.abs(price) > tolerances.PRICE)
    unpriced = np.isnan(price) & (np.abs(quantity) < 1e-9)
    return np.where(free | unpriced, 0, price * quantity)


def check_books(case: Case, log: Log, items: list[Item]) -> None:
    if "pays_uplift" in case.stored.tables["run"]:
        credit = uplift_credits(case, log, [(own.accounts, own.per_hour) for own in items])
        items = [*items, paid_by_loads(case, "uplift", credit)]
    table = case.stored.table("settlement").reindex(
        columns=["period", "et", "element", "item", "amount"]
    )
    for name in table.loc[~table["item"].isin([item.name for item in items]), "item"].unique():
        log.add("settlement", f"'{name}' is no item of this market")
    for item in items:
        accounts, rows = item.accounts, table[table["item"] == item.name]
        sheet = case.stored.sheet(
            "settlement", case.periods, accounts, accounts.keys, item.listed, rows
        )
        amount = np.where(sheet.listed, sheet.optional("amount"), 0)
        expected = case.hours * item.per_hour
        log.differs("settlement", item.name, amount, expected, tolerances.money(expected), accounts)
    period, amount = numbers(table, "period"), np.nan_to_num(numbers(table, "amount"))
    group = np.where(np.isin(period, np.arange(case.periods)), period, -1).astype(np.int64)
    total, turnover = (totals(x, group, case.periods) for x in (amount, np.abs(amount)))
    log.differs("books", "the sum of all amounts", total, 0, tolerances.books(turnover), None)
