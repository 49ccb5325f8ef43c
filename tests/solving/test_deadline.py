"""The deadline, on a clock that runs out at a chosen step, so that no test depends on speed."""

import itertools

import pytest

import pp_robust
from pp_robust.solving.clock import Clock, OutOfTime
from pp_robust.solving.highs import HighsSolver

BEST = 89_798.26


def test_every_ending_is_true(monkeypatch):
    endings = set()
    for allowed in itertools.count(0, 9):
        steps = itertools.count()

        def left(_, steps=steps, allowed=allowed):
            if next(steps) >= allowed:
                raise OutOfTime
            return 1000.0

        monkeypatch.setattr(Clock, "left", left)
        net = pp_robust.cases.six_bus()
        try:
            result = pp_robust.clear(net, time_limit_s=1000)
        except pp_robust.MarketError as error:
            assert "time_limit_s" in str(error) and "res_market_bus" not in net
            endings.add("none")
            continue
        endings.add((result.status, result.robust))
        assert result.cost * (1 - result.gap) <= BEST + 0.01 or not result.robust
        assert result.cost >= BEST - 0.01 or not result.robust
        assert pp_robust.verify(net).ok
        if result.status == "optimal":
            break
    assert endings >= {"none", ("time_limit", False), ("optimal", True)}


def test_a_search_that_is_stopped_returns_its_best_schedule_with_the_gap(monkeypatch):
    integer = HighsSolver.integer

    def no_time_for_the_full_search(self, seconds, bounds, gap, start):
        return integer(self, 0.0 if bounds is None else seconds, bounds, gap, start)

    monkeypatch.setattr(HighsSolver, "integer", no_time_for_the_full_search)
    result = pp_robust.clear(pp_robust.cases.six_bus())
    assert (result.status, result.robust) == ("time_limit", True)
    assert result.gap > 0 and result.cost * (1 - result.gap) < BEST < result.cost + 0.01


def test_an_interrupt_leaves_the_net_as_it_was(monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(HighsSolver, "integer", interrupt)
    net = pp_robust.cases.six_bus()
    names = set(net)
    with pytest.raises(KeyboardInterrupt):
        pp_robust.clear(net)
    assert set(net) == names and net.res_gen.empty
