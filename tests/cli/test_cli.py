import dataclasses
import json

import pandapower as pp
import pandas as pd
import pytest
from pypower.api import case9
from scipy.io import savemat

import pp_robust
from pp_robust.cli import main
from pp_robust.cli.flags import HELP, given_options
from pp_robust.cli.parser import make_parser
from pp_robust.options import Options
from tests.support.nets import two_bus


@pytest.fixture
def saved(tmp_path):
    path = tmp_path / "net.json"
    pp.to_json(two_bus(), str(path))
    return path


def test_a_shipped_case_is_summarised_audited_and_saved(tmp_path, capsys):
    target = tmp_path / "out.json"
    assert main(["clear", "six_bus", "--verify", "-o", str(target)]) == 0
    out = capsys.readouterr().out
    assert "89,798.26" in out and "yes, proved" in out and len(out.splitlines()) < 50
    assert pp_robust.verify(pp.from_json(str(target))).ok
    assert list(tmp_path.iterdir()) == [target]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["three_bus", "--settle", "first"], "ramp_up_price"),
        (["four_bus", "--no-losses", "--demand-reserve", "bids"], "lmp_load_full_security"),
    ],
)
def test_each_market_shows_its_own_prices(arguments, words, capsys):
    assert main(["clear", *arguments, "--verify"]) == 0
    out = capsys.readouterr().out
    assert words in out and "ump_up" not in out


def test_a_json_file_with_options(saved, capsys):
    assert main(["clear", str(saved), "--period-minutes", "30", "--cost-segments", "2"]) == 0
    assert "700.00" in capsys.readouterr().out


def test_a_matpower_file(tmp_path, capsys):
    savemat(tmp_path / "case9.mat", {"mpc": case9()})
    assert main(["clear", str(tmp_path / "case9.mat")]) == 0
    assert "5,216.03" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["seven_bus"], "is not a case"),
        (["missing.json"], "does not exist"),
        (["six_bus", "--budget", "-1"], "Give 0 or more"),
        (["six_bus", "-o", "out.m"], "ends in .json"),
        (["six_bus", "-o", "nowhere/out.json"], "does not exist"),
        (["six_bus", "--report", "out.pdf"], "ends in .html"),
        (["six_bus", "--export", "out.csv"], "ends in .xlsx, or a folder"),
        (["three_bus", "--profile", "load.csv"], "TABLE.COLUMN=FILE"),
        (["three_bus", "--profile", "load.p_mw=missing.csv"], "does not exist"),
        (["three_bus", "--set", "budget=1"], "Give table.column"),
        (["three_bus", "--periods", "2"], "choose rows of --profile"),
    ],
)
def test_bad_input_is_one_line(arguments, message, capsys):
    assert main(["clear", *arguments]) == 2
    out, err = capsys.readouterr()
    assert not out and message in err and len(err.splitlines()) == 1


@pytest.mark.parametrize("text", ["", "{", "[1]", '{"a": 1}'])
def test_json_that_is_no_net(saved, text, capsys):
    saved.write_text(text)
    assert main(["clear", str(saved)]) == 2
    assert "pandapower.to_json" in capsys.readouterr().err


def test_an_infeasible_market_leaves_the_output_file_alone(saved, capsys):
    pp.to_json(two_bus(load=500.0), str(saved))
    before = saved.read_bytes()
    assert main(["clear", str(saved), "-o", str(saved)]) == 3
    assert "350 MW short" in capsys.readouterr().err and saved.read_bytes() == before


def test_a_module_that_a_file_names_is_not_imported(saved, tmp_path, monkeypatch, capsys):
    (tmp_path / "users_code.py").write_text(f"open({str(tmp_path / 'ran')!r}, 'w')")
    monkeypatch.syspath_prepend(tmp_path)
    content = json.loads(saved.read_text())
    bus = json.loads(content["_object"]["bus"]["_object"])
    bus["data"][0][0] = {"_module": "users_code", "_class": "Thing", "_object": "{}"}
    content["_object"]["bus"]["_object"] = json.dumps(bus)
    saved.write_text(json.dumps(content))
    assert main(["clear", str(saved)]) == 2
    assert "users_code" in capsys.readouterr().err and not (tmp_path / "ran").exists()


