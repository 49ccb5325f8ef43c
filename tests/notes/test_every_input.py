"""Each documented input, changed alone in each market, moves the result or is named to the user.

An input that only repeats another, in a second table or as a profile, is left to `make test-long`.
"""

import copy
import dataclasses
import functools
import re
from pathlib import Path

import numpy as np
import pandapower as pp
import pandas as pd
import pytest

import pp_robust
from pp_robust.options import MARKETS, OWN_OPTIONS, Options
from pp_robust_converters.model import Ellipsoid
from pp_robust_converters.store import schema
from pp_robust_converters.store.ellipsoids import write_ellipsoids
from pp_robust_converters.store.products import OFFERS
from tests.support.effort import EFFORT
from tests.support.nets import add_gen, add_line, empty_net
from tests.support.warned import notes_of, vary

pytestmark = pytest.mark.usefixtures("no_power_flow")

LOAD = [60.0, 10.0, 90.0]
ANGLED = schema.TAKEN_BY["min_angle_degree"]
LIMITS = ("min_p_mw", "max_p_mw", *schema.RESERVE_COLUMNS)


def plain(market, unit):
    """A cheap unit at bus 0 stops for the middle period. The dear gen 9 is beside the load."""
    net = empty_net(2)
    own = {"min_p_mw": 30.0, "max_p_mw": 100.0, "controllable": True}
    getattr(pp, f"create_{unit}")(net, 0, **own, **({} if unit == "ext_grid" else {"p_mw": 0.0}))
    pp.create_poly_cost(net, 0, unit, 10.0)
    pp.create_gen(net, 1, 0.0, min_p_mw=0.0, max_p_mw=500.0, slack=True, index=9)
    pp.create_poly_cost(net, 9, "gen", 80.0)
    add_line(net, 0, 1, limit=200.0)
    pp.create_load(net, 1, LOAD[0], uncertainty_mw=0.0 if market == "security" else 5.0)
    pp_robust.set_options(net, market=market, shortage_price=1000, mip_gap=0)
    net[unit].loc[0, "initial_status_h"] = 1.0
    if market in ("real_time", "security"):
        vary(net, unit, "committed", [1, 0, 1])
    else:
        net[unit]["committable"] = pd.Series({0: True}, dtype=object)
    return vary(net, "load", "p_mw", LOAD)


def steady(net, unit):
    """The cheap unit stays on, and follows the load up and down."""
    vary(net, "load", "p_mw", [60.0, 40.0, 90.0])
    pp_robust.set_profile(net, unit, "committed", None)


def slow(net, unit):
    steady(net, unit)
    columns = ["ramp_up_mw_per_h", "startup_ramp_mw"]
    net[unit].loc[0, columns] = 50.0, 58.0


def resting(net, unit):
    steady(net, unit)
    net[unit].loc[0, ["initial_status_h", "min_p_mw"]] = -1.0, 45.0


def idle(net, unit):
    steady(net, unit)
    net[unit].loc[0, "initial_status_h"] = -1.0
    net.poly_cost.loc[0, "cp1_eur_per_mw"] = 90.0


def taxed(net, unit):
    pp_robust.set_options(net, co2_price=20.0)


def rigid(net, unit):
    steady(net, unit)
    net.gen.loc[9, "max_reserve_down_mw"] = 0.0


def certain(net, unit):
    """Only the cheap unit holds reserve, and it has little to spare."""
    steady(net, unit)
    net.load["uncertainty_mw"] = np.nan
    net.gen.loc[9, "max_reserve_up_mw"] = 0.0
    net[unit].loc[0, "max_p_mw"] = 95.0


def insured(net, unit):
    """A second cheap gen can fail, and the first must then stand in."""
    steady(net, unit)
    net[unit].loc[0, "min_p_mw"] = 0.0
    net.gen.loc[9, "max_reserve_up_mw"] = 0.0
    add_gen(net, 0, 5.0, high=30.0, committable=False)
    pp_robust.create_contingency(net, {"gen": [10]})


