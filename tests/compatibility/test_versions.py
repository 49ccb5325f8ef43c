"""What keeps the package working across the versions that it admits."""

import pandapower as pp
import pandas as pd
import pytest

import pp_robust
from pp_robust_converters.store.rows import create_row
from tests.support.nets import two_bus
from tests.support.oldest import oldest, read_project


def test_every_dependency_has_one_lower_bound_to_be_tested_at():
    project = read_project()
    pins = oldest(project)
    assert len(pins) > len(project["dependencies"]) and all("<" not in pin for pin in pins)
    for extra, message in (("rich", "a lower bound"), ("numpy>=1.0", "two lower bounds")):
        with pytest.raises(ValueError, match=message):
            oldest(project | {"dependencies": [*project["dependencies"], extra]})


def test_a_first_row_is_the_one_that_pandapower_would_create():
    ours, theirs = pp.create_empty_network(), pp.create_empty_network()
    for mw in (5.0, 7.0):
        create_row(ours, "gen", create_row(ours, "bus", 110), mw, slack=mw == 5)
        pp.create_gen(theirs, pp.create_bus(theirs, 110), mw, slack=mw == 5)
    for et in ("bus", "gen"):
        pd.testing.assert_frame_equal(ours[et], theirs[et])


def test_voltage_set_points_do_not_matter_to_the_market():
    net = two_bus()
    cost = pp_robust.clear(net).cost
    pp.create_gen(net, net.gen.bus[0], 0.0, vm_pu=1.04, min_p_mw=0.0, max_p_mw=0.0)
    pp.create_poly_cost(net, net.gen.index[-1], "gen", 1.0)
    assert pp_robust.clear(net).cost == pytest.approx(cost)
    assert pp_robust.verify(net).ok and net.gen["vm_pu"].iloc[-1] == 1.04
