"""The deadline, on a clock that runs out at a chosen step, so that no test depends on speed."""

import itertools

import pytest

import pp_robust
from pp_robust.solving import search
from pp_robust.solving.clock import Clock, OutOfTime
from pp_robust.solving.highs import HighsSolver
from pp_robust.solving.incumbent import Incumbent
from tests.support.nets import audited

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


def test_a_rough_first_schedule_has_a_true_gap(monkeypatch):
    monkeypatch.setattr(search, "_FIRST_SHARE", 0.0)
    options = {"decomposition": True, "time_limit_s": 1000, "pricing": "convex_hull"}
    result = audited(pp_robust.cases.six_bus(), mip_gap=0.02, **options)
    assert result.robust and result.cost * (1 - result.gap) <= BEST + 0.01 <= result.cost + 0.02


def test_the_deadline_keeps_a_schedule_while_another_commitment_is_tried(monkeypatch):
    repair, left, late = Incumbent.repair, Clock.left, []

    def then_another(self, found):
        repair(self, found)
        if self.best is not None:
            late.append(self.best.cost)
            self.solver._state = None

    def left_until_then(self):
        if late:
            raise OutOfTime
        return left(self)

    monkeypatch.setattr(Incumbent, "repair", then_another)
    monkeypatch.setattr(Clock, "left", left_until_then)
    result = audited(pp_robust.cases.six_bus(), decomposition=True, mip_gap=0, time_limit_s=1000)
    assert (result.status, result.robust) == ("time_limit", True)
    assert result.cost == pytest.approx(late[0])
