"""The papers' networks, which give no voltage level."""

import math
from collections.abc import Sequence

import pandapower as pp

from pp_robust_converters.store.rows import create_row

_KV, _MVA = 230.0, 100.0
_UNRATED_MW = 9999.0  # pandapower needs a rating, even where it is no limit


def grid(
    name: str, buses: int, lines: Sequence[tuple[int, int, float, float]], r_over_x: float = 0.0
) -> pp.pandapowerNet:
    """Each line is from, to, reactance in per unit, and MW. Names count from 1."""
    net = pp.create_empty_network(name=name, sn_mva=_MVA)
    pp.create_buses(net, buses, _KV, name=[f"Bus {bus + 1}" for bus in range(buses)])
    for start, end, reactance, mw in lines:
        create_row(
            net,
            "line",
            start,
            end,
            length_km=1.0,
            r_ohm_per_km=r_over_x * reactance * _KV**2 / _MVA,
            x_ohm_per_km=reactance * _KV**2 / _MVA,
            c_nf_per_km=0.0,
            max_i_ka=min(mw, _UNRATED_MW) / (math.sqrt(3) * _KV),
            max_loading_percent=100.0 if mw < math.inf else math.nan,
            name=f"Line {start + 1}-{end + 1}",
        )
    return net
