"""The code of the README, the tutorial, the how-to pages and the notebook runs as it is printed."""

import ast
import json
import re
import shlex
import subprocess

import matplotlib
import pytest

import pp_robust
from manual.pages import ROOT, blocks
from pp_robust.cli import main
from tests.support import public

PAGES = ["README.md", "docs/tutorial.md"]
PAGES += sorted(own.relative_to(ROOT).as_posix() for own in (ROOT / "docs/how_to").glob("*.md"))
NOTEBOOK = ROOT / "examples/tutorial.ipynb"
NUMBER = re.compile(r"-?\d[\d,]*(?:\.\d+)?")

pytestmark = pytest.mark.filterwarnings("error::pp_robust.MarketWarning")


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    matplotlib.use("Agg")
    yield
    from matplotlib import pyplot

    pyplot.close("all")


def assert_alike(printed, shown):
    assert NUMBER.sub("#", printed).split() == NUMBER.sub("#", shown).split()
    got, wanted = (
        [float(x.replace(",", "")) for x in NUMBER.findall(own)] for own in (printed, shown)
    )
    assert got == pytest.approx(wanted, rel=1e-3, abs=0.011)


def run_command(line):
    program, *words = shlex.split(line, comments=True)
    if program == "pp-robust":
        assert main(words) == 0
    elif program == "make":  # CI runs these itself
        subprocess.run(["make", "--dry-run", *words], cwd=ROOT, check=True, capture_output=True)
    else:
        assert (program, words) == ("pip", ["install", "."])


@pytest.mark.parametrize("page", PAGES)
def test_a_page_runs_and_prints_what_it_shows(page, capsys):
    names, printed, ran = {}, "", 0
    for language, text in blocks(ROOT / page):
        if language == "text":
            assert_alike(printed, text)
            continue
        assert language in ("python", "sh")
        if language == "python":
            exec(text, names)
        for line in text.splitlines() if language == "sh" else ():
            run_command(line)
        printed, ran = capsys.readouterr().out, ran + 1
    assert ran


def test_the_notebook_runs_and_its_values_can_be_shown():
    names, shown = {}, []
    for cell in json.loads(NOTEBOOK.read_text())["cells"]:
        if cell["cell_type"] == "code":
            *statements, last = ast.parse("".join(cell["source"])).body
            if not isinstance(last, ast.Expr):
                statements, last = [*statements, last], ast.parse("None").body[0]
            exec(compile(ast.Module(statements, []), "cell", "exec"), names)
            value = eval(compile(ast.Expression(last.value), "cell", "eval"), names)
            shown.append(getattr(value, "_repr_html_", value.__repr__)())
    assert any("7,958.47" in own and "capture_price" in own for own in shown)
    assert any(own.startswith("<iframe") for own in shown)


def test_the_api_page_and_the_stub_have_every_public_name():
    listed = set(re.findall(r"^::: pp_robust\.(\S+)$", (ROOT / "docs/api.md").read_text(), re.M))
    inner = {name for name in public.names() if name.startswith(("plots.", "cases."))}
    assert listed == {*pp_robust.__all__, *inner} - {"plots", "cases"}
    stub = {}
    exec((ROOT / "pp_robust/__init__.pyi").read_text(), stub)
    assert sorted(stub["__all__"]) == pp_robust.__all__
    assert all(stub[name] is getattr(pp_robust, name) for name in pp_robust.__all__)
