"""Small instances in Egret's format, whose costs are worked by hand."""

import gzip
import json

import numpy as np
import pandapower as pp
import pytest

import pp_robust
from pp_robust.cli import main
from tests.support.nets import audited, wide

approx = pytest.approx


def series(*values):
    return {"data_type": "time_series", "values": list(values)}


def curve(*points):
    return {"data_type": "cost_curve", "cost_curve_type": "piecewise", "values": list(points)}


def thermal(price, **more):
    return {
        "generator_type": "thermal",
        "bus": "a",
        "p_min": 0,
        "p_max": 100,
        "ramp_up_60min": 600,
        "ramp_down_60min": 600,
        "min_up_time": 1,
        "min_down_time": 1,
        "initial_status": 5,
        "initial_p_output": 50,
        "p_cost": curve([0, 0], [100, 100 * price]),
        **more,
    }


def instance(*load, cheap=(), dear=(), system=(), **elements):
    """One bus with units of 100 MW at 10 and at 30 per MWh, unless told otherwise."""
    units = {"cheap": thermal(10, **dict(cheap)), "dear": thermal(30, **dict(dear))}
    return {
        "system": {
            "time_keys": [str(t) for t in range(len(load))],
            "time_period_length_minutes": 60,
            "baseMVA": 100,
            "load_mismatch_cost": 1000,
            **dict(system),
        },
        "elements": {
            "bus": {"a": {}},
            **elements,
            "generator": units | elements.get("generator", {}),
            "load": {"town": {"bus": "a", "p_load": series(*load)}} | elements.get("load", {}),
        },
    }


def line(**more):
    ends = {"from_bus": "b", "to_bus": "a"}
    return ends | {"branch_type": "line", "reactance": 0.1, "rating_long_term": None, **more}


def two_buses(*load, **elements):
    return instance(*load, cheap={"bus": "b"}, bus={"a": {}, "b": {}}, **elements)


@pytest.fixture
def read(tmp_path):
    def read(content):
        (tmp_path / "case.json").write_text(json.dumps(content))
        return pp_robust.from_egret(tmp_path / "case.json")

    return read


POLYNOMIAL = {"data_type": "cost_curve", "cost_curve_type": "polynomial"}
FUEL = {"data_type": "fuel_curve", "values": [[0, 20], [50, 120], [100, 320]]}
OFF = {"initial_status": -6, "initial_p_output": 0}
STORE = {"bus": "a", "energy_capacity": 40, "max_charge_rate": 20, "max_discharge_rate": 20}
COEFS = {"data_type": "coefs", "values": {"generator": {"cheap": series(1, 2)}}}
CASES = {
    # Two chords, with a corner at 50 MW: half of 500 + 25.
    "quadratic": (
        instance(25, cheap={"p_cost": POLYNOMIAL | {"values": {"1": 10, "2": 0.01}}}),
        262.5,
    ),
    "curve by period": (
        instance(
            80,
            80,
            cheap={
                "p_cost": series(curve([0, 7], [100, 1007]), curve([0, 0], [50, 500], [100, 2500]))
            },
        ),
        807 + 500 + 900,
    ),
    "shortage": (instance(230), 4000 + 30 * 1000),
    "surplus": (instance(10, cheap={"p_min": 40, "fixed_commitment": 1}), 400 + 30 * 1000),
    "kept off": (instance(50, 50, cheap={"fixed_commitment": series(None, 0)}), 500 + 1500),
    # It starts at up to p_min + half an hour's ramp.
    "start-up capacity": (instance(60, cheap=OFF | {"ramp_up_60min": 40}), 200 + 1200),
    "half hours": (
        instance(
            60, cheap=OFF | {"startup_capacity": 40}, system={"time_period_length_minutes": 30}
        ),
        (200 + 1200) / 2,
    ),
    "five tiers": (
        instance(60, cheap=OFF | {"startup_cost": [[1, 1], [2, 2], [3, 4], [6, 8], [9, 16]]}),
        608,
    ),
    "fuel supply": (
        instance(
            90,
            cheap={"p_cost": None, "p_fuel": FUEL, "fuel_cost": 2, "fuel_supply": "pipe"},
            fuel_supply={"pipe": {"fuel_supply_type": "instantaneous", "fuel_available": 160}},
        ),
        320 + 900,
    ),
    "security constraint": (
        instance(
            80,
            80,
            security_constraint={
                "x": {"security_constraint_type": "pg", "coefs": COEFS, "upper_bound": 60}
            },
        ),
        90 * 10 + 70 * 30,
    ),
    "virtual demand": (
        instance(
            50,
            generator={
                "v": {
                    "generator_type": "virtual",
                    "bus": "a",
                    "p_min": -20,
                    "p_max": 20,
                    "p_cost": 25,
                }
            },
        ),
        700 - 500,
    ),
    "responsive load": (
        instance(90, load={"mill": {"bus": "a", "p_load": 30, "p_price": 20}}),
        1000 - 200,
    ),
    # It takes 20 MWh and gives 10 back.
    "storage": (
        instance(50, 150, storage={"s": STORE | {"charge_efficiency": 0.5}}),
        700 + 1000 + 1200,
    ),
    "reserve shortfall": (
        instance(190, system={"reserve_requirement": 30, "reserve_shortfall_cost": 7}),
        3700 + 140,
    ),
    "spinning in an area": (
        instance(
            100,
            cheap={"area": "n", "spinning_cost": 2},
            area={"n": {"spinning_reserve_requirement": 15}},
        ),
        850 + 450 + 30,
    ),
    "soft line": (
        two_buses(80, branch={"l": line(rating_long_term=50, violation_penalty=5)}),
        800 + 150,
    ),
    "planned outage": (
        two_buses(
            80,
            80,
            branch={"l": line(rating_long_term=50), "m": line(planned_outage=series(False, True))},
        ),
        800 + 500 + 900,
    ),
    "interface and dc branch": (
        two_buses(
            80,
            branch={"l": line()},
            dc_branch={"d": {"from_bus": "a", "to_bus": "b", "rating_long_term": 10}},
            interface={
                "i": {
                    "lines": ["l"],
                    "line_orientation": [-1],
                    "minimum_limit": -30,
                    "maximum_limit": 0,
                }
            },
        ),
        400 + 1200,
    ),
    "contingency": (
        two_buses(
            80,
            branch={"l": line(rating_emergency=60), "m": line()},
            contingency={"c": {"branch_contingency": "m"}},
        ),
        600 + 600,
    ),
}


