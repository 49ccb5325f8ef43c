"""A robust six-bus day on which the load at bus 1 comes in at the top of its interval."""

import pp_robust

net = pp_robust.cases.six_bus()
sources = pp_robust.clear(net).uncertainty
top = sources.query("element == 3").pivot(index="period", columns="element", values="up_mw")
run = pp_robust.simulate(net, {("load", "p_mw"): top}, shortage_price=1000)
print(run)
print(run.statement[["et", "element", "real_time_energy", "total", "profit"]].round(2))
