"""Small nets for the tests of warnings, and a way to collect those."""

import warnings

import numpy as np
import pandapower as pp
import pandas as pd

import pp_robust
from tests.support.nets import add_gen, add_line, empty_net


def notes_of(run, *arguments, **options):
    """What the call returns, and the text of each of its market warnings."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", pp_robust.MarketWarning)
        value = run(*arguments, **options)
    return value, [str(own.message) for own in caught if own.category is pp_robust.MarketWarning]


def vary(net, et, column, values, element=0):
    pp_robust.set_profile(net, et, column, pd.DataFrame({element: values}))
    return net


def one_bus(load, *gens):
    """Each gen is a dict of arguments of `add_gen`."""
    net = empty_net(1)
    for gen in gens:
        add_gen(net, 0, **gen)
    pp.create_load(net, 0, float(np.ravel(load)[0]))
    return vary(net, "load", "p_mw", load) if np.ndim(load) else net


def three_lines(load=90.0):
    """Three lines of 30 MW join power at 10 to the load, and to power at 50."""
    net = empty_net(2)
    add_gen(net, 0, 10.0, high=200.0)
    add_gen(net, 1, 50.0, high=200.0)
    for _ in range(3):
        add_line(net, 0, 1, limit=30.0)
    pp.create_load(net, 1, load)
    return net
