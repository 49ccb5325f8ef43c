"""Generators, dclines and costs of a MATPOWER case."""

import numpy as np
import pandapower as pp
import pytest
from pypower import idx_gen as gn
from pypower.api import case9

from pp_robust import InputError, MarketWarning, clear, from_matpower

LINEAR = [2, 0, 0, 2, 10, 0]
DCLINE = [4, 7, 1, 30, 0, 0, 0, 1, 1, 5, 60, -9, 9, -9, 9, 2, 0.1]


def with_costs(*rows):
    rows = [*rows, *[LINEAR] * (3 - len(rows))]
    width = max(map(len, rows))
    return case9() | {"gencost": [row + [0] * (width - len(row)) for row in rows]}


def pwl_cost(net, row, mw):
    """The cost at `mw`, by the rule for `pwl_cost` in the manual."""
    start, _, slope = np.array(net.pwl_cost.points[row]).T
    bends = np.diff(slope) @ np.maximum(mw - start[1:], 0)
    return net.pwl_cost.cp0_eur[row] + slope[0] * mw + bends


def test_polynomials_of_each_length_with_start_and_stop_costs():
    net = from_matpower(
        with_costs([2, 700, 40, 4, 0, 0.1, 5, 150], [2, 0, 0, 2, 7, 3], [2, 9, 0, 1, 60])
    )
    terms = net.poly_cost[["element", "cp2_eur_per_mw2", "cp1_eur_per_mw", "cp0_eur"]]
    assert terms.to_numpy().tolist() == [[0, 0.1, 5, 150], [1, 0, 7, 3], [2, 0, 0, 60]]
    assert net.gen.startup_cost.tolist() == [700, 0, 9]
    assert net.gen.shutdown_cost.tolist() == [40, 0, 0]


def test_piecewise_costs_of_unequal_length_keep_their_offsets():
    long, short = [1, 0, 0, 3, 10, 500, 50, 900, 250, 4900], [1, 0, 0, 2, 20, 100, 120, 1600]
    net = from_matpower(with_costs(long, LINEAR, short))
    assert net.pwl_cost.element.tolist() == [0, 2]
    assert net.pwl_cost.points.tolist() == [[[10, 50, 10], [50, 250, 20]], [[20, 120, 15]]]
    assert net.pwl_cost.cp0_eur.tolist() == [400, -200]
    assert net.poly_cost.element.tolist() == [1]


def test_repeated_and_single_points():
    net = from_matpower(with_costs([1, 0, 0, 3, 0, 0, 50, 600, 50, 600], [1, 0, 0, 1, 80, 900]))
    assert (pwl_cost(net, 0, 25), pwl_cost(net, 1, 80)) == (300, 900)


def test_curve_that_is_not_convex_costs_its_highest_line():
    with pytest.warns(MarketWarning, match="mpc.gencost row 1 is not convex"):
        net = from_matpower(with_costs([1, 0, 0, 4, 0, 0, 50, 1000, 100, 1500, 200, 4500]))
    for mw in (10, 50, 100, 160, 250):
        assert pwl_cost(net, 0, mw) == pytest.approx(max(20 * mw, 500 + 10 * mw, 30 * mw - 1500))


@pytest.mark.filterwarnings("error::pp_robust.MarketWarning")
def test_dent_from_rounding_is_smoothed_without_a_warning():
    net = from_matpower(with_costs([1, 0, 0, 3, 0, 0, 33.3333, 1000, 100, 3000]))
    assert (np.diff(np.array(net.pwl_cost.points[0])[:, 2]) >= 0).all()
    assert pwl_cost(net, 0, 100) == pytest.approx(3000, rel=2e-6)


def test_rows_for_reactive_power_do_not_price_active_power():
    net = from_matpower(with_costs(*[LINEAR] * 3, *[[2, 0, 0, 2, 99, 0]] * 3))
    assert net.poly_cost.cp1_eur_per_mw.tolist() == [10, 10, 10]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([LINEAR, [2, 0, 0, 4, 1e-6, 0, 5, 0]], "row 2 of mpc.gencost: .* degree is above 2"),
        ([[3, 0, 0, 2, 1, 0]], "MODEL is 3"),
        ([[1, 0, 0, 2, 1, 0]], "NCOST is 2. The row has only 2 numbers"),
        ([[2, 0, 0, 2, np.nan, 0]], "NaN or Inf"),
        ([[1, 0, 0, 2, 50, 0, 50, 10]], "MW do not rise"),
        ([LINEAR] * 4, "gencost has 4 rows, and mpc.gen has 3"),
    ],
)
def test_bad_cost(rows, message):
    with pytest.raises(InputError, match=message):
        from_matpower(with_costs(*rows))


