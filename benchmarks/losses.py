"""The market's losses and loss prices beside pandapower's AC power flow and AC OPF.

python -m benchmarks.losses [case ...]
"""

import argparse
import copy
import itertools
import logging
import warnings

import numpy as np
import pandapower as pp
from pandapower import networks

import pp_robust

CASES = ("case14", "case30", "case39", "case118")


def compare(name: str, limits: bool = True) -> dict[str, float]:
    """The losses in MW, and how far the LMPs lie from `runopp`'s. A limit on current that reactive
    power fills is no limit on MW, so without `limits` they are ten times as high."""
    net = getattr(networks, name)()
    for et in ("line", "trafo"):
        net[et]["max_loading_percent"] = 100.0 if limits else 1000.0
    optimum = copy.deepcopy(net)
    pp.runopp(optimum, numba=False, init="pf")
    figures = {}
    for key, losses in (("lossless", False), ("lossy", True)):
        result = pp_robust.clear(net, losses=losses)
        distance = result.bus.set_index("bus")["lmp"] - optimum.res_bus["lam_p"]
        figures[f"{key}_mean"] = float(np.abs(distance).mean())
        figures[f"{key}_rms"] = float(np.sqrt(np.mean(distance**2)))
    figures["audited"] = pp_robust.verify(net).ok
    figures["market_loss_mw"] = float(result.period["loss_mw"].iloc[0])
    pp_robust.apply(net)
    pp.runpp(net, numba=False)
    figures["runpp_loss_mw"] = float(net.res_line["pl_mw"].sum() + net.res_trafo["pl_mw"].sum())
    return figures


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=CASES, help="names in pandapower.networks")
    warnings.simplefilter("ignore")
    logging.getLogger("pandapower").setLevel(logging.ERROR)
    for name, limits in itertools.product(parser.parse_args().cases, (True, False)):
        own = compare(name, limits)
        share = own["market_loss_mw"] / own["runpp_loss_mw"] - 1
        print(
            f"{name}{'' if limits else ', limits lifted'}: losses {own['market_loss_mw']:.2f} MW, "
            f"runpp {own['runpp_loss_mw']:.2f} MW ({share:+.1%}); LMPs from runopp's, with and "
            f"without losses: rms {own['lossy_rms']:.3f} and {own['lossless_rms']:.3f}, mean "
            f"{own['lossy_mean']:.3f} and {own['lossless_mean']:.3f}; audited: {own['audited']}"
        )


if __name__ == "__main__":
    main()
