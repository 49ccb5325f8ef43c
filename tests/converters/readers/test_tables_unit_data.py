import functools
import pickle

import numpy as np
import pandapower as pp
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pp_robust_converters.errors import InputError, MarketWarning
from pp_robust_converters.readers.tables import read_unit_data
from pp_robust_converters.store.applied import overwrite, restored
from pp_robust_converters.store.profiles import set_profile
from tests.support.effort import seeded


@functools.cache
def _plant():
    net = pp.create_empty_network()
    bus = pp.create_bus(net, 110)
    pp.create_gens(net, [bus] * 3, 5.0, name=["Coal", "Gas", "Oil"], max_p_mw=9.0, index=[4, 7, 9])
    pp.create_sgens(net, [bus] * 2, 1.0, name="Wind")
    pp.create_poly_cost(net, 4, "gen", 20, cp2_eur_per_mw2=0.1)
    pp.create_pwl_cost(net, 9, "gen", [[0, 9, 50]])
    return net


@pytest.fixture
def net():
    return pickle.loads(pickle.dumps(_plant()))


@pytest.fixture
def read(net, tmp_path):
    def run(text, **options):
        (tmp_path / "units.csv").write_text(text, encoding="utf-8")
        return read_unit_data(net, tmp_path / "units.csv", **options)

    return run


@pytest.mark.parametrize(
    "text",
    [
        "index,max_p_mw,committable\n7,1500.5,false\n4,,true\n",
        "Units;;;\n\n Name ;Max P (MW);COMMITTABLE;\ngas;1.500,5;Nein;\n;;;\nCoal;n/a;JA;\n",
        ",name,bus,max_p_mw,committable\n4,Coal,0,NaN,1.0\n7.0,Gas,0,1500.5,0.0\n",
    ],
)
def test_values_land_on_their_elements_and_gaps_keep_the_old(net, read, text):
    assert len(read(text, et="gen")) == 3
    assert net.gen["max_p_mw"].tolist() == [9, 1500.5, 9]
    assert net.gen["committable"].dropna().to_dict() == {4: True, 7: False}


def test_several_tables_and_costs(net, read):
    read("et,element,cp1_eur_per_mw,controllable\ngen,4,25,\ngen,7,30,\nsgen,1,2,yes\n")
    costs = net.poly_cost[["et", "element", "cp1_eur_per_mw", "cp2_eur_per_mw2"]]
    assert costs.to_numpy().tolist() == [["gen", 4, 25, 0.1], ["gen", 7, 30, 0], ["sgen", 1, 2, 0]]
    assert net.sgen["controllable"].tolist() == [False, True]


def test_elements_can_still_be_created_beside_a_flag(net, read):
    read("index,committable\n4,no\n7,no\n9,no\n", et="gen")
    later = pp.create_gen(net, 0, 1.0)
    assert pd.isna(net.gen.at[later, "committable"])


def test_own_headers(net, read):
    read(
        "Unit,Pmax,Note\nOil,12,old\n",
        et="gen",
        columns={"Unit": "name", "Pmax": "max_p_mw", "Note": None},
    )
    assert net.gen.at[9, "max_p_mw"] == 12


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("et,index,ramp_up\ngen,4,1\n", "column 3.*Did you mean 'ramp_up_mw_per_h'"),
        ("index,max_p_mw\n4,1\n", "et='gen'"),
        ("et,max_p_mw\ngen,1\n", "no column 'index' or 'name'"),
        ("et,index,max_p_mw\ngens,4,1\n", "Did you mean 'gen'"),
        ("et,index,max_p_mw\ngen,4,1\ngen,5,1\n", "line 3: '5' is no index"),
        ("et,index,max_p_mw\ngen,4,1\ngen,4,2\n", "repeats gen 4 of line 2"),
        ("et,name,max_p_mw\nsgen,Wind,1\n", "more than one sgen"),
        ("et,index,name,max_p_mw\ngen,4,Gas,1\n", "not the name of gen 4"),
        ("et,index,bus,max_p_mw\ngen,4,3,1\n", "not the bus of gen 4"),
        ("et,index,max_p_mw,Max P MW\ngen,4,1,2\n", "repeats column 3"),
        ("et,index,min_p_mw,max_p_mw\ngen,4,1\n", "has 3 cells"),
        ("et,index,uncertainty_mw\ngen,4,1\n", "net.gen lacks"),
        ("et,index,committable\ngen,4,maybe\n", "neither true nor false"),
        ("et,index,min_up_h,cp0_eur\ngen,7,1,1\ngen,9,1,1\n", "gen 9.*pwl_cost"),
    ],
)
def test_after_an_error_the_net_is_as_it_was(net, read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)
    assert net.keys() == _plant().keys()
    for table in ("gen", "sgen", "poly_cost"):
        pd.testing.assert_frame_equal(net[table], _plant()[table])


def test_a_value_that_a_profile_hides_is_warned_of(net, read):
    set_profile(net, "gen", "max_p_mw", pd.DataFrame({7: [1, 2]}))
    with pytest.warns(MarketWarning, match="profile for gen 7"):
        read("index,max_p_mw\n7,5\n", et="gen")


def test_a_value_equal_to_an_applied_one_still_counts(net, read):
    overwrite(net.gen, "in_service", pd.Series({4: False, 7: False}))
    overwrite(net.gen, "p_mw", pd.Series({4: 2.0, 7: 3.0}))
    read("index,in_service,p_mw\n4,no,2\n", et="gen")
    assert net.gen["in_service"].tolist() == [False, False, True]
    assert net.gen["p_mw"].tolist() == [2, 3, 5]
    assert restored(net.gen)["in_service"].tolist() == [False, True, True]
    assert restored(net.gen)["p_mw"].tolist() == [2, 5, 5]


@seeded(20)
@given(
    costs=st.lists(st.integers(0, 10**9).map(lambda cents: cents / 100), min_size=3, max_size=3),
    flags=st.lists(st.booleans(), min_size=3, max_size=3),
    order=st.permutations([4, 7, 9]),
    excel=st.booleans(),
)
def test_what_pandas_writes_comes_back(tmp_path_factory, costs, flags, order, excel):
    frame = pd.DataFrame({"startup_cost": costs, "committable": flags}, order)
    path = tmp_path_factory.getbasetemp() / ("units.xlsx" if excel else "units.csv")
    frame.to_excel(path) if excel else frame.to_csv(path, sep=";", decimal=",")
    net = pickle.loads(pickle.dumps(_plant()))
    read_unit_data(net, path, et="gen")
    assert np.array_equal(net.gen.loc[order, frame.columns], frame)


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        ("name,Max P (kW),Ramp up [MW/min],cp1 (ct/kWh)\nGas,2500,0.5,3", None),
        ("name,max_p_mw,ramp_up_mw_per_h,cp1_eur_per_mw\n,GW,kW/h,$/MWh\nGas,0.0025,3e4,30", None),
        (
            "name,Pmax [kW],ramp_up_mw_per_h,cp1_eur_per_mw\nGas,2500,30,30",
            {"Pmax [kW]": "max_p_mw"},
        ),
    ],
)
def test_other_units_are_converted(read, text, columns):
    assert read(text, et="gen", columns=columns)["value"].tolist() == [2.5, 30, 30]


def test_a_unit_of_another_quantity_is_told(read):
    with pytest.warns(MarketWarning, match="MWh, which does not measure max_p_mw"):
        read("name,Size [MWh]\nGas,5", et="gen", columns={"Size [MWh]": "max_p_mw"})
