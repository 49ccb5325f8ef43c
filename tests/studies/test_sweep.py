import shutil
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pandapower as pp
import pandas as pd
import pyomo.environ as pyo
import pytest
from pandas.testing import assert_frame_equal

import pp_robust
from pp_robust import load_study, simulate, sweep
from tests.support.nets import two_bus

SAVED = Path(__file__).parents[1] / "compatibility/format_1"
GRID = {"load_scale": [0.5, 2.0], "line.0.max_loading_percent": np.array([100, 200])}
ACTUAL = {("load", "p_mw"): pd.DataFrame({0: [60.0, 170.0, 40.0, 40.0]})}
DAYS = {"day_hours": 2, "shortage_price": 1000}


def test_a_grid_is_one_table_and_an_infeasible_point_is_a_row():
    net = two_bus([40.0, 80.0])
    before = pp.to_json(net)
    table = sweep(net, GRID, workers=1)
    assert pp.to_json(net) == before
    assert table.columns[:4].tolist() == ["point", *GRID, "status"]
    assert table["status"].tolist() == ["optimal", "optimal", "infeasible", "optimal"]
    assert table["cost"].tolist() == pytest.approx([600, 600, np.nan, 3600], nan_ok=True)
    assert table["robust"].tolist() == [True, True, False, True]
    assert table.loc[2, ["infeasible_period", "infeasible_mw"]].tolist() == pytest.approx([1, 10])
    assert "10 MW short" in table["cause"][2] and table["cause"].count() == 1
    assert table.loc[3, ["lmp_max", "energy_amount"]].tolist() == [30, 800 + 4800]


def test_listed_points_on_threads_with_a_result_table():
    net = two_bus([40.0, 80.0])
    net.gen["name"] = ["St. Mary", "B"]
    points = [
        {"label": "low", "load.p_mw.factor": 0.5},
        {"label": "derated", "gen.St. Mary.max_p_mw": 30},
        {"label": "wrong", "gen.St. Mary.max_p_mw": -5},
    ]
    with ThreadPoolExecutor(2) as threads:
        table = sweep(net, points, table="unit", executor=threads)
    assert table["p_mw"].tolist()[:8] == [20, 0, 40, 0, 30, 10, 30, 50]
    assert table["label"].tolist() == ["low"] * 4 + ["derated"] * 4 + ["wrong"]
    assert table["status"].iloc[-1] == "invalid" and "max_p_mw" in table["cause"].iloc[-1]


def test_each_point_may_be_a_simulation():
    net = two_bus([40.0, 80.0, 40.0, 40.0])
    table = sweep(
        net, {"gen.1.max_p_mw": [100, 110]}, actual=ACTUAL, workers=1, shortage_price=1000
    )
    assert table["shed_mwh"].tolist() == pytest.approx([20, 10])
    assert table["cost"].tolist() == pytest.approx([25_100, 25_100 - 10 * 970])


@pytest.mark.parametrize(
    ("grid", "more", "message"),
    [
        ({"budgte": [1]}, {}, "Did you mean 'budget'"),
        ({"budget": [1, -1]}, {}, "Give 0 or more"),
        ({"budget": 1}, {}, "Give a list"),
        ({"budget": []}, {}, "has 0 points"),
        ({"line.7.max_i_ka": [1]}, {}, "no index or name in net.line"),
        ({"line.0.max_i_kaa": [1]}, {}, "Did you mean 'max_i_ka'"),
        ({"load.p_mw": [1]}, {}, "has a profile"),
        ({"load.uncertainty_mw.factor": [2]}, {}, "nothing to multiply"),
        ({"line.in_service": [0.5]}, {}, "True or False"),
        ({"gen.max_p_mw": [-1]}, {}, "above max_p_mw"),
        ({"budget": [1]}, {"table": "buss"}, "Did you mean 'bus'"),
        ({"budget": [1]}, {"executor": "dask"}, "Give executor or workers"),
    ],
)
def test_bad_input_saves_no_run(grid, more, message, tmp_path):
    with pytest.raises(pp_robust.InputError, match=message):
        sweep(two_bus([40.0, 80.0]), grid, workers=1, folder=tmp_path, **more)
    assert not list(tmp_path.glob("run_*"))