@pytest.mark.filterwarnings("ignore:Soft limits are passed", "ignore:No branch has")
@pytest.mark.filterwarnings("error::pp_robust.MarketWarning")
@pytest.mark.parametrize("name", CASES)
def test_the_cost_is_that_of_egrets_market(read, name):
    content, cost = CASES[name]
    assert audited(read(content), mip_gap=0).cost == approx(cost)


def test_a_transformer_splits_the_flow_by_its_tap_and_shift(read):
    shifter = line(branch_type="transformer", transformer_tap_ratio=2, transformer_phase_shift=3)
    result = audited(read(two_buses(90, branch={"l": line(), "t": shifter})))
    # 1000 d + 500 (d - shift) = 90, in MW per radian.
    angle = (90 + 500 * np.radians(3)) / 1500
    assert wide(result.branch, "p_from_mw", et="line").item() == approx(1000 * angle)


def test_a_gzipped_file_of_prescient_has_timestamps_and_survives_saving(tmp_path, capsys):
    keys = {"time_keys": ["2020-07-01 00:00", "2020-07-01 01:00"], "total_cost": 1.0}
    content = instance(50, 150, system=keys, cheap={"startup_curve": [], "pg": series(1, 2)})
    path = tmp_path / "day.json.gz"
    path.write_bytes(gzip.compress(json.dumps(content).encode()))
    net = pp.from_json_string(pp.to_json(pp_robust.from_egret(path)))
    assert net.name == "day" and net.gen["name"].tolist() == ["cheap", "dear"]
    assert audited(net).period["time"].iloc[1] == "2020-07-01T01:00:00"
    main(["clear", str(path)])
    assert "3,000.00" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("cheap", "words"),
    [
        ({"aux_fuel_capable": True}, r"\['cheap'\].aux_fuel_capable .* Dual fuel"),
        ({"startup_curve": [5]}, "startup_curve .* Start-up trajectories"),
        ({"shutdown_curve": [5]}, "shutdown_curve .* Shut-down trajectories"),
        ({"bus": "z"}, "bus is 'z', which is unknown"),
        ({"p_max": series(1, 2)}, "p_max is a series of another length"),
        ({"p_max": "100"}, "p_max .* Give a finite number"),
        ({"p_min": 120}, "p_min is above p_max"),
        ({"ramp_up_60min": None}, "ramp_up_60min is null"),
        ({"p_cost": curve([0, 0], [50, 900], [100, 1000])}, "not convex"),
        ({"p_cost": POLYNOMIAL | {"values": {"3": 1}}}, "powers 0, 1 and 2"),
        ({"generator_type": "hydro"}, "generator_type is 'hydro'"),
    ],
)
def test_what_is_not_modelled_or_is_faulty_is_refused_by_name(read, cheap, words):
    with pytest.raises(pp_robust.InputError, match=words):
        read(instance(50, cheap=cheap))


def test_unknown_keys_and_egrets_misspelt_one_are_warned_of(read):
    store = {"s": STORE | {"discharge_efficiency": 0.9}}
    with pytest.warns(pp_robust.MarketWarning, match="efficienty.*unknown.*'colour', 'pump'"):
        read(instance(50, cheap={"colour": "red"}, storage=store, pump={"p": {}}))


def test_a_damaged_file_is_refused(tmp_path):
    path = tmp_path / "case.json.gz"
    path.write_bytes(gzip.compress(json.dumps(instance(50)).encode())[:40])
    with pytest.raises(pp_robust.InputError, match="damaged gzip"):
        pp_robust.from_egret(path)
