"""Scales, places and labels."""

import base64
import io
import itertools
import re
import zipfile

import numpy as np
import pandapower as pp
import pandapower.networks
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.figure import Figure
from scipy.spatial.distance import pdist

import pp_robust
from pp_robust import plots
from pp_robust.presentation.content.layout import links, places
from pp_robust.presentation.content.scale import colour_range
from pp_robust.presentation.content.scene import Scene
from pp_robust.presentation.content.words import header_of
from pp_robust.presentation.report import tables
from tests.support.effort import seeded
from tests.support.nets import two_bus


@pytest.mark.parametrize(
    ("prices", "ends"),
    [
        ([20, 25, 30, 40, 5000], (20, 40)),
        ([-3000, 20, 25, 30, 40, 5000], (20, 40)),
        ([15, 15, 15, 15, 43, 68, -18], (-18, 68)),
        ([20] * 8 + [100, 5000], (20, 100)),
        ([20] * 8 + [5000], (20, 20)),
        ([0] * 20 + [2, 3, 4, 1500], (0, 4)),
        ([np.nan, 7, 7 + 1e-12], (7, 7)),
    ],
)
@pytest.mark.parametrize("unit", [1, 1e4])
def test_extreme_prices_are_left_off_the_scale(prices, ends, unit):
    assert colour_range(unit * np.array(prices)) == pytest.approx(unit * np.array(ends))


@seeded(40)
@given(st.lists(st.floats(-1e6, 1e6).map(lambda x: round(x, 2)), min_size=1, max_size=30))
def test_a_scale_holds_at_least_half_of_the_prices(prices):
    low, high = colour_range(np.array(prices))
    assert min(prices) <= low <= high <= max(prices)
    assert 2 * sum(low - 0.1 <= own <= high + 0.1 for own in prices) >= len(prices)


def test_curves_and_a_heat_map_with_a_spike():
    net = two_bus([40.0, 500.0, 80.0, 45.0])
    net["currency"] = "$"
    pp_robust.clear(net, shortage_price=5000)
    ax = plots.prices(net, ax=Figure().subplots())
    image = ax.images[0]
    assert (image.norm.vmin, image.norm.vmax) == pytest.approx((10, 30))
    assert image.colorbar.extend == "max"
    assert image.colorbar.ax.get_ylabel() == "\\$/MWh\nfrom 10.00 to 5,000.00"
    ax = plots.prices_over_time(net, 1, ax=Figure().subplots(), currency="EUR")
    assert ax.lines[0].get_ydata().tolist() == [10, 5000, 30, 10, 10]
    assert (ax.get_ylabel(), ax.get_yscale()) == ("EUR/MWh", "symlog")
    ax = plots.duration_curve(net, ax=Figure().subplots())
    assert ax.lines[1].get_xydata().tolist() == [[0, 5000], [1, 30], [2, 10], [3, 10], [4, 10]]


def test_the_labels_of_crowded_buses_do_not_collide():
    net = pandapower.networks.case14()
    net.bus["name"] = [f"Substation number {at}" for at in net.bus.index]
    pp_robust.clear(net)
    ax = plots.network(net, ax=Figure((9, 5), layout="constrained").subplots())
    ax.figure.draw_without_rendering()
    boxes = [own.get_window_extent() for own in ax.texts if own.get_text()]
    assert len(boxes) == 14
    assert not any(a.overlaps(b) for a, b in itertools.combinations(boxes, 2))


def test_buses_without_a_place_get_one_near_their_neighbours():
    net = pandapower.networks.case118()
    pp.create_buses(net, 2, 110, in_service=False)
    pp_robust.clear(net)
    scene = Scene.of_net(net)
    given, geographic = places(scene)
    assert geographic and np.isfinite(given).all() and pdist(given).min() > 0
    net.bus["geo"] = None
    computed, geographic = places(Scene.of_net(net))
    ends = computed[links(scene)[["start", "end"]].to_numpy()]
    assert not geographic and pdist(computed).min() > 0
    assert np.linalg.norm(ends[:, 0] - ends[:, 1], axis=1).mean() < pdist(computed).mean() / 4


def test_headers_are_words_with_units():
    headers = [
        header_of(own, "EUR") for own in ("p_from_mw", "ump_up", "co2_t", "profit", "lmp_side")
    ]
    assert headers == ["Flow (MW)", "UMP, upward (EUR/MWh)", "CO2 (t)", "Profit (EUR)", "LMP side"]


def test_a_long_table_is_in_the_report_whole():
    rows = pd.DataFrame({"period": range(tables.MOST_ROWS + 1), "name": "=1"})
    packed = re.search('base64,(.*?)"', tables.folded("long", rows))[1]
    with zipfile.ZipFile(io.BytesIO(base64.b64decode(packed))) as archive:
        read = pd.read_csv(archive.open("long.csv"))
    pd.testing.assert_frame_equal(read, rows.assign(name="'=1"))
