"""How fast an error changes, learnt from a history whose law is known."""

import numpy as np
import pandapower as pp
import pytest
from scipy import stats

import pp_robust
from tests.support.histories import CAPACITY, RHO, SIGMA, day_of, gaussian
from tests.support.nets import two_bus

COLUMN = "uncertainty_ramp_mw_per_h"


def test_it_is_the_quantile_of_the_steps_and_goes_on_the_net():
    forecast, actual = gaussian(400)
    model = pp_robust.fit_uncertainty(forecast, actual, CAPACITY, kind="box", ramp_confidence=0.9)
    fitted, hours = model.set_for(day_of(forecast, 3)), 4
    law = stats.norm.ppf(0.95) * SIGMA * np.sqrt(2 * (1 - RHO)) / hours
    assert fitted.ramp_mw_per_h == pytest.approx(law, rel=0.06)

    swing = fitted.ramp_mw_per_h * hours / 2 * (-1.0) ** np.arange(6)
    assert fitted.contains(fitted.forecast + 0.99 * swing)
    assert not fitted.contains(fitted.forecast + 1.01 * swing)

    net = two_bus()
    pp.create_sgen(net, 0, 0.0)
    pp_robust.set_uncertainty(net, "sgen", 0, fitted)
    assert net.sgen[COLUMN][0] == fitted.ramp_mw_per_h
    pp_robust.set_uncertainty(net, "sgen", 0, None)
    assert net.sgen[COLUMN].isna().all()


def test_each_farm_has_its_own_and_there_is_none_unless_asked():
    forecast, actual = gaussian(60, farms=["a", "b"])
    actual["b"] = forecast["b"] + 2 * (actual["a"] - forecast["a"])
    history = forecast, actual, CAPACITY
    asked = pp_robust.fit_uncertainty(*history, kind="box", ramp_confidence=1)
    ramp = asked.calibrate(forecast, actual, 0.9).set_for(day_of(forecast, 0)).ramp_mw_per_h
    assert ramp["b"] == pytest.approx(2 * ramp["a"])
    usual = pp_robust.fit_uncertainty(*history, kind="box")
    assert usual.set_for(day_of(forecast, 0)).ramp_mw_per_h is None
