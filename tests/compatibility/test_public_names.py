"""What the release at commit fcf1c10 offered is still there."""

import json
from pathlib import Path

from tests.support import public

RELEASED = json.loads(Path(__file__).with_name("public_fcf1c10.json").read_text())
_BY_POSITION = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")


def test_every_call_that_worked_still_binds_the_same_arguments():
    now = public.names()
    assert set(RELEASED["names"]) <= set(now)
    for name, old in RELEASED["names"].items():
        if old is None:
            continue
        by_position = [own for own in old if own[1] in _BY_POSITION]
        assert now[name][: len(by_position)] == by_position, name
        assert all(own in now[name] for own in old), name
        added = [own for own in now[name] if own not in old]
        assert all(default is not None for _, _, default in added), name


def test_every_option_is_still_taken():
    options = {own[0] for own in public.names()["clear"]}
    flags = RELEASED["flags"]["clear"]
    released = [flag[2:].replace("-", "_") for flag in flags[flags.index("--market") :]]
    assert len(released) > 26
    assert {name.removeprefix("no_") for name in released} <= options


def test_every_flag_is_there():
    now = public.flags()
    for command, flags in RELEASED["flags"].items():
        assert set(flags) <= set(now[command]), command


def test_every_column_is_there_in_its_order():
    now = public.columns()
    for table, columns in RELEASED["columns"].items():
        assert [name for name in now[table] if name in columns] == columns, table
