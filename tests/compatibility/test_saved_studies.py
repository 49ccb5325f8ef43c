"""Studies that the release at commit fcf1c10 saved open, and resume from the same script."""

import shutil
from pathlib import Path

import numpy as np
import pandapower as pp
import pandas as pd
import pytest

import pp_robust
from tests.support.nets import two_bus

SAVED = Path(__file__).with_name("format_1")


def sweep(folder):
    grid = {"load_scale": [0.5, 2.0], "line.0.max_loading_percent": [100, 200]}
    return pp_robust.sweep(two_bus([40.0, 80.0]), grid, workers=1, folder=folder)


def shipped_case(folder):
    return pp_robust.sweep(pp_robust.cases.six_bus(), {"budget": [1, 0]}, workers=1, folder=folder)


def simulation(folder):
    actual = {("load", "p_mw"): pd.DataFrame({0: [60.0, 170.0, 40.0, 40.0]})}
    net = two_bus([40.0, 80.0, 40.0, 40.0])
    return pp_robust.simulate(net, actual, day_hours=2, shortage_price=1000, folder=folder)


def test_they_open():
    table = pp_robust.load_study(SAVED / "sweep")
    assert table["cost"].tolist() == pytest.approx([600, 600, np.nan, 3600], nan_ok=True)
    run = pp_robust.load_study(SAVED / "simulation")
    assert run.cost == pytest.approx(25_100) and run.statement["profit"].max() == 67_900
    assert "25,100" in repr(run)


@pytest.mark.skipif(
    not pp.__version__.startswith("3.5."), reason="another pandapower creates other columns"
)
@pytest.mark.parametrize("study", [sweep, shipped_case, simulation])
def test_they_resume(study, tmp_path):
    whole = pp_robust.load_study(SAVED / study.__name__)
    folder = shutil.copytree(SAVED / study.__name__, tmp_path / "study")
    (folder / "run_00001.json").unlink()
    kept = (folder / "run_00000.json").read_bytes()
    for resumed in (study(folder), pp_robust.load_study(folder)):
        assert np.array(resumed.cost) == pytest.approx(np.array(whole.cost), nan_ok=True)
        repr(resumed)
    assert (folder / "run_00000.json").read_bytes() == kept


@pytest.mark.filterwarnings("ignore::pp_robust.MarketWarning")
@pytest.mark.parametrize("grid", [{"load_scale": [1.0]}, {"angle_limits": [True]}])
def test_angle_limits_are_an_input_only_of_a_study_that_keeps_them(grid, tmp_path):
    net = two_bus([40.0])
    cost = pp_robust.sweep(net, grid, workers=1, folder=tmp_path).cost[0]
    net.line["max_angle_degree"] = 0.01
    if "angle_limits" in grid:
        with pytest.raises(pp_robust.InputError, match=r"what differs is net\.line"):
            pp_robust.sweep(net, grid, workers=1, folder=tmp_path)
    else:
        assert pp_robust.sweep(net, grid, workers=1, folder=tmp_path).cost[0] == cost