def failing(net, unit):
    """The cheap unit can fail, and the dear one holds little reserve."""
    steady(net, unit)
    net[unit].loc[0, "min_p_mw"] = 0.0
    net.gen.loc[9, "max_reserve_up_mw"] = 20.0
    net[unit].loc[0, ["outage_generation_share", "outage_reserve_share"]] = 0.9, 0.1
    pp_robust.create_contingency(net, {unit: [0]})


def tiered(net, unit):
    columns = ["warm_startup_cost", "warm_after_h", "cold_startup_cost", "cold_after_h"]
    net[unit].loc[0, columns] = 10.0, 0.5, 20.0, 2.0


def cold(net, unit):
    net[unit].loc[0, ["cold_startup_cost", "cold_after_h"]] = 20.0, 1.0


def colder(tier):
    def prepare(net, unit):
        net[unit].loc[0, [f"{tier}_startup_cost", f"{tier}_after_h"]] = 20.0, 1.0

    return prepare


def wind(net, unit):
    certain(net, unit)
    pp.create_sgen(net, 1, 5.0)


@functools.cache
def swinging(et):
    """The cheap unit alone follows the error, with a ramp that binds."""

    def prepare(net, unit):
        certain(net, unit)
        net.gen.loc[9, "max_reserve_down_mw"] = 0.0
        net.gen.loc[0, ["ramp_up_mw_per_h", "ramp_down_mw_per_h"]] = 15.0
        if et == "sgen":
            pp.create_sgen(net, 1, 5.0)
        net[et].loc[0, "uncertainty_mw"] = 3.0

    return prepare


def battery(net, unit):
    limits = {"min_p_mw": -10.0, "max_p_mw": 10.0, "controllable": True}
    pp.create_storage(net, 1, 0.0, 12.0, soc_percent=50.0, **limits)


def moving(net, unit):
    """It discharges, charges, and discharges again."""
    battery(net, unit)
    vary(net, "poly_cost", "cp1_eur_per_mw", [70.0, 1.0, 60.0])
    vary(net, "poly_cost", "cp1_eur_per_mw", [90.0, 2.0, 80.0], 1)


def sluggish(net, unit):
    moving(net, unit)
    net.storage["charge_ramp_down_mw_per_h"] = 4.0


def unbound(net, unit):
    battery(net, unit)
    net.storage["final_soc_percent"] = 0.0


def constant_load(net, unit):
    pp.create_load(net, 1, 2.0)


def bidder(net, unit):
    pp.create_load(net, 1, 0.0, min_p_mw=0.0, max_p_mw=5.0, controllable=True)
    pp.create_poly_cost(net, 1, "load", -40.0)


def congested(net, unit):
    add_line(net, 0, 1, limit=200.0)
    net.line["max_loading_percent"] = 20.0
    net.gen.loc[9, "max_reserve_up_mw"] = 10.0


def twin_line(net, unit):
    congested(net, unit)
    pp_robust.create_contingency(net, {"line": [1]})


def corridor(net, unit):
    pp_robust.create_interface(net, {"line": [0]}, min_mw=-99.0, max_mw=40.0)


def link(net, unit):
    net.line["max_loading_percent"] = 20.0
    pp.create_dcline(net, 0, 1, 5.0, 0.0, 0.0, 1.0, 1.0, max_p_mw=10.0)


@functools.cache
def branch(et):
    def add(net, unit):
        rated = {"max_loading_percent": 100.0}
        if et == "trafo":
            pp.create_transformer_from_parameters(net, 0, 1, 200, 110, 110, 0.1, 5, 0, 0, **rated)
        elif et == "trafo3w":
            data = (*[110] * 3, *[200] * 3, *[5] * 3, *[0.1] * 3, 0, 0)
            third = pp.create_bus(net, 110)
            pp.create_transformer3w_from_parameters(net, 0, 1, third, *data, **rated)
        elif et == "impedance":
            pp.create_impedance(net, 0, 1, 0.0, 0.05, 200.0)
        else:
            add_line(net, 0, 1, limit=200.0)
        pp_robust.create_contingency(net, {"line": [int(et == "line")]})
        net.gen.loc[9, "max_reserve_up_mw"] = 10.0

    return add


