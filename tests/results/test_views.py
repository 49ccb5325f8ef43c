"""`wide`, `totals`, the notebook's view and the labels, on a market worked out by hand."""

import numpy as np
import pandapower as pp
import pandas as pd
import pytest

import pp_robust
from tests.support.nets import add_gen, empty_net, two_bus

HOURS = pd.date_range("2024-10-27 01:00", periods=3, freq="30min", tz="Europe/Berlin")


@pytest.fixture(scope="module")
def net():
    """Wind of 70, 20 and 20 MW and a fixed 10 MW of sun meet a load of 50, 50 and 100 MW."""
    net = empty_net(1)
    net.bus["name"], net.bus["zone"] = "<i>Hub", "north"
    add_gen(net, 0, 20.0, 0.0, 50.0, name="A")
    add_gen(net, 0, 60.0, 0.0, 50.0, name="A")
    net.gen["type"] = ["coal", None]
    pp.create_sgen(net, 0, 0.0, name="Hill", type="<b>wind")
    pp.create_sgen(net, 0, 10.0, name="7")
    pp.create_load(net, 0, 0.0, name="Hill")
    pp_robust.set_profile(net, "load", "p_mw", pd.DataFrame({0: [50.0, 50.0, 100.0]}, HOURS))
    pp_robust.set_profile(net, "sgen", "p_mw", pd.DataFrame({0: [70.0, 20.0, 20.0]}, HOURS))
    pp_robust.set_curtailable(net, 0)
    pp_robust.clear(net)
    return net


def test_wide_has_names_and_timestamps(net):
    result = pp_robust.get_result(pp.from_json_string(pp.to_json(net)))
    power = result.wide("unit", "p_mw")
    assert list(power) == ["gen 0 (A)", "gen 1 (A)", "Hill", "sgen 1 (7)"]
    assert power.to_numpy().tolist() == [[0, 0, 40, 10], [20, 0, 20, 10], [50, 20, 20, 10]]
    assert (power.index == HOURS).all()
    assert result.wide("res_market_bus", "lmp")["<i>Hub"].tolist() == [0, 20, 60]
    assert result.wide("period", "cost")["cost"].tolist() == [0, 200, 1100]
    money = result.wide("settlement", "amount")
    assert money["load 0 (Hill)", "energy"].tolist() == [0, -500, -3000]
    assert money["sgen 0 (Hill)", "energy"].tolist() == [0, 200, 600]


def test_totals_by_type_and_zone(net):
    result = pp_robust.get_result(net)
    columns = [
        "energy_mwh",
        "revenue",
        "cost",
        "profit",
        "uplift",
        "curtailed_mwh",
        "capture_price",
    ]
    by_hand = {
        "<b>wind": [40, 800, 0, 800, 0, 15, 20],
        "coal": [35, 1700, 700, 1000, 0, 0, 1700 / 35],
        "gen": [10, 600, 600, 0, 0, 0, 60],
        "sgen": [15, 400, 0, 400, 0, 0, 400 / 15],
    }
    wanted = pd.DataFrame.from_dict(by_hand, "index", float, columns).rename_axis("type")
    pd.testing.assert_frame_equal(result.totals(), wanted)
    assert result.totals("zone").loc["north"].tolist() == pytest.approx(
        [100, 3500, 1300, 2200, 0, 15, 35]
    )
    assert result.totals(["zone", "unit"]).loc[("north", "Hill"), "curtailed_mwh"] == 15


def test_curtailment_is_unknown_in_a_result_of_an_earlier_release(net):
    result = pp_robust.get_result(net)
    del result.unit["curtailed_mw"]
    assert np.isnan(result.totals().loc["<b>wind", "curtailed_mwh"])


def test_totals_agree_with_the_profits_and_keep_the_names_of_their_run():
    net = pp_robust.cases.six_bus()
    result = pp_robust.clear(net)
    net.gen["name"] = "renamed"
    totals, columns = result.totals("unit"), ["revenue", "cost", "profit", "uplift"]
    assert list(totals.index) == ["G1", "G2", "G3"]
    assert totals[columns].to_numpy() == pytest.approx(
        result.profit.groupby("element")[columns].sum()
    )


def test_only_settled_periods_count():
    result = pp_robust.clear(pp_robust.cases.three_bus(), settle="first")
    first = result.unit[result.unit["period"] == 0]
    assert result.totals().loc["gen", "cost"] == pytest.approx(first["cost"].sum())
    assert result.totals().notna().all(axis=None)


def test_a_notebook_shows_names_as_text(net):
    view = pp_robust.get_result(net)._repr_html_()
    assert "&lt;b&gt;wind" in view and "<b>" not in view and "1,300.00" in view


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda own: own.wide("buses", "lmp"), "Did you mean 'bus'"),
        (lambda own: own.wide("run", "cost"), "no table 'run' by period"),
        (lambda own: own.wide("bus", "lmps"), "Did you mean 'lmp'"),
        (lambda own: own.totals("zones"), "Did you mean 'zone'"),
        (lambda own: own.totals([]), "Choose from"),
    ],
)
def test_a_slip_gets_a_suggestion(call, words):
    with pytest.raises(pp_robust.InputError, match=words):
        call(pp_robust.clear(two_bus()))