@pytest.mark.parametrize("option", dataclasses.fields(Options), ids=lambda option: option.name)
def test_every_option_has_a_flag_with_help(option):
    assert option.name in HELP, "Describe the option in pp_robust/cli/flags.py."
    flag, kind = option.name.replace("_", "-"), str(option.type)
    words, value = [f"--{flag}", "2"], "2" if "str" in kind and "int" not in kind else 2
    if "bool" in kind:
        words, value = [f"--no-{flag}"], False
    assert given_options(make_parser().parse_args(["clear", "x", *words])) == {option.name: value}


@pytest.mark.parametrize("command", ["clear", "explore", "simulate", "sweep", "report", "export"])
def test_the_example_in_each_help_is_a_valid_command(command, capsys):
    with pytest.raises(SystemExit):
        main([command, "--help"])
    example = capsys.readouterr().out.split("example:\n")[1].splitlines()[0].split()
    assert make_parser().parse_args(example[1:]).command == command


@pytest.fixture
def files(saved, monkeypatch):
    monkeypatch.chdir(saved.parent)
    hours = ["time;0", "2024-03-01 00:00;1,5", "2024-03-01 01:00;40,0", "2024-03-01 02:00;80,0"]
    halves = pd.Series(
        [0, 0, 50, 70, 170, 170], pd.date_range("2024-03-01", periods=6, freq="30min")
    )
    saved.with_name("load.csv").write_text("\n".join(hours))
    saved.with_name("units.csv").write_text("index,cp1_eur_per_mw\n1,40\n")
    halves.to_csv("metered.csv", index_label="time")
    return ["net.json", "--profile", "load.p_mw=load.csv", "--start", "1"]


def test_files_in_and_report_and_export_out(files, tmp_path, capsys):
    flags = [
        "--unit-data",
        "gen=units.csv",
        "--set",
        "load.uncertainty_mw=5",
        "--market",
        "worst_case",
    ]
    assert main(["clear", *files, *flags, "-o", "out.json", "--export", "out.xlsx"]) == 0
    assert "Worst-case market: 2 periods" in capsys.readouterr().out
    assert pd.read_excel("out.xlsx", "run")["cost"][0] == pytest.approx(450 + 500 + 35 * 40)
    assert main(["export", "out.json", "-o", "tables"]) == 0
    assert pd.read_csv("tables/res_market_load.csv")["p_mw"].tolist() == [40, 80]
    # The line is full in DC, and its reactive losses come on top.
    flags = ["--actual", "load.p_mw=metered.csv", "--ac", "--title", "My day"]
    assert main(["report", "out.json", "-o", "day.html", *flags]) == 5
    page = (tmp_path / "day.html").read_text()
    assert "<h1>My day</h1>" in page and "overload 1" in page
    assert main(["report", "net.json", "-o", "none.html"]) == 2
    assert not (tmp_path / "none.html").exists()


def test_a_simulation_from_files_is_saved_and_exported(files, capsys):
    flags = ["--actual", "load.p_mw=metered.csv", "--step-minutes", "60", "--study", "study"]
    assert main(["simulate", *files, *flags]) == 2
    assert "shortage_price" in capsys.readouterr().err
    assert main(["simulate", *files, *flags, "--shortage-price", "1000", "--ramping", "frp"]) == 0
    assert "24,300.00" in capsys.readouterr().out
    assert main(["export", "study", "-o", "tables"]) == 0
    assert pd.read_csv("tables/day.csv")["shed_mwh"].tolist() == pytest.approx([20])


def test_a_sweep_prints_and_saves_its_table(files, capsys):
    flags = ["--vary", "load_scale=1,2", "--workers", "1", "--export", "grid.csv"]
    assert main(["sweep", *files, *flags]) == 0
    assert "Point 1: In period 1" in capsys.readouterr().out
    assert pd.read_csv("grid.csv")["status"].tolist() == ["optimal", "infeasible"]


def test_a_damaged_net_gives_no_traceback(saved, capsys):
    net = two_bus()
    net.gen = net.gen.drop(columns="slack")
    pp.to_json(net, str(saved))
    assert main(["clear", str(saved)]) in (1, 2)
    assert len(capsys.readouterr().err.splitlines()) == 1
