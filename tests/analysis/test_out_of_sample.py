"""Table IV on a market whose price is 10 throughout."""

import pandapower as pp
import pandas as pd
import pytest

import pp_robust
from pp_robust import out_of_sample
from tests.support.nets import add_gen, empty_net

TIMES = pd.date_range("2030-06-01", periods=2, freq="30min", tz="Europe/Berlin")
ACTUAL = pd.DataFrame({0: [12.0, 40.0], 1: [20.0, 11.0]}, TIMES)


@pytest.fixture(scope="module")
def cleared():
    """Farm 0 may lose 4 MW, then 6, but in one period only. Farm 1 is too dear to run."""
    net = empty_net(1)
    add_gen(net, 0, 10.0)
    pp.create_load(net, 0, 60.0)
    pp.create_sgen(net, 0, 0.0, controllable=False)
    pp.create_sgen(net, 0, 0.0, controllable=True, min_p_mw=0, max_p_mw=15, uncertainty_mw=3.0)
    pp.create_poly_cost(net, 1, "sgen", 50.0)
    for column, mw in (("p_mw", [20.0, 30.0]), ("uncertainty_mw", [4.0, 6.0])):
        pp_robust.set_profile(net, "sgen", column, pd.DataFrame({0: mw}, TIMES))
    return net, pp_robust.clear(net, "worst_case", budget=1)


@pytest.mark.parametrize(
    ("options", "rows"),
    [
        ({}, [[220, -40, 40, 0, 220], [0, -10, 20, 10, 10]]),
        ({"penalty": 3, "compensation": 1}, [[220, -60, 80, 20, 240], [0, -15, 40, 25, 25]]),
        ({"baseline": "scenario"}, [[220, -80, 40, -40, 180], [0, 0, 77.5, 77.5, 77.5]]),
    ],
)
def test_profits_worked_by_hand(cleared, options, rows):
    for source in cleared:
        table = out_of_sample(source, ACTUAL, **options)
        assert table.to_numpy().tolist() == [pytest.approx(row) for row in rows]


def test_the_runs_periods_are_picked_from_a_longer_finer_series(cleared):
    times = pd.date_range("2030-05-31 21:45", periods=6, freq="15min", tz="UTC")
    fine = pd.DataFrame({0: [99.0, 10, 14, 41, 39, 99]}, times)
    expected = out_of_sample(cleared[1], ACTUAL.reset_index(drop=True)).loc[[0]]
    pd.testing.assert_frame_equal(out_of_sample(cleared[1], fine), expected)


@pytest.mark.parametrize(
    ("actual", "options", "message"),
    [
        (ACTUAL[0], {}, "indices of uncertain sgens: 0, 1"),
        (ACTUAL.rename(columns={1: 5}), {}, "indices of uncertain sgens"),
        (ACTUAL.shift(freq="1D"), {}, "nan in period 0"),
        (ACTUAL.tz_localize(None), {}, "Give both or none"),
        (ACTUAL.reset_index(drop=True)[:1], {}, "Give the run's 2"),
        (ACTUAL, {"penalty": -2}, "0 or more"),
        (ACTUAL, {"baseline": "bound"}, "lower_bound"),
    ],
)
def test_bad_arguments_are_refused(cleared, actual, options, message):
    with pytest.raises(pp_robust.InputError, match=message):
        out_of_sample(cleared[0], actual, **options)


def test_another_markets_results_are_refused():
    net = empty_net(1)
    add_gen(net, 0, 10.0)
    with pytest.raises(pp_robust.InputError, match="not a worst-case market"):
        out_of_sample(pp_robust.clear(net), ACTUAL)
