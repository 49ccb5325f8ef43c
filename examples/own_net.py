"""Your own net in ten lines: a robust day-ahead market, audited and checked in AC."""

import pandapower.networks

import pp_robust

net = pandapower.networks.case30()  # or pandapower.from_json("my_net.json")
pp_robust.add_typical_data(net)  # ramps, start-up costs, a load shape and its uncertainty
print(pp_robust.clear(net, budget=3))
print(pp_robust.verify(net))
print(pp_robust.check_ac(net, periods=18).violations)