@functools.cache
def tight(et):
    def add(net, unit):
        branch(et)(net, unit)
        net[et].loc[0, "max_loading_percent"] = 5.0
        net[unit].loc[0, "min_p_mw"] = 0.0
        net.gen.loc[9, "max_reserve_up_mw"], net.load["uncertainty_mw"] = 1.0, np.nan

    return add


def required(net, unit):
    steady(net, unit)
    net.gen.loc[9, "max_reserve_up_mw"] = 0.0
    pp_robust.create_reserve_requirement(net, 1.0, 1.0)


def regulated(net, unit):
    """Only the cheap unit regulates."""
    steady(net, unit)
    pp_robust.create_reserve_product(net, "regulation_down", eligible="offers")
    pp_robust.create_reserve_offer(net, "regulation_down", (unit, 0), 1.0)
    pp_robust.create_reserve_requirement(net, down_mw=5.0, product="regulation_down")


def regulated_freely(net, unit):
    regulated(net, unit)
    net.market_reserve_offer["price"] = np.nan


def spinning_freely(net, unit):
    spinning(net, unit)
    net.market_reserve_offer["price"] = np.nan


def spinning(net, unit):
    """Only the cheap unit holds it, and that is off in the middle period."""
    net.gen.loc[9, "max_reserve_up_mw"] = 0.0
    pp_robust.create_reserve_offer(net, "spinning", (unit, 0), 1.0)
    pp_robust.create_reserve_requirement(net, 5.0, product="spinning")


def alone(add):
    """What `add` creates is the only seller of reserve."""

    def prepare(net, unit):
        add(net, unit)
        net.gen["max_reserve_up_mw"] = net.gen["max_reserve_down_mw"] = 0.0
        net.load["uncertainty_mw"] = np.nan
        if add is bidder:
            net.load.loc[1, list(schema.RESERVE_COLUMNS)] = 1.0
        pp_robust.create_reserve_requirement(net, 1.0, product="spinning")
        pp_robust.create_reserve_requirement(net, down_mw=1.0, product="flexible_ramp_down")

    return prepare


lone_bidder, lone_battery = alone(bidder), alone(battery)


def load_bid(net, unit):
    insured(net, unit)
    pp_robust.create_bid(net, "load", 20.0, 40.0, load=0)


def right(net, unit):
    twin_line(net, unit)
    pp_robust.create_ftr(net, 0, 1, 10.0)


def nomogram(net, unit):
    pp_robust.create_power_limit(net, {unit: [0]}, 70.0, 0.0, violation_price=1e3)


def curve(net, unit):
    net.poly_cost = net.poly_cost.iloc[1:]
    pp.create_pwl_cost(net, 0, unit, [[0, 100, 10.0]])


