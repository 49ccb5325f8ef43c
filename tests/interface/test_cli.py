import json

import pandapower as pp
import pytest
from pypower.api import case9
from scipy.io import savemat

import pp_robust
from pp_robust.cli import main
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
