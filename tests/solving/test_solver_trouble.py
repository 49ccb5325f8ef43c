"""HiGHS can fail on a sound LP that has grown, until the model is loaded anew."""

import highspy
import pytest

import pp_robust


class Stale(highspy.Highs):
    loaded_anew = False

    def passModel(self, *model):
        self.loaded_anew = True
        return super().passModel(*model)

    def getModelStatus(self):
        return super().getModelStatus() if self.loaded_anew else highspy.HighsModelStatus.kUnknown


@pytest.mark.parametrize(
    ("case", "options", "cost"),
    [
        ("six_bus", {}, 89_798.26),
        ("three_bus", {"settle": "first"}, 1380.94),
        ("four_bus", {}, 4312.88),
    ],
)
def test_the_market_and_the_audit_recover(monkeypatch, case, options, cost):
    monkeypatch.setattr(highspy, "Highs", Stale)
    net = getattr(pp_robust.cases, case)()
    result = pp_robust.clear(net, **options)
    assert result.robust and result.cost == pytest.approx(cost, abs=0.01)
    assert pp_robust.verify(net).ok
