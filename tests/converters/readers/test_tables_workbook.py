import datetime
import pickle
import sys

import openpyxl
import pandapower as pp
import pytest
import xlsxwriter

from pp_robust_converters.errors import InputError
from pp_robust_converters.readers.tables import read_profile, read_unit_data, workbook


@pytest.fixture(scope="module")
def saved():
    net = pp.create_empty_network()
    pp.create_loads(net, [pp.create_bus(net, 110)] * 2, 1.0)
    return pickle.dumps(net)


@pytest.fixture
def net(saved):
    return pickle.loads(saved)


@pytest.fixture
def save(tmp_path):
    def run(edit=None, **sheets):
        book = openpyxl.Workbook()
        book.remove(book.active)
        for title, rows in sheets.items():
            page = book.create_sheet(title)
            for row in rows:
                page.append(row)
        if edit:
            edit(book.worksheets[0])
        book.save(tmp_path / "book.xlsx")
        return tmp_path / "book.xlsx"

    return run


def test_dates_drifting_below_a_title(net, save):
    drifted = datetime.datetime(2024, 2, 1, 0, 14, 59, 995000)
    rows = [["Load"], [], [None, "time", 1], [None, datetime.date(2024, 2, 1), 1.234]]
    path = save(Notes=[["From the meter"], ["In MW"]], Data=[*rows, [None, drifted, "2,5"]])
    frame = read_profile(net, "load", "p_mw", path)
    assert frame[1].tolist() == [1.234, 2.5]
    assert frame.index.astype(str).tolist() == ["2024-02-01 00:00:00", "2024-02-01 00:15:00"]


def test_times_of_day_up_to_midnight(net, save):
    path = save(A=[["t", 0], [datetime.time(23, 30), 1], [datetime.timedelta(days=1), 2]])
    frame = read_profile(net, "load", "p_mw", path, day="2024-02-01")
    assert str(frame.index[1]) == "2024-02-02 00:00:00"


def test_two_sheets_of_data_need_a_choice(net, save):
    path = save(Winter=[[0], [5]], Summer=[[0], [3]])
    with pytest.raises(InputError, match="Winter, Summer"):
        read_profile(net, "load", "p_mw", path)
    with pytest.raises(InputError, match="Did you mean 'Summer'"):
        read_profile(net, "load", "p_mw", path, sheet="Sumer")
    for sheet in ("summer", 1):
        assert read_profile(net, "load", "p_mw", path, sheet=sheet)[0].tolist() == [3]


@pytest.mark.parametrize(("cell", "message"), [("=1+1", "formula"), ("#DIV/0!", "error value")])
def test_a_cell_without_a_value_is_not_taken_as_empty(net, save, cell, message):
    with pytest.raises(InputError, match=f"line 2, column 2.*{message}"):
        read_unit_data(net, save(A=[["index", "max_p_mw"], [0, cell]]), et="load")


def test_stored_results_are_read_but_placeholders_are_not(net, tmp_path):
    for name, result in (("stored", (None, 42)), ("placeholder", ())):
        with xlsxwriter.Workbook(tmp_path / name) as book:
            page = book.add_worksheet()
            page.write(0, 0, 1)
            page.write_formula(1, 0, "=6*7", *result)
    assert read_profile(net, "load", "p_mw", tmp_path / "stored")[1].tolist() == [42]
    with pytest.raises(InputError, match="formula"):
        read_profile(net, "load", "p_mw", tmp_path / "placeholder")


def test_percent_format_and_merged_cells(net, save):
    def edit(page):
        page["B2"].number_format = "0%"
        page.merge_cells("B2:B3")

    path = save(edit, A=[["index", "uncertainty_percent", "controllable"], [0, 0.07, False], [1]])
    read_unit_data(net, path, et="load")
    assert net.load["uncertainty_percent"].tolist() == [7, 7]


def test_files_that_cannot_be_opened(net, save, monkeypatch):
    path = save(A=[[0], [5]])
    for limit in ("MOST_CELLS", "MOST_UNPACKED_MB"):
        with monkeypatch.context() as patch, pytest.raises(InputError, match="the limit is"):
            patch.setattr(workbook, limit, 0)
            read_profile(net, "load", "p_mw", path)
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(InputError, match=r"pp_robust\[excel\]"):
        read_profile(net, "load", "p_mw", path)
    for content, message in ((path.read_bytes()[:200], "damaged"), (b"\xd0\xcf\x11\xe0", "xls")):
        path.write_bytes(content)
        with pytest.raises(InputError, match=message):
            read_profile(net, "load", "p_mw", path)
