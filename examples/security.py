"""What firm supply costs: the five-bus case, secured against every single outage."""

import pandapower.networks

import pp_robust

net = pandapower.networks.case5()
net.gen["ramp_up_mw_per_h"] = net.ext_grid["ramp_up_mw_per_h"] = 600.0
pp_robust.create_contingencies(net)
for security in (1.0, 0.9, 0.8):
    net.load["service_security"] = security
    result = pp_robust.clear(net, "security", generator_outage="exact", shortage_price=1000)
    binding = result.contingency.query("binding")["name"].tolist()
    print(f"service security {security}: cost {result.cost:,.0f}, binding {binding}")
print(result.bus[["bus", "lmp", "lmp_load_zero_security", "lmp_load_full_security"]])
