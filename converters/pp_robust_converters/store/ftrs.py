"""The table `net.market_ftr`: financial transmission rights."""

from pandapower import pandapowerNet

from pp_robust_converters.store.arguments import new_name, number
from pp_robust_converters.store.edits import all_or_nothing
from pp_robust_converters.store.hubs import end_key
from pp_robust_converters.store.keys import append_rows
from pp_robust_converters.store.settings import check_net


def create_ftr(
    net: pandapowerNet,
    source_bus: int | str,
    sink_bus: int | str,
    mw: float,
    service_security: float = 1.0,
    name: str | None = None,
) -> int:
    """Add a financial transmission right.

    It pays `mw` times the congestion price at the sink less that at the source, and is an
    obligation where that is negative.

    Parameters
    ----------
    net : pandapowerNet
        Changed in place.
    source_bus, sink_bus : int or str
        Indices in `net.bus`, or the names of hubs.
    mw : float
        Its size.
    service_security : float
        In the security market, the share that is firm after an outage.
    name : str, optional
        Shown in reports.

    Returns
    -------
    int
        The new row's index in `net.market_ftr`.

    Raises
    ------
    InputError
        If a bus is unknown, or a number is out of range.

    Examples
    --------
    >>> net = pp_robust.cases.six_bus()
    >>> pp_robust.create_ftr(net, 0, 3, 50.0)
    0
    """
    check_net(net)
    with all_or_nothing(net):
        source, sink = end_key(net, source_bus), end_key(net, sink_bus)
        row = {
            "name": new_name(name, net.get("market_ftr"), "FTR"),
            "source": source,
            "sink": sink,
            "mw": number("mw", mw, 0),
            "service_security": number("service_security", service_security, 0, 1),
            "in_service": True,
        }
        return append_rows(net, "market_ftr", [row])[0]
