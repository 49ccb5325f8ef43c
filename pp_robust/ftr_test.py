"""The simultaneous feasibility test of financial transmission rights."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from pandapower import pandapowerNet

from pp_robust.markets.security.correction import correct
from pp_robust.markets.security.states import LosslessStates
from pp_robust.options import resolve
from pp_robust_converters.net.convert import to_market_model
from pp_robust_converters.store.settings import check_net

TOLERANCE_MW = 1e-4


@dataclass(frozen=True, eq=False)
class FtrTest:
    """`failures` has a row for each period and contingency that fails, and by how many `mw`."""

    ok: bool
    failures: pd.DataFrame


def check_ftrs(net: pandapowerNet) -> FtrTest:
    """Whether the network can carry all FTRs at once, as if they were scheduled transactions.

    The test is lossless, with no reserve and no outage of a unit. After the outage of a branch, a
    sink may be cut to its service security, and its source lowered.
    """
    check_net(net)
    options = resolve(net, {})
    market, _ = to_market_model(net, options.period_minutes, 1, 0.0, "security")
    assert market.security is not None
    network, ftrs, units = market.network, market.ftrs, market.units
    outages = [own for own in market.security.contingencies if not len(own.units)]
    states = LosslessStates(network, outages)
    rows: list[tuple[int, str | None, float]] = []
    for period, mw in enumerate(ftrs.mw):
        sent, taken = network.at_nodes(ftrs.source, mw), network.at_nodes(ftrs.sink, mw)
        secure = network.at_nodes(ftrs.sink, mw * ftrs.security[period])
        running = market.commitment.committed[period] & units.producer
        least = network.at_nodes(units.node, units.p_min[period].clip(0) * running)
        over = np.abs(network.flows(sent - taken)) - network.branches.limit[period]
        rows.append((period, None, over.max(initial=0.0)))
        for number, outage in enumerate(outages):
            floor = np.minimum(least, sent) * ~states.cut_off(number)
            limit = network.branches.emergency_limit[period]
            found = correct(states.after(number), sent - taken, floor - taken, sent - secure, limit)
            rows.append((period, outage.name, found.missing))
    failures = pd.DataFrame(rows, columns=["period", "contingency", "mw"])
    failures = failures[failures["mw"] > TOLERANCE_MW].reset_index(drop=True)
    return FtrTest(failures.empty, failures)
