"""Small instances in the format of UnitCommitment.jl, whose costs are worked by hand."""

import gzip
import json

import pytest

import pp_robust
from pp_robust.cli import main
from tests.support.nets import audited

MW, COST = "Production cost curve (MW)", "Production cost curve ($)"
OFF = {"Initial status (h)": -6, "Initial power (MW)": 0}


def thermal(price, bus, more):
    state = {"Initial status (h)": 5, "Initial power (MW)": 50}
    return {
        "Bus": bus,
        "Type": "Thermal",
        MW: [0, 100],
        COST: [0, 100 * price],
        **state,
        **dict(more),
    }


def instance(*load, cheap=(), dear=(), parameters=(), **sections):
    """Units of 100 MW at 10 at bus b and at 30 at bus a, where the load is."""
    sections = {name.replace("_", " "): own for name, own in sections.items()}
    units = {"cheap": thermal(10, "b", cheap), "dear": thermal(30, "a", dear)}
    return {
        "Parameters": {"Version": "0.4", "Time horizon (h)": len(load), **dict(parameters)},
        "Buses": {"a": {"Load (MW)": list(load)}, "b": {"Load (MW)": 0}},
        **sections,
        "Generators": units | sections.get("Generators", {}),
    }


def line(**more):
    limits = {f"{name} flow limit (MW)": own for name, own in more.items()}
    return {"Source bus": "b", "Target bus": "a", "Susceptance (S)": 10.0, **limits}


@pytest.fixture
def read(tmp_path):
    def read(content):
        (tmp_path / "case.json.gz").write_bytes(gzip.compress(json.dumps(content).encode()))
        return pp_robust.from_ucjl(tmp_path / "case.json.gz")

    return read


HALVES = {"Time horizon (h)": 1, "Time step (min)": 30}
ELIGIBLE = {"Reserve eligibility": ["r"]}
STORE = {
    "Bus": "a",
    "Maximum level (MWh)": [8, 40],
    "Maximum charge rate (MW)": 20,
    "Maximum discharge rate (MW)": 20,
    "Charge cost ($/MW)": 1,
    "Discharge cost ($/MW)": 2,
    "Loss factor": 0.25,
    "Allow simultaneous charging and discharging": False,
}
WIND = {"Bus": "a", "Type": "Profiled", "Cost ($/MW)": [1, 50], "Maximum power (MW)": 40}
CASES = {
    "one node without lines": (instance(130), 1000 + 900),
    "money and ramps per step": (
        instance(90, 90, parameters=HALVES, cheap={"Ramp up limit (MW)": 10}),
        (60 + 70) * 10 + (30 + 20) * 30,
    ),
    "curve by period": (
        instance(80, 80, cheap={MW: [0, [100, 50]], COST: [0, [1000, 250]]}),
        800 + 250 + 900,
    ),
    "no start-up limit": (instance(90, cheap=OFF | {"Ramp up limit (MW)": 10}), 900),
    "start-up tiers": (
        instance(
            50, cheap=OFF | {"Startup delays (h)": [1, 4, 6, 9], "Startup costs ($)": [1, 2, 4, 8]}
        ),
        504,
    ),
    "status": (instance(50, 50, cheap={"Commitment status": [None, False]}), 500 + 1500),
    "must run": (
        instance(50, 50, dear={MW: [20, 100], COST: [600, 3000], "Must run?": [True, False]}),
        900 + 500,
    ),
    "profiled": (instance(50, 50, Generators={"wind": WIND}), 140 + 500),
    "shortage": (instance(210, parameters={"Power balance penalty ($/MW)": 90}), 4000 + 900),
    # It stores 8 MWh, of which 6 are left an hour later.
    "storage": (instance(50, 150, Storage_units={"s": STORE}), 588 + 1000 + 44 * 30 + 12),
    "hard reserve": (
        instance(100, cheap=ELIGIBLE, Reserves={"r": {"Type": "spinning", "Amount (MW)": 20}}),
        800 + 600,
    ),
    "flexiramp": (
        instance(
            95,
            dear=ELIGIBLE,
            Reserves={"r": {"Type": "flexiramp", "Amount (MW)": 20, "Shortfall penalty ($/MW)": 5}},
        ),
        950 + 100,
    ),
    "limit by period": (
        instance(80, 80, Transmission_lines={"l": line(Normal=[50, 70])}),
        1400 + 1000,
    ),
    "contingency": (
        instance(
            80,
            Transmission_lines={"l": line(Emergency=60), "m": line()},
            Contingencies={"c": {"Affected lines": ["m"]}},
        ),
        600 + 600,
    ),
}


@pytest.mark.filterwarnings("ignore:Soft limits are passed", "ignore:No branch has")
@pytest.mark.filterwarnings("error::pp_robust.MarketWarning")
@pytest.mark.parametrize("name", CASES)
def test_the_cost_is_that_of_the_formats_market(read, name):
    content, cost = CASES[name]
    assert audited(read(content), mip_gap=0).cost == pytest.approx(cost)


def test_a_price_sensitive_load_sets_the_price_and_the_command_reads_the_file(
    read, tmp_path, capsys
):
    load = {"mill": {"Bus": "a", "Revenue ($/MW)": 20, "Demand (MW)": 30}}
    net = read(instance(90, **{"Price-sensitive loads": load}))
    assert audited(net).bus["lmp"].tolist() == pytest.approx([20, 20])
    main(["clear", str(tmp_path / "case.json.gz")])
    assert "800.00" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (instance(50, parameters={"Version": "0.2"}), 'Version is "0.2"'),
        (instance(50, parameters={"Time horizon (min)": 60}), "Give one of"),
        (instance(50, parameters={"Time step (min)": 25}), "whole number of time steps"),
        (instance(50, 60, parameters={"Power balance penalty ($/MW)": [1, 2]}), "cannot vary"),
        (instance(50, cheap={COST: [0]}), r"\['cheap'\].* as many points"),
        (instance(50, cheap=ELIGIBLE), "Reserve eligibility is 'r', which is unknown"),
        (instance(50, cheap={"Must run?": True, "Commitment status": [False]}), "must run"),
        (instance(50, cheap={"Initial status (h)": -1}), "says that the unit is off"),
    ],
)
def test_a_faulty_file_is_refused_by_name(read, content, words):
    with pytest.raises(pp_robust.InputError, match=words):
        read(content)


@pytest.mark.parametrize(
    ("cheap", "words"),
    [
        ({"Maximum daily starts": 2}, "unknown.*Maximum daily starts"),
        ({MW: [0, 50, 100], COST: [0, 600, 700]}, "cheap is not convex"),
        (dict.fromkeys(OFF), "no initial conditions for cheap"),
    ],
)
def test_what_is_left_out_or_repaired_is_warned_of(read, cheap, words):
    with pytest.warns(pp_robust.MarketWarning, match=words):
        read(instance(50, cheap=cheap))
