"""What wider forecast errors cost in the six-bus system, and what their sources pay."""

import pp_robust

grid = {"uncertainty_scale": [0, 0.5, 0.8, 1]}
table = pp_robust.sweep(pp_robust.cases.six_bus(), grid, workers=1)
for row in table.itertuples():
    print(
        f"scale {row.uncertainty_scale:g}: cost {row.cost:,.2f}, "
        f"uncertainty charges {row.uncertainty_amount:,.2f}"
    )