# By column: the new value, and what the net needs first for that to matter.
OF_UNITS = {
    "min_p_mw": (70.0, None),
    "max_p_mw": (50.0, None),
    "committable": (False, resting),
    "committed": (0.0, steady),
    "startup_cost": (70.0, None),
    "shutdown_cost": (70.0, None),
    "warm_startup_cost": (15.0, tiered),
    "warm_after_h": (1.5, tiered),
    "cold_startup_cost": (70.0, cold),
    "cold_after_h": (1.0, tiered),
    **{f"{tier}_startup_cost": (70.0, colder(tier)) for tier in schema.LATER_TIERS[2:]},
    **{f"{tier}_after_h": (9.0, colder(tier)) for tier in schema.LATER_TIERS[2:]},
    "min_up_h": (3.0, None),
    "min_down_h": (3.0, None),
    "initial_status_h": (-1.0, slow),
    "initial_p_mw": (5.0, slow),
    "ramp_up_mw_per_h": (8.0, steady),
    "ramp_down_mw_per_h": (8.0, steady),
    "startup_ramp_mw": (40.0, None),
    "shutdown_ramp_mw": (40.0, None),
    "max_reserve_up_mw": (1.0, insured),
    "max_reserve_down_mw": (0.0, rigid),
    "reserve_shares_ramp": (True, slow),
    "outage_generation_share": (0.4, failing),
    "outage_reserve_share": (0.6, failing),
    "must_run": (True, idle),
    "must_not_run": (True, steady),
    "no_load_cost": (70.0, None),
    "co2_t_per_mwh": (0.5, taxed),
    "reserve_up_cost": (3.0, spinning_freely),
    "reserve_down_cost": (3.0, regulated_freely),
    "regulation_min_p_mw": (38.0, regulated),
    "regulation_max_p_mw": (70.0, regulated),
    "regulation_cost": (3.0, regulated),
    "regulating": (0.0, regulated),
}
CELLS = {
    **{(et, column): own for et in schema.PRODUCERS for column, own in OF_UNITS.items()},
    **{("load", column): (40.0, certain) for column in schema.UNCERTAINTY_COLUMNS},
    **{(et, schema.ERROR_RAMP): (0.5, swinging(et)) for et in ("load", "sgen")},
    **{("sgen", column): (900.0, wind) for column in schema.UNCERTAINTY_COLUMNS},
    **{(et, "max_loading_percent"): (5.0, branch(et)) for et in schema.BRANCH_TABLES[1:]},
    **{(et, "emergency_limit_mw"): (40.0, branch(et)) for et in schema.BRANCH_TABLES[1:]},
    **{("load", column): (3.0, bidder) for column in LIMITS},
    **{("storage", column): (0.0, battery) for column in LIMITS},
    **{("storage", column): (80.0, battery) for column in (*schema.STORAGE_COLUMNS, "soc_percent")},
    **{("storage", column): (1.0, moving) for column in schema.STORAGE_COLUMNS if "ramp" in column},
    ("storage", "initial_p_mw"): (10.0, sluggish),
    ("storage", "max_final_soc_percent"): (10.0, battery),
    ("storage", "cyclic"): (True, unbound),
    **{(et, "p_mw"): (7.0, None) for et in ("gen", "sgen")},
    ("load", "p_mw"): (7.0, constant_load),
    **{(et, "scaling"): (0.5, None) for et in ("gen", "sgen", "load")},
    ("storage", "p_mw"): (7.0, battery),
    ("storage", "scaling"): (0.5, battery),
    ("storage", "min_e_mwh"): (5.0, battery),
    ("storage", "max_e_mwh"): (4.0, battery),
    ("load", "service_security"): (0.2, failing),
    ("line", "max_loading_percent"): (20.0, None),
    ("line", "max_i_ka"): (0.2, None),
    ("line", "emergency_limit_mw"): (70.0, twin_line),
    **{(et, "violation_price"): (2.0, tight(et)) for et in schema.BRANCH_TABLES},
    **{(et, "emergency_violation_price"): (2.0, tight(et)) for et in schema.BRANCH_TABLES},
    **{(et, "min_angle_degree"): (0.01, branch(et)) for et in ANGLED},
    **{(et, "max_angle_degree"): (0.01, branch(et)) for et in ANGLED},
    ("market_interface", "min_mw"): (20.0, corridor),
    ("market_interface", "max_mw"): (35.0, corridor),
    ("market_interface", "violation_price"): (2.0, corridor),
    ("dcline", "min_p_mw"): (8.0, link),
    ("dcline", "max_p_mw"): (2.0, link),
    ("dcline", "loss_percent"): (5.0, link),
    ("dcline", "loss_mw"): (1.0, link),
    ("poly_cost", "cp0_eur"): (7.0, None),
    ("poly_cost", "cp1_eur_per_mw"): (7.0, None),
    ("poly_cost", "cp2_eur_per_mw2"): (0.1, None),
    ("pwl_cost", "cp0_eur"): (7.0, curve),
    ("market_reserve", "up_mw"): (50.0, required),
    ("market_reserve", "down_mw"): (50.0, required),
    ("market_reserve", "shortage_price"): (0.5, spinning),
    **{(OFFERS, column): (2.0, spinning) for column in schema.PROFILE_COLUMNS[OFFERS]},
    **{("load", column): (3.0, lone_bidder) for column in schema.RESERVE_COST_COLUMNS},
    **{("storage", column): (3.0, lone_battery) for column in schema.RESERVE_COST_COLUMNS},
    ("market_bid", "mw"): (5.0, load_bid),
    ("market_bid", "price"): (1.0, load_bid),
    ("market_bid", "service_security"): (0.1, load_bid),
    ("market_power_limit", "min_mw"): (30.0, nomogram),
    ("market_power_limit", "max_mw"): (30.0, nomogram),
    ("market_power_limit", "violation_price"): (0.5, nomogram),
    ("market_ftr", "mw"): (20.0, right),
    ("market_ftr", "service_security"): (0.1, right),
}  # fmt: skip
NARROW = Ellipsoid(np.arange(3), np.zeros(3, int), np.zeros(3), 2 * np.eye(3))
DOUBLE = {"weight": [2.0]}
TABLES = {
    "market_outage": (None, lambda net: pp_robust.create_outage(net, "gen", 0, 5, 6)),
    "market_reserve": (certain, lambda net: pp_robust.create_reserve_requirement(net, 50.0)),
    "market_reserve_product": (None, lambda net: pp_robust.create_reserve_product(net, "spinning")),
    "market_reserve_offer": (None, lambda net: pp_robust.create_reserve_offer(net, "spinning", 0)),
    "market_hub": (congested, lambda net: pp_robust.create_hub(net, [0, 1], "both")),
    "market_energy_limit": (None, lambda net: pp_robust.create_energy_limit(net, {"gen": 0}, 99.0)),
    "market_power_limit": (None, lambda net: pp_robust.create_power_limit(net, {"gen": 0}, 30.0)),
    "market_limit_term": (nomogram, lambda net: net.market_limit_term.update(DOUBLE)),
    "market_interface": (None, lambda net: corridor(net, "gen")),
    "market_interface_term": (corridor, lambda net: net.market_interface_term.update(DOUBLE)),
    "market_set": (None, lambda net: pp_robust.create_uncertainty_limit(net, "load", [0], 1.0)),
    "market_ellipsoid": (None, lambda net: write_ellipsoids(net, "load", [0], [NARROW])),
    "market_bid": (None, lambda net: pp_robust.create_bid(net, "load", 5.0, 90.0, load=0)),
    "market_reserve_type": (insured, lambda net: limit_response(net)),
    "market_contingency": (congested, lambda net: pp_robust.create_contingency(net, {"line": [0]})),
    "market_ftr": (congested, lambda net: pp_robust.create_ftr(net, 0, 1, 10.0)),
}


