"""The papers' cases in kW and in won, with everything that reads their results."""

import re

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest

import pp_robust
from tests.support.nets import audited, two_bus, wide
from tests.support.scale import rescaled

MW, MONEY = 1e-3, 1e4
PRICE = MONEY / MW


def assert_scaled(scaled, plain):
    """Each column is the plain one times the factor of one dimension, and the right one where the
    name tells it."""
    assert list(scaled) == list(plain)
    for name, table in plain.items():
        for column in table.select_dtypes("float"):
            got, wanted = scaled[name][column].to_numpy(), table[column].to_numpy()
            factors = [MW] if re.search(r"(^|_)mwh?$", column) else [1, PRICE, MONEY]
            if re.search(r"price|^u?lmp|^ump", column) and column != "lmp_side":
                factors = [PRICE]
            elif re.search(r"cost|amount|bound|profit|revenue|rent", column):
                factors = [PRICE if column == "marginal_cost" else MONEY]
            near = (np.allclose(got / own, wanted, 1e-6, 1e-5, equal_nan=True) for own in factors)
            assert any(near), f"{name}.{column}"


@pytest.mark.parametrize("case", ["six_bus", "three_bus", "four_bus", "pjm_five_bus"])
def test_a_papers_case_in_kilowatts_and_won(case):
    net = getattr(pp_robust.cases, case)()
    scaled = audited(rescaled(net, MW, MONEY))
    assert_scaled(scaled.tables, pp_robust.clear(net).tables)


def test_a_hook_keeps_the_users_units():
    def hook(model):
        limit = 0.03 * model.on[0, "gen", 0]
        model.add_component("cap", pyo.Constraint(expr=model.p_mw[0, "gen", 0] <= limit))

    result = audited(rescaled(two_bus(), MW, MONEY), hook=hook)
    assert result.unit["p_mw"].tolist() == pytest.approx([0.03, 0.05])
    assert result.constraint["shadow_price"][0] == pytest.approx(-20 * PRICE)
    assert sorted(result.constraint_term["value"]) == pytest.approx([0.03, 1])


@pytest.mark.parametrize("market", ["day_ahead", "worst_case", "real_time", "security"])
def test_an_infeasible_market_is_explained_in_mw(market):
    with pytest.raises(pp_robust.InfeasibleError, match=r"0\.02 MW short.* at 0\.05 MW") as raised:
        pp_robust.clear(rescaled(two_bus(load=170.0), MW, MONEY), market)
    assert raised.value.mw == pytest.approx(0.02)


def test_the_audit_finds_a_fault_of_a_few_watts_and_states_it_in_mw():
    net = rescaled(two_bus(), MW, MONEY)
    audited(net)
    net.res_market_branch["p_from_mw"] += 2e-6
    net.res_market_unit["cost"] += 50.0
    findings = pp_robust.verify(net).findings.drop_duplicates("check").set_index("check")
    assert findings.loc[["flow", "cost"], "amount"].tolist() == pytest.approx([2e-6, 50])
    assert findings.loc["flow", "message"] == "p_from_mw is 0.050002 but should be 0.05"


def test_a_simulation_in_kilowatts_and_won():
    runs = []
    for mw, money in ((1, 1), (MW, MONEY)):
        net = rescaled(two_bus(load=[40.0, 80.0, 90.0]), mw, money)
        actual = {("load", "p_mw"): pd.DataFrame({0: np.array([50.0, 70.0, 160.0]) * mw})}
        runs.append(pp_robust.simulate(net, actual, day_hours=3, shortage_price=1000 * money / mw))
    assert wide(runs[0].bus, "lmp", "bus")[:, 1].tolist() == pytest.approx([30, 30, 1000])
    plain, scaled = (
        {name: getattr(run, name) for name in ("bus", "unit", "period")} for run in runs
    )
    assert_scaled(scaled, plain)
