"""The three-bus system: a ramping product curtails load that the robust dispatch serves."""

import pandas as pd

import pp_robust

actual = pd.DataFrame({0: [80.0, 97.5], 1: [60.0, 68.0]})
forecast = pd.DataFrame({0: [80.0, 90.0], 1: [60.0, 65.0]})

net = pp_robust.cases.three_bus()
print(pp_robust.clear(net))
moved = pp_robust.redispatch(net, load=actual - forecast)
print(moved.unit)
print(f"Robust dispatch: {moved.unanswered_mw.sum():.1f} MW curtailed")

# The product has no policy: clear it, and clear again a period later with the loads that came.
first = pp_robust.clear(net, ramping="frp", settle="first")
net.gen["initial_p_mw"] = first.unit.query("period == 0")["p_mw"].to_numpy()
pp_robust.set_profile(net, "load", "p_mw", pd.DataFrame({0: [97.5, 95.0], 1: [68.0, 72.0]}))
pp_robust.set_profile(net, "load", "uncertainty_mw", pd.DataFrame({0: [0.0, 8.0], 1: [0.0, 3.0]}))
second = pp_robust.clear(net, ramping="frp", settle="first", shortage_price=500)
print(f"Ramping product: {second.period['shed_mw'].sum():.1f} MW curtailed")
