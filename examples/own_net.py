"""Any net as a robust day-ahead market, and then a power flow of its peak hour."""

import pandapower as pp
import pandapower.networks

import pp_robust

net = pandapower.networks.case30()
pp_robust.add_typical_data(net)
result = pp_robust.clear(net, budget=3)
print(result)
print(pp_robust.verify(net))

pp_robust.apply(net, period=result.load.groupby("period")["p_mw"].sum().idxmax())
pp.runpp(net)
print(f"Highest AC line loading: {net.res_line['loading_percent'].max():.0f}%")
