"""The commands and their flags."""

import argparse
import difflib
import sys
from collections.abc import Sequence
from importlib.metadata import version
from pathlib import Path
from typing import Any

import pp_robust
from pp_robust.cli.case_flags import add_actual, add_case, add_reading
from pp_robust.cli.flags import add_options

_EXIT_CODES = """exit codes:
  0  done           3  infeasible
  1  not solved     4  the audit found a fault
  2  bad input      5  the AC power flow found a violation"""
_PAGE = "save an interactive price map as .html"
_TABLES = "a workbook if it ends in .xlsx, else a folder of CSV files"


class _Parser(argparse.ArgumentParser):
    """It says what a mistyped command or flag may have meant."""

    commands: Sequence[str] = ()

    def parse_known_args(self, args: Any = None, namespace: Any = None) -> Any:
        words = list(sys.argv[1:] if args is None else args)
        flags = list(self._option_string_actions)
        if self.commands:
            first = words[0] if words else "-h"
            if first not in self.commands and not any(own.startswith(first) for own in flags):
                self._refuse(first, flags if first.startswith("-") else self.commands)
        elif not {"-h", "--help"} & set(words):
            for word in words[: words.index("--") if "--" in words else None]:
                flag = word.partition("=")[0]
                if flag.startswith("--") and flag not in flags and " " not in word:
                    self._refuse(flag, flags)
        return super().parse_known_args(words, namespace)

    def _refuse(self, word: str, known: Sequence[str]) -> None:
        begun = [own for own in known if own.startswith(word)]
        nearest = begun or difflib.get_close_matches(word, known, n=1)
        hint = f"Did you mean {nearest[0]}?" if nearest else "--help lists them."
        self.error(f"there is no {'flag' if word.startswith('-') else 'command'} {word}. {hint}")


def make_parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="pp-robust", description=pp_robust.__doc__, epilog="Each command has its own --help."
    )
    parser.add_argument("--version", action="version", version=version("pp_robust"))
    choice = parser.add_subparsers(dest="command", required=True)
    for add in (_clear, _explore, _simulate, _sweep, _report, _export):
        add(choice)
    parser.commands = list(choice.choices)
    return parser


def _command(choice: Any, usage: str, purpose: str, example: str) -> argparse.ArgumentParser:
    name = usage.split()[0]
    parser: argparse.ArgumentParser = choice.add_parser(
        name,
        help=purpose,
        usage=f"pp-robust {usage} [flags]",
        description=f"{purpose[0].upper()}{purpose[1:]}.",
        epilog=f"example:\n  pp-robust {name} {example}\n\n{_EXIT_CODES}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,  # or a later flag could break a short form that is in use
    )
    parser.add_argument("--traceback", action="store_true", help="show where an error was raised")
    return parser


def _clear(choice: Any) -> None:
    purpose = "clear a market and print a summary; options stored in the case count too"
    example = "net.json --profile load.p_mw=load.csv --report day.html"
    parser = _command(choice, "clear CASE", purpose, example)
    saves = "save the net with its results, as pandapower JSON"
    parser.add_argument("-o", "--output", type=Path, metavar="FILE", help=saves)
    parser.add_argument("--report", type=Path, metavar="FILE", help="save an .html report")
    parser.add_argument("--export", type=Path, metavar="PATH", help=f"save the tables: {_TABLES}")
    parser.add_argument("--explore", type=Path, metavar="FILE", help=_PAGE)
    _add_checks(parser)
    add_case(parser)
    add_actual(parser, "for the report")
    add_options(parser)


def _explore(choice: Any) -> None:
    purpose = "write an interactive price map; a case is cleared first, unless it has results"
    example = "case30 --typical-data -o day.html"
    parser = _command(choice, "explore CASE -o FILE", purpose, example)
    parser.add_argument(
        "-o", "--output", type=Path, required=True, metavar="FILE", help="the .html"
    )
    _add_labels(parser)
    add_case(parser, "; or a saved simulation's folder")
    add_reading(parser)
    add_options(parser)


