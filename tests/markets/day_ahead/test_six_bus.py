"""The paper's six-bus system. Its hour 21 is period 20."""

import numpy as np
import pandas as pd
import pytest

import pp_robust
from tests.support.nets import wide


@pytest.fixture(scope="module")
def result():
    return pp_robust.clear(pp_robust.cases.six_bus())


def hour_21(table):
    return table[table["period"] == 20]


def test_cost_is_that_of_the_problem_with_every_vertex(result):
    assert (result.status, result.gap, result.robust) == ("optimal", 0, True)
    assert result.cost == pytest.approx(89_798.26, abs=0.005)
    assert result.period["cost"].sum() == pytest.approx(result.cost)


@pytest.mark.parametrize("option", [{"uncertainty_scale": 0}, {"budget": 0}])
def test_cost_without_uncertainty(option):
    result = pp_robust.clear(pp_robust.cases.six_bus(), **option)
    assert result.cost == pytest.approx(87_975.61, abs=0.005)
    assert not result.bus[["ump_up", "ump_down"]].to_numpy().any()


def test_commitment(result):
    on = wide(result.unit, "on")
    assert [np.flatnonzero(~own).tolist() for own in on.T] == [[], [*range(4, 10)], [*range(9)]]


def test_table_5_dispatch_and_reserves(result):
    unit = hour_21(result.unit)
    assert unit["p_mw"].tolist() == pytest.approx([195.19, 25.58, 16.54], abs=0.005)
    assert unit["reserve_up_mw"].tolist() == pytest.approx([24, 12, 3.46])
    assert unit["reserve_down_mw"].tolist() == pytest.approx([24, 12, 5])


def test_table_6_worst_points(result):
    points = hour_21(result.worst_point).sort_values(["point", "bus"])
    found = sorted(points[["deviation_mw", "price"]].to_numpy().reshape(2, 4).tolist())
    expected = [[-31.15, -17.67, 8.31, 1.77], [31.15, 14.87, 8.31, 14.87]]
    np.testing.assert_allclose(found, expected, atol=0.005)


def test_table_7_prices(result):
    expected = {
        "lmp": [14.97, 32.64, 34.40, 43.71, 41.94, 35.26],
        "ump_up": [14.87, 14.87, 16.63, 25.94, 24.17, 17.49],
        "ump_down": [-17.67, 0, 0, 0, 0, 0],
    }
    np.testing.assert_allclose(
        hour_21(result.bus)[list(expected)], pd.DataFrame(expected), atol=0.005
    )


def test_line_1_4_has_a_price_though_the_forecast_leaves_room(result):
    line = hour_21(result.branch).iloc[1]
    assert line["reserve_forward_mw"] == pytest.approx(2.375, abs=0.001)
    assert line["shadow_price"] == pytest.approx(131.90 / 2.3746, abs=0.01)


def test_payments(result):
    paid = hour_21(result.settlement).groupby("item")["amount"].sum().to_dict()
    expected = {
        "uncertainty": -1151.66,
        "reserve": 1019.76,
        "transmission_reserve": 131.90,
        "energy": -5422.87,
        "congestion_rent": 5422.87,
        "uplift": 0,
    }
    assert paid == pytest.approx(expected, abs=0.005)


def test_no_price_or_payment_depends_on_the_slack_or_the_order_of_buses(result):
    net = pp_robust.cases.six_bus()
    net.gen["slack"] = [False, False, True]
    net.bus = net.bus.iloc[::-1]
    other = pp_robust.clear(net)
    prices = ["lmp", "lmp_energy", "lmp_congestion", "ump_up", "ump_down"]
    ours, theirs = (
        own.bus.set_index(["period", "bus"]).sort_index()[prices] for own in (result, other)
    )
    pd.testing.assert_frame_equal(ours, theirs, atol=1e-6)
    pd.testing.assert_frame_equal(result.settlement, other.settlement, atol=1e-5)


def test_two_runs_give_the_same_tables(result):
    again = pp_robust.clear(pp_robust.cases.six_bus())
    for name, table in result.tables.items():
        pd.testing.assert_frame_equal(table, again.tables[name], check_exact=True)
