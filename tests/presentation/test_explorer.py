"""The numbers in the interactive page, without a browser."""

import base64
import json
import re
import zlib
from pathlib import Path

import numpy as np
import pandapower as pp
import plotly.offline
import pytest

import pp_robust
from tests.support.effort import some
from tests.support.nets import two_bus
from tests.support.round_market import MARKETS
from tests.support.warned import one_bus
from tests.support.whole_market import whole_market

pytestmark = pytest.mark.filterwarnings("ignore::pp_robust.MarketWarning")
SAVED = Path(__file__).parents[1] / "compatibility"


@pytest.fixture(autouse=True)
def without_the_library(monkeypatch):
    monkeypatch.setattr(plotly.offline, "get_plotlyjs", lambda: "")


def data_of(source, **more):
    packed = re.search(r'octet-stream">(.*?)<', pp_robust.explore(source, **more).html)[1]
    return json.loads(zlib.decompress(base64.b64decode(packed)))


def check_parts(net):
    data, result = data_of(net), pp_robust.get_result(net)
    lmp = result.wide("bus", "lmp")[data["buses"]["label"]].to_numpy()
    assert np.array(data["prices"][0]["values"], float) == pytest.approx(lmp, 1e-8, 1e-8, True)
    vectors = np.array(data["reasons"]["vectors"])
    for prices, why in zip(lmp, data["reasons"]["periods"], strict=True):
        priced = ~np.isnan(prices)
        assert (why is None) == (not priced.any())
        if why is not None:
            total = sum((price or 1) * (vectors[at] + more) for _, price, at, more in why["parts"])
            assert total[priced] == pytest.approx(prices[priced], abs=2e-3)
    for table, rows in result.tables.items():
        for column in ("p_from_mw", "lmp", "p_mw", "amount", "mw", "price", "value"):
            if column in rows and "period" in rows and len(rows):
                total = result.wide(table, column).astype(float).sum().sum()
                assert total == pytest.approx(rows[column].sum(), abs=1e-6)


def check_random_market(seed, market):
    net = whole_market(seed, market)
    pp_robust.clear(net, mip_gap=0.05)
    check_parts(net)


@pytest.mark.parametrize("market", MARKETS)
@pytest.mark.parametrize("seed", some(range(100), 1))
def test_each_price_is_the_sum_of_its_parts_with_all_features(seed, market):
    check_random_market(seed, market)


@pytest.mark.parametrize("market", MARKETS)
def test_a_net_of_the_first_release_is_shown(market):
    check_parts(pp.from_json(str(SAVED / f"format_1/{market}.json")))


def test_a_simulation_of_the_first_release_needs_its_net():
    run = pp_robust.load_study(SAVED / "format_1/simulation")
    with pytest.raises(pp_robust.InputError, match="simulation=run"):
        pp_robust.explore(run)
    assert len(run.wide("bus", "lmp")) == len(run.period)


def test_a_changed_net_is_shown_without_reasons_or_refused(tmp_path):
    net = two_bus([40.0, 80.0])
    with pytest.raises(pp_robust.InputError, match="no market results"):
        pp_robust.explore(net, tmp_path / "day.html")
    pp_robust.clear(net)
    before = pp.to_json(net)
    data = data_of(net)
    assert pp.to_json(net) == before
    assert data["binding"] == [[], [["line 0", 50, 50, 20, 0]]]
    assert data["reasons"]["periods"][1]["units"]["rows"] == [["gen 1", 30, 30], ["gen 0", 50, 10]]
    net.poly_cost["cp1_eur_per_mw"] *= 2
    with pytest.warns(pp_robust.MarketWarning, match="not explained"):
        assert data_of(net)["reasons"] is None
    pp.create_bus(net, 110)
    with pytest.raises(pp_robust.InputError, match="buses have changed"):
        pp_robust.explore(net, tmp_path / "day.html")
    with pytest.raises(pp_robust.InputError, match=r"ends in \.html"):
        pp_robust.explore(net, tmp_path / "day.pdf")
    assert not list(tmp_path.iterdir())


def test_one_bus_from_a_workbook_which_drops_the_empty_tables(tmp_path):
    net = one_bus([10.0, 20.0], {"price": 30.0})
    pp_robust.clear(net)
    pp.to_excel(net, str(tmp_path / "net.xlsx"))
    for own in (net, pp.from_excel(str(tmp_path / "net.xlsx"))):
        check_parts(own)
        assert data_of(own)["branches"]["flow"] == [[], []]
        assert pp_robust.get_result(own).wide("branch", "p_from_mw").shape == (2, 0)
