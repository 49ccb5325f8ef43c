"""The command `pp-robust`."""

import os
import sys
import warnings
from collections.abc import Sequence

from pp_robust.cli.parser import make_parser
from pp_robust_converters.errors import InfeasibleError, InputError, MarketError, MarketWarning


def main(argv: Sequence[str] | None = None) -> int:
    arguments = make_parser().parse_args(argv)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        warnings.simplefilter("always", MarketWarning)
        warnings.showwarning = lambda message, *_, **__: print(f"note: {message}", file=sys.stderr)
        try:
            from pp_robust.cli import commands  # only now, since pandapower takes seconds to load

            code = int(getattr(commands, f"run_{arguments.command}")(arguments))
            sys.stdout.flush()
            return code
        except KeyboardInterrupt:
            print("stopped", file=sys.stderr)
            return 130
        except BrokenPipeError:  # as under `| head`; Python would fail again at its last flush
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return 141
        except Exception as error:
            if arguments.traceback:
                raise
            print(f"error: {_message(error)}", file=sys.stderr)
            return {InputError: 2, InfeasibleError: 3}.get(type(error), 1)


def _message(error: Exception) -> str:
    if isinstance(error, MarketError):
        return str(error)
    return (
        f"pp-robust did not expect this ({type(error).__name__}: {error}). The net may be damaged; "
        "--traceback shows where it happened."
    )
