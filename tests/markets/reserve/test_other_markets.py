"""What reserve, uplift and FTRs do in one market only, or by option."""

import copy
import re

import numpy as np
import pandapower as pp
import pytest

import pp_robust
from pp_robust import create_reserve_offer as offer
from pp_robust import create_reserve_requirement as require
from pp_robust.markets.worst_case import adversary
from pp_robust.presentation.summary import summary
from tests.support.effort import some
from tests.support.nets import audited, faults, paid, two_bus, wide
from tests.support.reserve_market import mixed, two_units
from tests.support.warned import notes_of, vary


def insured():
    """Gen 0 can fail with its 50 MW, and gen 1 asks 4 to stand in."""
    net = two_units(50.0, reserve_up_cost=4.0)
    net.gen.loc[0, "max_reserve_up_mw"] = 0.0
    pp_robust.create_contingency(net, {"gen": [0]})
    pp_robust.set_options(net, market="security", generator_outage="exact")
    return net


def test_an_offer_prices_the_reserve_for_an_outage():
    result = audited(insured())
    assert result.cost == pytest.approx(500 + 4 * 50)
    assert result.reserve_price.query("reserve_type == 'spinning'")[
        "price"
    ].item() == pytest.approx(4)
    assert result.bus["lmp"].item() == pytest.approx(14)


@pytest.mark.parametrize(("name", "mw"), [(None, 50), ("spinning", 50), ("supplemental", 70)])
def test_an_outage_may_call_plain_reserve_and_the_product_of_its_type(name, mw):
    net = insured()
    require(net, 20.0, product=name)
    assert audited(net).cost == pytest.approx(500 + 4 * mw)


@pytest.mark.parametrize(
    ("option", "shares", "told"),
    [(None, np.nan, True), ("fractions", np.nan, False), (None, 0.5, False)],
)
def test_default_fractions_are_warned_of(option, shares, told):
    net = insured()
    net.gen["outage_generation_share"] = net.gen["outage_reserve_share"] = shares
    notes = notes_of(pp_robust.clear, net, generator_outage=option, shortage_price=1000)[1]
    assert ("Use generator_outage='exact' for the outages of gen 0" in "".join(notes)) == told


@pytest.mark.parametrize(("mwh", "moved"), [(20.0, 5), (4.0, 4)])
def test_a_storage_that_names_a_price_moves_in_the_worst_case(mwh, moved):
    """It gives at 30 what it takes back at 10, as far as its power and energy go."""
    net = two_units([100.0, 50.0], reserve_up_cost=3.0)
    vary(net, "load", "uncertainty_up_mw", [10.0, 0.0])
    pp.create_storage(net, 0, 0, mwh, soc_percent=100, min_p_mw=-5, max_p_mw=5, controllable=True)
    net.storage["reserve_up_cost"] = 1.0
    vary(net, "gen", "max_reserve_up_mw", [0.0, 100.0])
    result = audited(net, market="worst_case")
    assert wide(result.unit, "p_worst_mw", et="storage")[:, 0] == pytest.approx([-moved, moved])
    assert result.cost == pytest.approx(1500 + (10 - moved) * 33 + moved * (10 + 1))
    assert result.robust


@pytest.mark.filterwarnings("ignore::pp_robust.MarketWarning")
@pytest.mark.parametrize("seed", some(range(1, 50), 3))
def test_a_rule_never_bounds_the_worst_case_too_low(seed, monkeypatch):
    net, options = mixed(seed, commits=False), {"market": "worst_case", "budget": 1}
    net.gen["regulating"] = 1.0
    exact = pp_robust.clear(net, **options)
    monkeypatch.setattr(adversary, "_FEW_VERTICES", 0)
    assert exact.run["worst_proved"].item()
    assert audited(net, **options).run["upper_bound"].item() >= exact.cost - 1e-5


@pytest.mark.parametrize(
    "options",
    [
        {"market": "worst_case"},
        {"market": "real_time"},
        {"market": "real_time", "settle": "first"},
        {"market": "security"},
    ],
)
def test_uplift_is_paid_by_option(options):
    """Gen 1 must make 20 MW at 30, and the price is 10."""
    net = two_units([60.0, 60.0], low=20.0)
    assert paid(pp_robust.clear(net, **options), "gen", "uplift") == 0
    result, periods = audited(net, uplift=True, **options), 1 if "settle" in options else 2
    assert paid(result, "gen", "uplift") == pytest.approx(400 * periods)
    assert paid(result, "load", "uplift") == pytest.approx(-400 * periods)
    assert "uplift" in faults(net, lambda own: own.res_market_profit.update({"uplift": [0, 1.0]}))


@pytest.mark.parametrize("settle", ["all", "first"])
def test_real_time_settles_ftrs_by_option(settle):
    net = two_bus([80.0, 80.0])
    pp_robust.create_ftr(net, 0, 1, 10.0)
    with pytest.warns(pp_robust.MarketWarning, match="settle_ftrs"):
        assert paid(pp_robust.clear(net, "real_time"), "market_ftr", "ftr") == 0
    result = audited(net, market="real_time", settle=settle, settle_ftrs=True)
    assert paid(result, "market_ftr", "ftr") == pytest.approx(200 if settle == "first" else 400)


def test_a_simulation_settles_only_the_change_of_an_award():
    """Real time needs 5 MW more in the second hour."""
    net = two_units([120.0, 120.0])
    row = require(net, 10.0, product="spinning")
    offer(net, "spinning", 1, 2.0)
    pp_robust.create_hub(net, [0], "all")
    actual = vary(copy.deepcopy(net), "market_reserve", "up_mw", [10.0, 15.0], row)
    run, notes = notes_of(pp_robust.simulate, net, actual, shortage_price=1000)
    seller = run.statement.set_index(["et", "element"]).loc["gen", 1]
    assert seller[
        ["day_ahead_product_reserve", "real_time_product_reserve"]
    ].tolist() == pytest.approx([40, 10])
    assert run.cost == pytest.approx(3200 + 2 * 25)
    assert run.award.query("element == 1")["day_ahead_mw"].tolist() == pytest.approx([10, 10])
    assert run.hub["lmp"].tolist() == pytest.approx([30, 30])
    assert run.settlement["amount"].sum() == pytest.approx(0, abs=1e-6)
    assert not notes


def test_the_summary_shows_products_and_hubs():
    net = two_units(reserve_up_cost=2.5)
    require(net, 10.0, product="spinning")
    pp_robust.create_hub(net, [0], "centre")
    text = summary(pp_robust.clear(net))
    assert re.search(r"spinning +10.00 +0.00 +2.50", text)
    assert re.search(r"centre +30.00", text)