def limit_response(net):
    net.gen.loc[0, "ramp_up_mw_per_h"] = 200.0
    net.gen.loc[0, "startup_ramp_mw"] = 100.0
    pp_robust.create_reserve_type(net, "instant", 1, ["single"])


def outcome(net):
    """The numbers that a user would publish, or None if refused; and what the user is told."""
    try:
        result, notes = notes_of(pp_robust.clear, net)
    except pp_robust.InfeasibleError:
        return np.array([np.inf]), ""
    except pp_robust.InputError as error:
        return None, str(error)
    assert len(notes) <= 1 or "sum to" in "".join(notes), notes
    held = pd.concat([result.unit, result.load]).filter(
        ["p_mw", "reserve_up_mw", "reserve_down_mw"]
    )
    numbers = (
        [result.cost],
        held.to_numpy(float).ravel(),
        result.settlement["amount"],
        result.tables.get("res_market_hub", {"lmp": []})["lmp"],
    )
    return np.concatenate(numbers), " ".join(notes)


@functools.cache
def before(market, unit, prepare):
    net = plain(market, unit)
    if prepare:
        prepare(net, unit)
    return net, *outcome(copy.deepcopy(net))


def assert_read_or_named(market, unit, prepare, change, et, column):
    net, numbers, told = before(market, unit, prepare)
    if numbers is None:  # this market takes no such element at all
        assert f"net.{et}" in told
        return
    assert np.isfinite(numbers[0])
    net = copy.deepcopy(net)
    change(net)
    changed, told = outcome(net)
    name = f"net.{et}.{column}" if column else f"net.{et}"
    named = name in told or f"column {column} is not read" in told
    named |= et.startswith("market_") and re.search(rf"net\.{et}\.? ", told) is not None
    if changed is None:
        assert named or (column or et) in told, told
        return
    moved = changed.shape != numbers.shape or not np.allclose(changed, numbers, equal_nan=True)
    assert moved or named, f"{name} changes nothing in silence"
    if column not in ("committed", "committable") and et != "market_ftr":
        assert not (moved and f"{name} is not read" in told), "it is read after all"


