"""Theorems 1 and 2: the rent alone may not fund FTRs, and the transmission reserve covers that."""

import pytest

import pp_robust
from tests.support.nets import add_line, audited, faults, paid, two_bus
from tests.verification.corrupt import add


def test_hour_21_with_the_papers_ftrs():
    net = pp_robust.cases.six_bus()
    for bus, mw in enumerate([202.3429, 23.2771, -55.772, -94.924, -94.924]):
        pp_robust.create_ftr(net, *((bus, 5) if mw > 0 else (5, bus)), abs(mw))
    result = pp_robust.clear(net)
    money = ["credits", "congestion_rent", "shortfall", "transmission_reserve", "cover", "unfunded"]
    expected = [5554.77, 5422.87, 131.90, 131.90, 131.90, 0]
    assert result.ftr_funding.loc[20, money].tolist() == pytest.approx(expected, abs=0.005)
    assert result.ftr_funding["funded"].all()
    accounts = result.settlement.query("period == 20").groupby("et")["amount"].sum()
    assert accounts[["line", "operator"]].tolist() == pytest.approx([0, 0], abs=0.001)


def test_rights_beyond_the_limit_are_reported_unfunded():
    """The line keeps 5 of its 50 MW for the deviation, at a price of 20."""
    net = two_bus()
    net.load["uncertainty_mw"], net.gen["max_reserve_up_mw"] = 5.0, [50.0, 0.0]
    pp_robust.create_ftr(net, 0, 1, 52.0)
    assert pp_robust.check_ftrs(net).failures["mw"].tolist() == pytest.approx([2])
    result = audited(net)
    assert result.ftr_funding.iloc[0, 1:].tolist() == pytest.approx(
        [1040, 900, 140, 100, 100, 40, 0]
    )
    assert paid(result, "line", "ftr_cover") == pytest.approx(-100)
    assert faults(net, add("ftr_funding", "period == 0", "unfunded", -40)) == {"ftr_funding"}
    assert faults(net, lambda own: own.res_market_ftr_funding.update({"funded": [True]}))


def test_a_right_that_only_the_security_market_can_cut_fails_the_day_ahead_test():
    net = two_bus()
    add_line(net, 0, 1, limit=50.0)
    pp_robust.create_contingency(net, {"line": [0]}, "first")
    pp_robust.create_ftr(net, 0, 1, 80.0, service_security=0.5)
    assert pp_robust.check_ftrs(net, "security").ok
    with pytest.warns(pp_robust.MarketWarning, match="day-ahead market may not fund"):
        assert pp_robust.check_ftrs(net).ok
    failures = pp_robust.check_ftrs(net, "day_ahead").failures
    assert failures.iloc[0].tolist() == [0, "first", pytest.approx(30)]
    assert pp_robust.clear(net).ftr_funding["unfunded"].item() == pytest.approx(30 * 20)