def test_dispatchable_load_is_a_negative_gen():
    case = with_costs(LINEAR, LINEAR, [1, 0, 0, 2, -40, -2000, 0, 0])
    case["gen"][2, [gn.PG, gn.PMIN, gn.PMAX]] = -40, -40, 0
    net = from_matpower(case)
    assert net.gen.loc[2, ["p_mw", "min_p_mw", "max_p_mw"]].tolist() == [-40, -40, 0]
    assert net.gen.controllable.all()
    assert pwl_cost(net, 0, -10) == -500


def test_longest_ramp_given_sets_the_hourly_one():
    case = case9()
    case["gen"][:, gn.RAMP_AGC : gn.RAMP_30 + 1] = [[2, 15, 40], [2, 15, 0], [2, 0, 0]]
    gen = from_matpower(case).gen
    for way in ("up", "down"):
        assert gen[f"ramp_{way}_mw_per_h"].tolist() == [80, 90, 120]
        np.testing.assert_equal(gen[f"max_reserve_{way}_mw"].to_numpy(), [15, 15, np.nan])


def test_one_rate_in_all_three_ramp_columns_is_per_minute():
    case = case9()
    case["gen"][0, gn.RAMP_AGC : gn.RAMP_30 + 1] = 3
    with pytest.warns(MarketWarning, match="row 1, so all three are read as MW per minute"):
        gen = from_matpower(case).gen
    np.testing.assert_equal(gen.ramp_up_mw_per_h.to_numpy(), [180, np.nan, np.nan])
    assert gen.max_reserve_up_mw[0] == 30


def test_dcline_with_limits_losses_and_cost():
    net = from_matpower(case9() | {"dcline": [DCLINE], "dclinecost": [[2, 0, 0, 2, 1.5, 0]]})
    pp.rundcpp(net)
    assert net.res_dcline.loc[0, ["p_from_mw", "p_to_mw"]].tolist() == pytest.approx([30, -25])
    assert net.dcline.loc[0, ["min_p_mw", "max_p_mw"]].tolist() == [5, 60]
    cost = net.poly_cost[net.poly_cost.et == "dcline"]
    assert cost[["element", "cp1_eur_per_mw"]].to_numpy().tolist() == [[0, 1.5]]


def test_market_pays_offsets_dcline_costs_and_losses():
    dear = [1, 0, 0, 2, 10, 900, 300, 15400]
    case = with_costs(LINEAR, LINEAR, dear)
    case |= {"dcline": [DCLINE], "dclinecost": [[2, 0, 0, 2, 1.5, 0]]}
    # The dear gen stays at its 10 MW. The dcline takes its least 5 MW, and loses 2.5 of them.
    assert clear(from_matpower(case)).cost == pytest.approx(900 + 10 * (305 + 2.5) + 1.5 * 5)


def test_lossy_dcline_that_may_run_backward_is_stated():
    dcline = np.array([DCLINE])
    dcline[0, 9] = -np.inf
    with pytest.warns(MarketWarning, match="lossy dcline in mpc.dcline row 1"):
        assert from_matpower(case9() | {"dcline": dcline}).dcline.min_p_mw[0] == -np.inf


def test_everything_left_out_is_in_one_warning():
    extras = {"A": np.ones((1, 12)), "reserves": {"req": 50}, "if": {"map": [1]}, "N": []}
    with pytest.warns(MarketWarning) as caught:
        from_matpower(case9() | extras | {"bus_name": ["one", "two"]})
    (message,) = [str(w.message) for w in caught if w.category is MarketWarning]
    for part in ("user constraints", "zonal reserves", "interface limits", "2 entries for 9 rows"):
        assert part in message
    assert "mpc.N" not in message
