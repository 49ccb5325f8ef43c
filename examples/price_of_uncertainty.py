"""What wider forecast errors cost in the six-bus system, and what their sources pay."""

import pp_robust

net = pp_robust.cases.six_bus()
for scale in (0, 0.5, 0.8, 1):
    result = pp_robust.clear(net, uncertainty_scale=scale)
    charges = result.settlement.query("item == 'uncertainty'")["amount"].abs().sum()
    print(f"scale {scale}: cost {result.cost:,.2f}, uncertainty charges {charges:,.2f}")
