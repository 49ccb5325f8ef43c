"""The flags that name a case, and add files and changes to it."""

import argparse

from pp_robust.cli.file_flags import AddFile, add_file_options

SHIPPED = ("four_bus", "pjm_five_bus", "six_bus", "three_bus")


def add_case(parser: argparse.ArgumentParser, more: str = "") -> None:
    cases = (
        "a .json, .json.gz, .m or .mat file, an RTS-GMLC folder with --day, a net of "
        f"pandapower.networks such as case118, or {', '.join(SHIPPED)}"
    )
    parser.add_argument("case", metavar="CASE", help=cases + more)
    add = parser.add_argument_group("RTS-GMLC").add_argument
    add("--rts-reserves", action="store_true", help="read its reserve products")
    add("--rts-real-time", action="store_true", help="its 5-minute values, not the forecasts")
    add = parser.add_argument_group("additions to the case, made in this order").add_argument
    add(
        "--import-profiles", action=AddFile, nargs=0, help="use its ConstControl or SimBench series"
    )
    add(
        "--unit-data",
        action=AddFile,
        metavar="[TABLE=]FILE",
        help="limits and costs from a CSV file or workbook; may be repeated",
    )
    add(
        "--profile",
        action=AddFile,
        metavar="TABLE.COLUMN=FILE",
        help="a profile from a CSV file or workbook, such as load.p_mw=load.csv; may be repeated",
    )
    add(
        "--resample",
        type=float,
        metavar="MINUTES",
        help="average --profile and --import-profiles over periods of this length",
    )
    add("--typical-data", action="store_true", help="fill in typical ramps, costs and a load shape")
    add("--contingencies", action="store_true", help="add the outage of each branch and unit")
    add(
        "--set",
        action="append",
        metavar="KEY=VALUE",
        help="such as load.uncertainty_percent=5 or line.3.max_i_ka=0.4; may be repeated",
    )


def add_actual(parser: argparse.ArgumentParser, purpose: str, required: bool = False) -> None:
    parser.add_argument(
        "--actual",
        action=AddFile,
        required=required,
        metavar="TABLE.COLUMN=FILE",
        help=f"what happened, {purpose}; may be repeated, or be one .json net",
    )
    add_reading(parser)


def add_reading(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group(
        "how all these files are read (default: found out)"
    ).add_argument
    add("--start", type=_position, metavar="WHEN", help="first row: from 0, or a timestamp")
    add("--periods", type=int, metavar="N", help="how many rows")
    add("--timezone", metavar="NAME", help="such as Europe/Berlin")
    add("--day", metavar="DATE", help="of RTS-GMLC, or of rows with only times of day")
    add("--day-first", action=argparse.BooleanOptionalAction, help="01/02 is 1 February")
    add("--time-column", action=argparse.BooleanOptionalAction, help="the first column is time")
    add("--match", metavar="NAME", help="whether headers are the elements' index or name")
    add("--sheet", type=_position, metavar="NAME", help="of a workbook: a name, or from 0")
    add("--header-line", type=int, metavar="N", help="counted from 1")
    add("--delimiter", metavar="MARK", help="between cells")
    add("--decimal", metavar="MARK", help="a point or a comma")
    add("--encoding", metavar="NAME", help="of text that is not Unicode, such as cp1250")
    add_file_options(parser)


def _position(text: str) -> int | str:
    return int(text) if text.isdecimal() else text
