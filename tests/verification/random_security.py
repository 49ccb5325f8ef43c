"""Bids, reserve types, contingencies and rights, on top of a random market of every input."""

import numpy as np

import pp_robust
from tests.verification.random_nets import random_market


def random_security_market(seed):
    net, options = random_market(seed)
    rng = np.random.default_rng(seed)
    net.pop("market_reserve", None)
    net.storage["controllable"] = False
    gens = net.gen.index[net.gen["controllable"].ne(False)].tolist()
    loads = net.load.index[
        net.load.get("controllable", net.load["in_service"] & False).ne(True)
    ].tolist()
    net.load["service_security"] = rng.choice([0, 0.5, 0.9, np.nan], len(net.load))
    for _ in range(rng.integers(8) if gens and loads else 0):
        kind, unit, load = (
            rng.choice(["generation", "load", "transaction", "reserve"]),
            rng.choice(gens),
            rng.choice(loads),
        )
        ends = {
            "generation": {"unit": unit},
            "load": {"load": load},
            "transaction": {"unit": unit, "load": load},
        }
        if kind == "reserve":
            seller = {"unit": unit} if rng.random() < 0.6 else {"load": load}
            pp_robust.create_bid(
                net,
                kind,
                None,
                rng.uniform(0, 5),
                reserve_type=str(rng.choice(["spinning", "operating"])),
                **seller,
            )
        else:
            pp_robust.create_bid(net, kind, rng.uniform(5, 40), rng.uniform(5, 70), **ends[kind])
    branches = {et: net[et].index for et in ("line", "trafo", "trafo3w", "impedance")}
    pp_robust.create_contingencies(net, branches, islanding=rng.random() < 0.5)
    for gen in gens[:2]:
        pp_robust.create_contingency(net, {"gen": [gen], "line": net.line.index[: rng.integers(2)]})
    net.gen["outage_generation_share"] = net.gen["outage_reserve_share"] = np.where(
        net.gen.get("max_p_mw", net.gen["p_mw"] * np.nan).isna(), 0.1, np.nan
    )
    net.line["emergency_limit_mw"] = rng.choice([np.nan, 80.0], len(net.line))
    chosen = {
        "losses": bool(rng.random() < 0.3),
        "demand_reserve": str(rng.choice(["service_security", "bids"])),
        "generator_outage": str(rng.choice(["exact", "fractions"])),
        "slack_weights": str(rng.choice(["load", "generation", "uniform", "slack"])),
    }
    return net, {"market": "security", "shortage_price": 500, **options, **chosen}
