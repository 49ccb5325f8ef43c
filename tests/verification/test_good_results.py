"""Sound results pass, however the net was handled since."""

import copy

import pandapower as pp
import pandapower.networks as pn
import pandas as pd
import pytest

import pp_robust
from pp_robust.verification import verify
from tests.verification import markets


@pytest.mark.parametrize("market", [markets.six_bus, markets.triangle, markets.short])
def test_a_cleared_market_passes(market):
    report = verify(market())
    assert report.ok, report
    assert report.checked["recourse"] == "at all vertices"
    assert list(report.findings) == ["check", "period", "et", "element", "amount", "message"]
    assert repr(report).startswith("Audit passed")


@pytest.mark.filterwarnings("ignore::pp_robust.MarketWarning")
def test_a_plain_net_with_every_kind_of_element_passes():
    net = pn.example_multivoltage()
    pp_robust.clear(net)
    report = verify(net)
    assert report.ok, report
    assert report.checked["recourse"] == "nothing is uncertain"


def test_a_net_without_results_is_refused():
    with pytest.raises(pp_robust.InputError, match="clear"):
        verify(markets.buses(1))


def test_the_net_is_left_as_it_was():
    net = markets.triangle()
    before = copy.deepcopy(net)
    verify(net)
    assert list(net) == list(before)
    for name, table in before.items():
        if isinstance(table, pd.DataFrame):
            pd.testing.assert_frame_equal(net[name], table)


def test_results_pass_after_apply_has_taken_a_unit_out_of_service():
    net = markets.triangle()
    pp_robust.apply(net, period=0)
    assert not net.gen["in_service"].all()
    assert verify(net).ok


@pytest.mark.parametrize(
    ("save", "load", "name"),
    [
        (pp.to_json, pp.from_json, "net.json"),
        (pp.to_excel, pp.from_excel, "net.xlsx"),
        (pp.to_sqlite, pp.from_sqlite, "net.db"),
    ],
)
def test_results_pass_after_saving_and_loading(tmp_path, save, load, name):
    net = markets.triangle()
    if save is not pp.to_sqlite:  # pandapower cannot write a pwl_cost to SQLite.
        net["poly_cost"] = net.poly_cost.drop(0)
        pp.create_pwl_cost(net, 0, "gen", [[0, 100, 10], [100, 200, 12]])
    hours = pd.date_range("2030-01-01", periods=3, freq="h", tz="Europe/Berlin")
    pp_robust.set_profile(net, "load", "p_mw", pd.DataFrame({0: [40.0, 125, 45]}, hours))
    pp_robust.clear(net)
    pp_robust.apply(net, period=0)
    save(net, str(tmp_path / name), **({"include_results": True} if name == "net.db" else {}))
    loaded = load(str(tmp_path / name))
    report = verify(loaded)
    assert report.ok, report
    markets.edit(loaded, "bus", "period == 1 and bus == 2", "lmp", markets.plus(0.01))
    assert "lmp_network" in markets.failed_checks(loaded)


def test_the_order_of_rows_does_not_matter():
    net = markets.triangle()
    for name in [name for name in net if name.startswith("res_market_")]:
        net[name] = net[name].iloc[::-1]
    assert verify(net).ok


def test_a_finding_names_its_place_and_size():
    net = markets.triangle()
    markets.edit(net, "branch", "period == 2 and element == 1", "p_from_mw", markets.plus(0.01))
    report = verify(net)
    found = report.findings.query("check == 'flow'")
    assert found[["period", "et", "element"]].to_numpy().tolist() == [[2, "line", 1]]
    assert found["amount"].item() == pytest.approx(0.01)
    assert not report
    assert "flow: period 2, line 1, p_from_mw is" in repr(report)