def _simulate(choice: Any) -> None:
    purpose = "clear day after day, and roll the real-time market over what happened"
    example = "net.json --actual load.p_mw=metered.csv --shortage-price 1000"
    usage = "simulate CASE --actual TABLE.COLUMN=FILE"
    parser = _command(choice, usage, purpose, example)
    parser.add_argument("--export", type=Path, metavar="PATH", help=f"save the tables: {_TABLES}")
    parser.add_argument("--explore", type=Path, metavar="FILE", help=_PAGE)
    _add_labels(parser)
    add_case(parser)
    add_actual(parser, "in steps as fine as you have", required=True)
    _add_study(parser)
    add_options(parser, ("day_ahead", "real_time"))


def _sweep(choice: Any) -> None:
    purpose = "clear a case at each point of a grid; an infeasible point is a row, and no error"
    example = "six_bus --vary budget=0,1,2 --vary load_scale=0.95,1 --export grid.csv"
    usage = "sweep CASE --vary KEY=A,B,..."
    parser = _command(choice, usage, purpose, example)
    add = parser.add_argument
    keys = "an option, load_scale, or a column such as line.3.max_i_ka; may be repeated"
    add("--vary", action="append", required=True, metavar="KEY=A,B,...", help=keys)
    add("--table", metavar="NAME", help="give the rows of this result table, such as bus")
    add("--export", type=Path, metavar="FILE", help="save the whole table, as .csv or .xlsx")
    where = parser.add_mutually_exclusive_group().add_argument
    where("--workers", type=int, metavar="N", help="processes (default: one for each core)")
    where("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")
    add_case(parser)
    add_actual(parser, "to simulate each point")
    _add_study(parser)
    add_options(parser)


def _report(choice: Any) -> None:
    purpose = "write an HTML report of a net that was saved with its results"
    example = "cleared.json -o day.html --verify"
    parser = _command(choice, "report NET -o FILE", purpose, example)
    parser.add_argument("net", type=Path, metavar="NET", help="from pp-robust clear --output")
    parser.add_argument(
        "-o", "--output", type=Path, required=True, metavar="FILE", help="the .html"
    )
    _add_checks(parser)
    add_actual(parser, "to draw against the uncertainty")


def _export(choice: Any) -> None:
    purpose = "write the tables of a saved net or study as CSV files or a workbook"
    example = "cleared.json -o day.xlsx"
    parser = _command(choice, "export SAVED -o PATH", purpose, example)
    parser.add_argument(
        "saved", type=Path, metavar="SAVED", help="a .json net, or a study's folder"
    )
    parser.add_argument("-o", "--output", type=Path, required=True, metavar="PATH", help=_TABLES)


def _add_labels(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--title", metavar="TEXT", help="of the page (default: the net's name)")
    parser.add_argument("--currency", metavar="TEXT", help="for the page's labels, such as EUR")


def _add_checks(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    _add_labels(parser)
    add("--verify", action="store_true", help="audit the result")
    either = parser.add_mutually_exclusive_group().add_argument
    either("--ac", action="store_true", help="check each period with an AC power flow")
    either("--ac-worst", action="store_true", help="check each worst point with one")


def _add_study(parser: argparse.ArgumentParser) -> None:
    saves = "save each finished run in this folder, and resume from it"
    parser.add_argument("--study", type=Path, metavar="FOLDER", help=saves)
    add = parser.add_argument_group("simulation").add_argument
    add("--window", type=int, metavar="N", help="steps in a real-time window (default: 4)")
    add("--foresight", action="store_true", default=None, help="let a window know its later steps")
    for flag, text in {
        "--step-minutes": "average the actuals to this step (default: theirs)",
        "--actual-minutes": "step of actuals without timestamps (default: the forecast's)",
        "--day-hours": "horizon of the day-ahead market (default: 24)",
        "--surplus-price": "price per MWh that nothing can take (default: --shortage-price)",
        "--fast-start-h": "start units with minimum times up to this in real time (default: none)",
        "--real-time-scale": "factor on the intervals in real time (default: 0)",
    }.items():
        add(flag, type=float, metavar="X", help=text)
