"""What the command takes as a case, its interactive page, and its quick answers."""

import subprocess
import sys
from importlib import resources

import pandapower as pp
import pytest

import pp_robust
from pp_robust.cli import main
from pp_robust.cli.case_flags import SHIPPED
from pp_robust.cli.inputs import read_case
from pp_robust.cli.parser import make_parser
from tests.support.nets import two_bus

QUICK = """
import sys
from pp_robust.cli import main
for words in (["--help"], ["clear", "--help"], ["--version"], ["clear", "x", "--verfy"], ["claer"]):
    try:
        main(words)
    except SystemExit as end:
        print("code", end.code)
print("loaded", sorted({"pandapower", "pandas", "pyomo", "numpy"} & set(sys.modules)))
"""


def test_help_the_version_and_a_slip_need_no_pandapower():
    done = subprocess.run([sys.executable, "-c", QUICK], capture_output=True, text=True, check=True)
    lines = [own for own in done.stdout.splitlines() if own.startswith(("code ", "loaded "))]
    assert lines == ["code 0"] * 3 + ["code 2"] * 2 + ["loaded []"]
    assert "Did you mean --verify?" in done.stderr and "Did you mean clear?" in done.stderr
    assert list(SHIPPED) == pp_robust.cases.__all__


def test_a_slip_in_a_needed_flag_is_named(capsys):
    with pytest.raises(SystemExit):
        main(["simulate", "six_bus", "--actaul=load.p_mw=a.csv"])
    assert "no flag --actaul. Did you mean --actual?" in capsys.readouterr().err


def test_a_pandapower_case_by_name(capsys):
    assert main(["clear", "case9"]) == 0
    assert "5,216.03" in capsys.readouterr().out


def test_an_rts_gmlc_folder():
    folder = str(resources.files("dispatches_data.packages.rts_gmlc"))
    flags = ["--day", "2020-07-15", "--start", "3", "--periods", "2", "--rts-reserves"]
    net = read_case(make_parser().parse_args(["clear", folder, *flags]))
    assert pp_robust.get_profile(net, "load", "p_mw").index.hour.tolist() == [3, 4]
    assert len(net.bus) == 73 and len(net.market_reserve) == 7


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["case188"], "Did you mean case"),
        (["net.p"], "could run code"),
        (["."], "Add --day"),
        (["six_bus", "--rts-reserves"], "need an RTS-GMLC folder"),
        (["six_bus", "--currency", "EUR"], "Add --report or --explore"),
        (["six_bus", "--explore", "map.png"], "ends in .html"),
    ],
)
def test_a_wrong_case_or_page(arguments, words, capsys):
    assert main(["clear", *arguments]) == 2
    assert words in capsys.readouterr().err


def test_explore_clears_only_what_has_no_results_or_is_changed(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    net = two_bus([40.0, 80.0])
    pp.to_json(net, "plain.json")
    pp_robust.clear(net)
    pp.to_json(net, "cleared.json")
    pp_robust.simulate(net, net, shortage_price=100, folder="study")
    for arguments, clears in (
        (["plain.json"], True),
        (["cleared.json", "--title", "Mine"], False),
        (["cleared.json", "--no-losses"], True),
        (["cleared.json", "--set", "load.scaling=0.5"], True),
        (["study"], False),
    ):
        assert main(["explore", *arguments, "-o", "map.html"]) == 0
        assert ("Day-ahead market" in capsys.readouterr().out) == clears
    assert "<h1>Simulation: 1 day" in (tmp_path / "map.html").read_text(encoding="utf-8")
    assert main(["explore", "study", "--budget", "1", "-o", "map.html"]) == 2
