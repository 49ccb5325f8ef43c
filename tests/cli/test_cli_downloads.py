"""The flags that say how one file is read."""

import pandapower as pp
import pytest

from pp_robust.cli import main
from pp_robust_converters.store.profiles import read_profiles
from tests.support import downloads
from tests.support.nets import two_bus


def test_each_file_has_its_own_names_and_all_are_resampled(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pp.to_json(two_bus(), "net.json")
    for layout, minutes in ((downloads.smard, 15), (downloads.neso, 30)):
        lines = layout(downloads.day_of("2024-07-15", "UTC", minutes))
        (tmp_path / f"{layout.__name__}.csv").write_text("\n".join(lines), "utf-8")
    load = "--profile load.p_mw=smard.csv --column North=0 --column South="
    limit = "--profile gen.max_p_mw=neso.csv --column South=0 --skip-unknown --unit GW"
    assert main(f"clear net.json {load} {limit} --resample 60 --periods 2 -o out.json".split()) == 0
    frames = read_profiles(pp.from_json("out.json")).frames
    assert frames["load", "p_mw"][0].tolist() == [101.5, 105.5]
    assert frames["gen", "max_p_mw"][0].tolist() == [500_500, 502_500]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--unit kW --profile load.p_mw=a.csv", "belongs after"),
        ("--unit-data a.csv --stamps end", "does not apply to --unit-data"),
        ("--profile load.p_mw=a.csv --column North", "HEADER=ELEMENT"),
    ],
)
def test_a_flag_that_fits_no_file_is_refused(flags, message, capsys):
    with pytest.raises(SystemExit):
        main(["clear", "three_bus", *flags.split()])
    assert message in capsys.readouterr().err
