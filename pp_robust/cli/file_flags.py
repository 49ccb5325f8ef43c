"""Flags that name a file, and those that say how the file just named is to be read."""

import argparse
from typing import Any

# The readers' options that each kind of file takes, where that is not all of them.
_TAKEN = {"unit_data": ("columns",), "import_profiles": ("row_minutes",)}


class NamedFile(str):
    """A flag's value, with the reader's options that followed it."""

    options: dict[str, Any]


class AddFile(argparse.Action):
    def __call__(self, parser: Any, arguments: Any, text: Any, flag: Any = None) -> None:
        file = NamedFile(text or "")
        file.options = {}
        setattr(arguments, self.dest, [*(getattr(arguments, self.dest) or ()), file])
        arguments.last_file = self.dest, flag, file


class _SetOption(argparse.Action):
    def __call__(self, parser: Any, arguments: Any, value: Any, flag: Any = None) -> None:
        if not hasattr(arguments, "last_file"):
            parser.error(f"{flag} belongs after the --profile or --actual that it describes")
        kind, file_flag, file = arguments.last_file
        if self.dest not in _TAKEN.get(kind, (self.dest,)) or file.lower().endswith(".json"):
            parser.error(f"{flag} does not apply to {file_flag} {file}")
        if self.dest in ("columns", "where"):
            key, equals, own = value.rpartition("=")
            if not equals or not key:
                parser.error(f"{flag} is '{value}'. Give {self.metavar}")
            skipped = self.dest == "columns" and not own
            file.options.setdefault(self.dest, {})[key] = None if skipped else own
        else:
            file.options[self.dest] = True if self.nargs == 0 else value


def add_file_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("how the file named just before is read (default: found out)")

    def add(flag: str, text: str, **how: Any) -> None:
        group.add_argument(flag, action=_SetOption, default=argparse.SUPPRESS, help=text, **how)

    mapping = "what a header or name stands for; nothing after = skips it; may be repeated"
    add("--column", mapping, dest="columns", metavar="HEADER=ELEMENT")
    add("--skip-unknown", "pass over headers and names that are no element", nargs=0)
    add("--name-column", "the names of a long table", metavar="HEADER")
    add("--value-column", "the values of a long table", metavar="HEADER")
    add("--where", "keep only these rows; may be repeated", metavar="HEADER=CELL")
    add("--unit", "of the values, such as kW or MWh", metavar="NAME")
    add("--stamps", "whether times give the start or end of a period", choices=("start", "end"))
    add("--row-minutes", "how long a row lasts", type=float, metavar="X")