def cases():
    """pandapower's p_mw of a unit is its last set-point, so only a profile of it is an input."""
    for at, (et, column) in enumerate(CELLS):
        varies = column in schema.PROFILE_COLUMNS.get(et, ())
        forms = [False] * (column != "p_mw" or et == "load") + [True] * varies
        repeats = et in ("sgen", "ext_grid", "trafo", "trafo3w", "impedance")
        repeats |= bool(re.match("cold[3-8]", column))
        for profile in forms if EFFORT > 1 else forms[: not repeats]:
            # Each input in two markets, in turn; `make test-long` tries all four.
            markets = MARKETS if EFFORT > 1 else MARKETS[at % 2 :: 2]
            yield from ((et, column, profile, market) for market in markets)


@pytest.mark.parametrize(("et", "column", "profile", "market"), list(cases()))
def test_a_cell_or_profile_is_read_or_named(et, column, profile, market):
    value, prepare = CELLS[et, column]
    unit = et if et in schema.PRODUCERS and "uncertainty" not in column else "gen"
    row = 1 if prepare in (bidder, lone_bidder, constant_load) else 0

    def change(net):
        if profile:
            vary(net, et, column, [value] * len(LOAD), row)
        else:
            if isinstance(value, bool):
                net[et][column] = pd.Series(None, net[et].index, object)
            net[et].loc[row, column] = value

    assert_read_or_named(market, unit, prepare, change, et, column)


@pytest.mark.parametrize("market", MARKETS)
@pytest.mark.parametrize("table", TABLES)
def test_a_table_is_read_or_named(table, market):
    assert_read_or_named(market, "gen", *TABLES[table], table, None)


OTHER_CHOICE = {
    "pricing": "relaxed",
    "storage_reserve": "none",
    "line_security": False,
    "wind_budget": 1,
    "load_budget": 1,
    "ramp_limits": "none",
    "reserve_cost": False,
    "ramping": "frp",
    "settle": "first",
    "policy_memory": 1,
    "reserve_pricing": "nodal",
    "demand_reserve": "bids",
    "generator_outage": "exact",
    "slack_weights": "uniform",
    "period_ramps": True,
    "recourse": "multistage",
    "settle_ftrs": True,
    "decomposition": True,
}


@pytest.mark.parametrize("market", MARKETS)
def test_stored_options_of_the_other_markets_are_named(market):
    net = plain(market, "gen")
    names = {name for own in OWN_OPTIONS.values() for name in own} - {*OWN_OPTIONS[market]}
    others = {name: OTHER_CHOICE[name] for name in names}
    pp_robust.set_options(net, budget=1, uncertainty_scale=0.5, **others)
    told = outcome(net)[1]
    named = {field.name for field in dataclasses.fields(Options) if f" {field.name}" in told}
    of_set = {"budget", "uncertainty_scale"} if market == "security" else set()
    assert named - {"market"} == {*others, *of_set}


def test_no_input_is_missing_from_these_lists():
    ours = {(et, column) for column, ets in schema.TAKEN_BY.items() for et in ets}
    ours |= {(et, column) for et, columns in schema.PROFILE_COLUMNS.items() for column in columns}
    apart = (*schema.POWER_FLOW_COLUMNS, "in_service")  # outages have tests of their own
    assert {own for own in ours if own[1] not in apart} <= set(CELLS)
    docs = Path(__file__).parents[2] / "docs"
    tables = set(re.findall(r"^\| `net\.(market_\w+)`", (docs / "format.md").read_text(), re.M))
    assert tables - {"market_series", "market_options", "market_inventory"} == set(TABLES)
    assert set(TABLES) == set(schema.MARKET_TABLES)
    text = (docs / "inputs.md").read_text()
    listed = "".join(re.findall(r"^\| Column \|.*?\n\n", text, re.M | re.S))
    cells = re.findall(r"^\|([^|]*)", listed, re.M)
    documented = set(re.findall(r"`(\w+)`", "".join(cells)))
    assert len(documented) > 20
    assert documented <= {column for _, column in CELLS} & schema.MARKET_COLUMNS
