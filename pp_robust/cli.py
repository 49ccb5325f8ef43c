"""The command `pp-robust`."""

import argparse
import sys
import warnings
from collections.abc import Sequence
from importlib.metadata import version
from pathlib import Path

from pandapower import pandapowerNet

import pp_robust
from pp_robust.results.summary import summary
from pp_robust_converters.errors import InfeasibleError, InputError, MarketError, MarketWarning
from pp_robust_converters.net_json import check_target, read_net, write_net

_NUMBERS = {
    "budget": "how many sources may deviate fully at once (default: all)",
    "uncertainty_scale": "factor on every interval; 0 is the deterministic market (default: 1)",
    "period_minutes": "length of a period (default: from the timestamps, or 60)",
    "cost_segments": "segments for each quadratic cost (default: 5)",
    "policy_memory": "real time: past periods that re-dispatch may look back on (default: 0)",
    "mip_gap": "relative gap to prove (default: 0.001)",
    "time_limit_s": "deadline for the clearing (default: none)",
    "shortage_price": "price per MWh at which load may be shed (default: never)",
    "reserve_shortage_price": "price per MWh of missing reserve (default: half of the above)",
}
_NAMES = {
    "market": "day_ahead, real_time or security (default: day_ahead)",
    "ramping": "real time: robust, or frp for the existing product (default: robust)",
    "settle": "real time: all periods, or the first (default: all)",
    "reserve_pricing": "real time: unit or nodal (default: unit)",
    "demand_reserve": "security: service_security or bids (default: service_security)",
    "generator_outage": "security: fractions or exact (default: fractions)",
    "slack_weights": "security: load, generation, uniform or slack (default: load)",
    "solver": "a solver Pyomo knows (default: highs)",
}
_SWITCHES = {
    "losses": "security: with linearised losses (default: without)",
    "progress": "show progress (default: on a terminal)",
}
_EXIT_CODES = (
    "exit codes: 0 cleared, 1 not solved, 2 bad input, 3 infeasible, 4 the audit found a fault"
)


def main(argv: Sequence[str] | None = None) -> int:
    arguments = _parser().parse_args(argv)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        warnings.simplefilter("always", MarketWarning)
        warnings.showwarning = lambda message, *_, **__: print(f"note: {message}", file=sys.stderr)
        try:
            return _clear(arguments)
        except MarketError as error:
            print(f"error: {error}", file=sys.stderr)
            return {InputError: 2, InfeasibleError: 3}.get(type(error), 1)
        except KeyboardInterrupt:
            print("stopped", file=sys.stderr)
            return 130


def _clear(arguments: argparse.Namespace) -> int:
    if arguments.output:
        check_target(arguments.output)
    net = _load(arguments.case)
    given = {name: getattr(arguments, name) for name in (*_NUMBERS, *_NAMES, *_SWITCHES)}
    result = pp_robust.clear(net, **{name: own for name, own in given.items() if own is not None})
    print(summary(result))
    if arguments.output:
        write_net(net, arguments.output)
        print(f"\nSaved to {arguments.output}")
    if arguments.verify:
        report = pp_robust.verify(net)
        print(f"\n{report}")
        return 0 if report.ok else 4
    return 0


def _load(case: str) -> pandapowerNet:
    name, suffix = case.replace("-", "_"), Path(case).suffix.lower()
    if name in pp_robust.cases.__all__:
        return getattr(pp_robust.cases, name)()
    if suffix == ".json":
        return read_net(Path(case))
    if suffix in (".m", ".mat"):
        return pp_robust.from_matpower(case)
    raise InputError(
        f"'{case}' is not a case. Give a pandapower .json file, a MATPOWER .m or .mat file, or "
        f"one of: {', '.join(pp_robust.cases.__all__)}."
    )


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="pp-robust", description=pp_robust.__doc__)
    parser.add_argument("--version", action="version", version=version("pp_robust"))
    commands = parser.add_subparsers(dest="command", required=True)
    clear = commands.add_parser(
        "clear",
        help="clear a market and print a summary",
        description="Clear a market and print a summary. Options stored in the case count too.",
        epilog=_EXIT_CODES,
        allow_abbrev=False,  # or a later flag could break a short form that is in use
    )
    shipped = ", ".join(pp_robust.cases.__all__)
    clear.add_argument("case", metavar="CASE", help=f"a .json, .m or .mat file, or {shipped}")
    clear.add_argument(
        "-o",
        "--output",
        type=Path,
        metavar="FILE",
        help="save the net with its results, as pandapower JSON",
    )
    clear.add_argument("--verify", action="store_true", help="audit the result")
    for name, text in _NAMES.items():
        clear.add_argument(f"--{name.replace('_', '-')}", metavar="NAME", help=text)
    for name, text in _NUMBERS.items():
        clear.add_argument(f"--{name.replace('_', '-')}", type=float, metavar="X", help=text)
    for name, text in _SWITCHES.items():
        clear.add_argument(f"--{name}", action=argparse.BooleanOptionalAction, help=text)
    return parser
