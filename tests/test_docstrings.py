"""Each public function says what it takes, returns and raises, and its example is right."""

import doctest
import functools
import inspect
import re
from dataclasses import fields

import pandapower as pp
import pandas as pd
import pytest

import pp_robust
from pp_robust.options import MarketKeywords, Options
from tests.support import public

FUNCTIONS = {
    name: functools.reduce(getattr, name.split("."), pp_robust)
    for name, parameters in public.names().items()
    if parameters
}
OPTIONS = [own.name for own in fields(Options)]


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_docstring_is_complete(name):
    function = FUNCTIONS[name]
    text = inspect.getdoc(function)
    for section in ("Parameters", "Returns", "Raises", "Examples"):
        assert f"\n{section}\n---" in text
    lines = re.findall(r"^([*\w, ]+?)(?: :.*)?$", text, re.MULTILINE)
    described = {word.strip("* ") for line in lines for word in line.split(",")}
    code = function.__code__
    assert set(code.co_varnames[: code.co_argcount + code.co_kwonlyargcount]) <= {
        "self",
        *described,
    }
    if name == "clear":
        assert set(OPTIONS) <= described


def test_options_show_in_help_and_in_an_editor():
    assert set(MarketKeywords.__annotations__) == set(OPTIONS)
    for function in (pp_robust.clear, pp_robust.set_options):
        assert set(OPTIONS) <= set(inspect.signature(function).parameters)


@pytest.mark.filterwarnings("ignore::pp_robust.MarketWarning")
@pytest.mark.parametrize(
    "name", [name for name, own in FUNCTIONS.items() if "pp_robust.cases." in own.__doc__]
)
def test_an_example_that_needs_no_file_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "Agg")
    modules = {"pp_robust": pp_robust, "pp": pp, "pd": pd}
    test = doctest.DocTestParser().get_doctest(FUNCTIONS[name].__doc__, modules, name, None, 0)
    failed, attempted = doctest.DocTestRunner().run(test)
    assert attempted and not failed
