"""The table `net.market_reserve`: reserve that the units must hold together."""

from pandapower import pandapowerNet

from pp_robust_converters.store.arguments import number
from pp_robust_converters.store.keys import append_rows
from pp_robust_converters.store.settings import check_net


def create_reserve_requirement(
    net: pandapowerNet, up_mw: float = 0.0, down_mw: float = 0.0, name: str | None = None
) -> int:
    """Require this much reserve of all units together, and return the new row's index.

    To vary it in time, call `set_profile(net, "market_reserve", "up_mw", frame)`.
    """
    check_net(net)
    row = {"up_mw": number("up_mw", up_mw, 0), "down_mw": number("down_mw", down_mw, 0)}
    return append_rows(net, "market_reserve", [{"name": name, **row, "in_service": True}])[0]
