"""Plots, the report and the exports."""

import base64
import csv
import sys
from html.parser import HTMLParser
from xml.etree import ElementTree

import numpy as np
import openpyxl
import pandapower as pp
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.figure import Figure

import pp_robust
from pp_robust import export, plots, write_report
from tests.support.effort import seeded
from tests.support.nets import two_bus

SCRIPT, FORMULA, MATH = "<script>", "=1+1", r"_$\frac{$"


@pytest.fixture(scope="module")
def net():
    net = two_bus([40.0, 80.0])
    net.name = f"</title>{SCRIPT}"
    net.gen["name"], net.bus["name"] = [SCRIPT, FORMULA], [MATH, "bell\a"]
    net.gen.loc[1, "min_p_mw"] = 5.0
    net.load = net.load.assign(name='"><img src=x>', uncertainty_mw=5.0)
    pp.create_load(net, 0, 0.0, uncertainty_mw=2.0)
    pp_robust.clear(net, budget=1)
    return net


def drawn(plot, *arguments, **more):
    return plot(*arguments, ax=Figure().subplots(), **more)


def labelled(artists, label):
    return next(own for own in artists if own.get_label().startswith(label))


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.text, self.pictures = set(), [], [], {}
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        own = dict(attributes)
        self.tags.add(tag)
        self.links += [own[name] for name in ("src", "href") if name in own]
        if tag == "img":
            self.pictures[own["alt"]] = ElementTree.fromstring(base64.b64decode(own["src"][26:]))

    def handle_data(self, data):
        self.text.append(data)


def test_names_stay_text_in_the_report_which_needs_no_other_file(net, tmp_path):
    before = pp.to_json(net)
    page = Page(write_report(net, tmp_path / "day.html", audit=pp_robust.verify(net)))
    assert pp.to_json(net) == before
    assert "script" not in page.tags and all(own.startswith(("#", "data:")) for own in page.links)
    assert {net.name, SCRIPT, FORMULA, MATH, "1,800.00", "Audit passed"} <= set(page.text)
    assert {SCRIPT, FORMULA} <= set(page.pictures["Commitment"].itertext())
    assert MATH in {own.strip() for own in page.pictures["LMP"].itertext()}
    assert not any("script" in own.tag for svg in page.pictures.values() for own in svg.iter())


@pytest.mark.parametrize(
    ("case", "options", "picture"),
    [("three_bus", {"settle": "first"}, "Ramp up price"), ("four_bus", {}, "LMP of firm load")],
)
def test_a_report_shows_the_markets_own_prices_and_every_table(case, options, picture, tmp_path):
    net = getattr(pp_robust.cases, case)()
    result = pp_robust.clear(net, **options)
    page = Page(write_report(net, tmp_path / "day.html"))
    assert picture in page.pictures and "UMP, upward" not in page.pictures
    listed = {own.split(" (")[0] for own in page.text}
    assert {name for name, table in result.tables.items() if len(table)} <= listed


def test_the_plots_draw_the_results_numbers(net):
    ax = drawn(plots.dispatch, net, ("gen", FORMULA))
    assert labelled(ax.lines, "Total").get_ydata().tolist() == [0, 30, 30]
    band = labelled(ax.collections, "Reserve band").get_paths()[0].vertices
    assert set(band[band[:, 0] == 2, 1]) == {5, 100}
    assert drawn(plots.prices, net).images[0].get_array().tolist() == [[10, 10], [10, 30]]
    ax = drawn(plots.network, net)
    assert ax.collections[0].get_array().tolist() == [10, 30] and "period 1" in ax.get_title("left")
    texts = {own.get_text() for own in drawn(plots.money, net).texts}
    assert {"Loads, energy: 2,800.00", "Operator, congestion rent: 1,000.00"} <= texts
    actual = {("load", "p_mw"): pd.DataFrame({0: [34.0, 44.0, 80.0, 86.0]})}
    marked = labelled(drawn(plots.uncertainty, net, actual=actual).lines, "Outside: 2 of 4")
    assert marked.get_xydata().tolist() == [[0.25, 34], [1.75, 86]]


def test_a_budget_of_one_is_a_diamond(net):
    ax = drawn(plots.uncertainty_set, net, (0, "load", 0), (0, "load", 1), [[2, 1], [4, 1]])
    x, y = ax.patches[0].get_xy().T
    assert abs(x @ np.roll(y, 1) - y @ np.roll(x, 1)) / 2 == pytest.approx(2 * 5 * 2, rel=0.01)
    assert labelled(ax.lines, "Outside").get_xydata().tolist() == [[4, 1]]


def test_exports_hold_every_table_and_no_formula(net, tmp_path):
    export(net, tmp_path / "day.xlsx")
    book = openpyxl.load_workbook(tmp_path / "day.xlsx")
    names = [name for name in net if name.startswith("res_market_")]
    assert [f"res_market_{sheet.title}" for sheet in book] == names
    cells = [cell for sheet in book for row in sheet for cell in row]
    assert {cell.data_type for cell in cells if cell.value in (FORMULA, SCRIPT)} == {"s"}
    assert "f" not in {cell.data_type for cell in cells}
    assert [path.stem for path in export(net, tmp_path / "tables")] == names
    unit = pd.read_csv(tmp_path / "tables/res_market_unit.csv")
    assert unit.pop("name").tolist() == [SCRIPT, f"'{FORMULA}"] * 2
    pd.testing.assert_frame_equal(unit, net.res_market_unit)


@seeded(25)
@given(st.text("=+-@'\" ,;\n\t#N/A1é", min_size=1, max_size=6), st.floats(allow_nan=False))
def test_any_text_and_number_come_back_from_a_csv_file(tmp_path_factory, text, number):
    (path,) = export(pd.DataFrame({text: [text, number]}), tmp_path_factory.mktemp("csv") / "a.csv")
    with path.open(encoding="utf-8-sig", newline="") as stream:
        (header,), (cell,), (read,) = csv.reader(stream)
    assert header == cell and cell in (text, f"'{text}") and float(read) == number
    assert cell.lstrip()[:1] not in set("=+-@")


def test_a_refused_export_changes_nothing(net, tmp_path):
    (tmp_path / "res_market_policy.csv").write_text("of another market")
    with pytest.raises(pp_robust.InputError, match="from another run"):
        export(net, tmp_path)
    with pytest.raises(pp_robust.InputError, match="a sheet takes"):
        export(pd.DataFrame({"a": np.zeros(2**20)}), tmp_path / "long.xlsx")
    assert [path.name for path in tmp_path.iterdir()] == ["res_market_policy.csv"]


def test_a_missing_extra_names_its_install_line(net, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(pp_robust.InputError, match=r"pip install 'pp_robust\[plot\]'"):
        write_report(net, tmp_path / "day.html")
    with pytest.raises(pp_robust.InputError, match=r"pip install 'pp_robust\[excel\]'"):
        export(net, tmp_path / "day.xlsx")