def test_a_saved_sweep_resumes_only_on_the_same_inputs(tmp_path):
    net = two_bus([40.0, 80.0])
    whole = sweep(net, GRID, workers=1, folder=tmp_path)
    (tmp_path / "run_00001.json").unlink()
    with pytest.warns(pp_robust.MarketWarning, match="3 of its 4 runs"):
        assert load_study(tmp_path)["point"].tolist() == [0, 2, 3]
    pp_robust.clear(net)  # results are no inputs
    assert_frame_equal(sweep(net, GRID, workers=1, folder=tmp_path), whole, check_exact=True)
    assert_frame_equal(load_study(tmp_path), whole, check_exact=True)

    files = {path: path.read_bytes() for path in tmp_path.iterdir()}
    with pytest.raises(pp_robust.InputError, match="what differs is options"):
        sweep(net, GRID, folder=tmp_path, mip_gap=0.5)
    with pytest.raises(pp_robust.InputError, match="what differs is grid"):
        sweep(net, {"budget": [1]}, folder=tmp_path)
    net.poly_cost.loc[0, "cp1_eur_per_mw"] += 1e-12
    with pytest.raises(pp_robust.InputError, match=r"what differs is net\.poly_cost"):
        sweep(net, GRID, folder=tmp_path)
    assert files == {path: path.read_bytes() for path in tmp_path.iterdir()}

    first = tmp_path / "run_00000.json"
    first.write_text(first.read_text().replace("600.0", "500.0"))
    with pytest.raises(pp_robust.InputError, match="is damaged"):
        load_study(tmp_path)


def test_a_simulation_resumes_with_its_history(tmp_path):
    net = two_bus([40.0, 80.0, 40.0, 40.0])
    net.gen["ramp_down_mw_per_h"], net.gen["committable"] = 70.0, False
    whole = simulate(net, ACTUAL, folder=tmp_path, **DAYS)
    assert whole.unit["p_mw"].tolist()[4:6] == [10, 30]
    (tmp_path / "run_00001.json").unlink()
    for again in (simulate(net, ACTUAL, folder=tmp_path, **DAYS), load_study(tmp_path)):
        for name, table in whole.tables.items():
            assert_frame_equal(again.tables[name], table, check_exact=True)
    other = {key: frame + 1 for key, frame in ACTUAL.items()}
    with pytest.raises(pp_robust.InputError, match=r"what differs is actual\."):
        simulate(net, other, folder=tmp_path, **DAYS)


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("study.json", '"format_version": 1', '"format_version": 2', "Upgrade"),
        ("study.json", '"runs"', '"rnus"', "study.json is damaged"),
        ("run_00001.json", "}}", "", "run_00001.json is damaged"),
        ("run_00001.json", '"run": 1', '"run": 0', "run_00001.json is damaged"),
    ],
)
def test_a_damaged_or_later_study_is_refused(name, old, new, message, tmp_path):
    folder = shutil.copytree(SAVED / "sweep", tmp_path / "study")
    (folder / name).write_text((folder / name).read_text().replace(old, new))
    with pytest.raises(pp_robust.InputError, match=message):
        load_study(folder)


def test_a_folder_of_other_files_is_left_alone(tmp_path):
    (tmp_path / "thesis.txt").write_text("mine")
    with pytest.raises(pp_robust.InputError, match="holds no study"):
        sweep(two_bus(), {"budget": [1]}, folder=tmp_path)
    assert [path.name for path in tmp_path.iterdir()] == ["thesis.txt"]


def test_an_executor_that_breaks_is_a_market_error():
    with (
        ThreadPoolExecutor(1, initializer=lambda: 1 / 0) as broken,
        pytest.raises(pp_robust.MarketError, match="executor gave up"),
    ):
        sweep(two_bus(), {"budget": [1]}, executor=broken)


def test_a_hook_holds_at_every_point_but_cannot_be_saved(tmp_path):
    def hook(model):
        model.cap = pyo.Constraint(expr=model.p_mw[0, "gen", 0] <= 20)

    table = sweep(two_bus(), {"budget": [1]}, hook=hook)
    assert table["cost"].tolist() == pytest.approx([200 + 1800])
    with pytest.raises(pp_robust.InputError, match="cannot tell later"):
        sweep(two_bus(), {"budget": [1]}, hook=hook, folder=tmp_path)
