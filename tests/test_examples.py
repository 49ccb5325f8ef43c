import runpy
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
EXPECTED = {
    "hook.py": "audit passed: True",
    "security.py": "service security 0.8",
    "real_time.py": "0.0 MW curtailed\nRamping product: 9.3 MW",
    "report.py": "three_bus.html\nthree_bus.xlsx",
    "two_settlements.py": "shed            0.00 MWh",
    "wind_sets.py": "multi_ellipsoid: 90.3% of December",
    "own_net.py": "yes, proved",
    "price_of_uncertainty.py": "scale 1: cost 89,798.26",
}


@pytest.mark.parametrize("script", sorted(path.name for path in (ROOT / "examples").glob("*.py")))
def test_an_example_runs(script, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(ROOT / "examples" / script))
    assert EXPECTED[script] in capsys.readouterr().out
