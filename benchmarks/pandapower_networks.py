"""Every net of pandapower.networks that `rundcpp` solves, up to 3,000 buses.

A result must pass `verify`. A diagnosis is put to the test: with the limits that it names lifted,
the market must clear, or at least miss by less.
"""

import copy
import inspect
import logging
import sys
import warnings
from collections import Counter
from collections.abc import Iterator

import numpy as np
import pandapower as pp
import pandapower.networks as networks

import pp_robust

MOST_BUSES = 3000


def nets() -> Iterator[tuple[str, pp.pandapowerNet]]:
    for name, make in inspect.getmembers(networks, inspect.isfunction):
        if not make.__module__.startswith("pandapower.networks") or name.startswith("_"):
            continue
        try:
            net = make()
            if isinstance(net, pp.pandapowerNet) and len(net.bus) <= MOST_BUSES:
                pp.rundcpp(copy.deepcopy(net))
                yield name, net
        except Exception:  # a helper that needs arguments, or a net that pandapower cannot solve
            continue


def outcome(net: pp.pandapowerNet) -> tuple[str, str]:
    try:
        result = pp_robust.clear(net)
    except pp_robust.InputError as error:
        return "refused", str(error)
    except pp_robust.InfeasibleError as error:
        return "infeasible" if _mending_helps(net, error) else "FAILED", str(error)
    report = pp_robust.verify(net)
    return ("cleared", f"{result.cost:,.2f}") if report.ok else ("FAILED", str(report))


def _mending_helps(net: pp.pandapowerNet, error: pp_robust.InfeasibleError) -> bool:
    for et, element, column in error.limits:
        if column == "no_supply":
            net[et].loc[element, "in_service"] = False
        else:
            net[et].loc[element, column] = {"max_p_mw": 1e5, "min_p_mw": -1e5}.get(column, np.nan)
    try:
        pp_robust.clear(net)
    except pp_robust.InfeasibleError as rest:
        return rest.mw < error.mw
    return True


def main() -> int:
    warnings.simplefilter("ignore")
    logging.disable(logging.WARNING)
    counts: Counter[str] = Counter()
    for name, net in nets():
        kind, text = outcome(net)
        counts[kind] += 1
        print(f"{name}: {kind}: {text[:200]}", flush=True)
    print(dict(counts))
    return counts["FAILED"]


if __name__ == "__main__":
    sys.exit(main())
