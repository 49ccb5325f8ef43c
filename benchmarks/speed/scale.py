"""Systems of an operator's size, beside an earlier release and the peers."""

from concurrent.futures import ThreadPoolExecutor
from statistics import median
from typing import Any

from benchmarks.speed import cases, job, systems
from benchmarks.speed.bench import Bench
from benchmarks.speed.job import Outcome
from benchmarks.speed.plain import plain

GAP = 5e-3
_PATIENCE = 1.25  # times what a target needs, after which the other program is stopped
_GERMAN_DAY = "29.05.2016"
_GERMAN = {"mip_gap": GAP, "budget": 5, "shortage_price": 3000}
_TEXAS = "case_ACTIVSg2000"


def ferc(bench: Bench) -> None:
    """The earlier release and Egret use one core each, and run side by side."""
    for day in systems.FERC_DAYS:
        case = ["pglib_uc", f"ferc/{day}"]
        own = bench.own(f"FERC {day}", case, mip_gap=GAP)
        seconds, path = 4 * _PATIENCE * own.seconds, systems.pglib_uc_path(case[1])
        with ThreadPoolExecutor(1) as pool:
            task = "with_egret.pglib_uc", path, GAP, seconds
            egret = pool.submit(job.run, *task, python=bench.peers)
            _compare(bench, f"FERC {day}", own, bench.earlier(case, seconds, mip_gap=GAP), 4)
        bench.show("Egret", egret.result())
        bench.check("agrees with Egret", own.agrees(egret.result()), quiet=True)


def grids(bench: Bench) -> None:
    for label, case, options, times in (
        ("Texas", ["typical_day", _TEXAS, 15, 20, False], {"mip_gap": GAP}, 3),
        (
            "Texas, all loads",
            ["typical_day", _TEXAS, 5, None, False],
            {"mip_gap": GAP, "budget": 30},
            3,
        ),
        ("West", ["typical_day", "case_ACTIVSg10k", 5, 20, False], {"mip_gap": GAP}, 3),
        ("Germany", ["germany", _GERMAN_DAY, False, False], _GERMAN, 8),
    ):
        _faster(bench, label, case, options, times)


def outages(bench: Bench) -> None:
    """Germany has no secure schedule unless its wind can be curtailed."""
    fixed = job.run("own.refuse", ["germany", _GERMAN_DAY, True, False], _GERMAN)
    bench.show("Germany, N-1: found infeasible", fixed)
    texas = {"mip_gap": GAP, "shortage_price": 5000}
    for label, case, options, seconds in (
        ("Germany, N-1, curtailable wind", ["germany", _GERMAN_DAY, True, True], _GERMAN, 120),
        ("Texas, N-1", ["typical_day", _TEXAS, 5, 20, True], texas, 300),
    ):
        own = bench.own(label, case, time_limit_s=seconds, **options)
        bench.check(f"{label} closes its gap in {seconds} s", own.notes["status"] == "optimal")
        bench.at_most(f"{label}, GB", own.gigabytes, 4)


def ieee118_release(bench: Bench) -> None:
    """A run of a second is noisy, so each figure is the median of five."""
    folder = bench.folder
    case, market = ["ieee118", folder, 0.2], plain(cases.ieee118(folder, 0.2), 1)
    rounds = [
        (
            bench.own("118 buses", case, audit=not at).seconds,
            bench.earlier(case, 60).seconds,
            bench.peer("PyPSA, deterministic", "with_pypsa", market, 1e-3).seconds,
        )
        for at in range(5)
    ]
    own, earlier, pypsa = map(median, zip(*rounds, strict=True))
    bench.at_least("118 buses, times faster", earlier / own, 1.5)
    bench.at_most("118 buses over PyPSA", own / pypsa, 0.25)
    _faster(bench, "worst case", ["worst_case", folder], {"budget": 12, "mip_gap": 0.015}, 2)


def rts_year(bench: Bench) -> None:
    """The storage is in the robust run only, since Egret's would be another model."""
    for day in (f"2020-{month:02}-15" for month in range(1, 13)):
        own = bench.own(f"RTS-GMLC {day}, wind by 20%", ["rts_gmlc", day, 20, True], mip_gap=GAP)
        market, seconds = plain(systems.rts_gmlc(day, 0, False)), 3 * own.seconds + 5
        egret = bench.peer("Egret, deterministic", "with_egret", market, GAP, seconds)
        bench.check(f"{day} is robust", own.notes["robust"], quiet=True)
        bench.at_most(f"{day} over Egret", own.seconds / egret.seconds, 1)
    own = bench.own("10 February, gap 0.1%", ["rts_gmlc", "2020-02-10", 20, True], time_limit_s=180)
    bench.at_most("10 February, seconds", own.seconds, 60)


def audits(bench: Bench) -> None:
    case = ["security", bench.folder]
    own, earlier = bench.own("security, 118 buses", case), bench.earlier(case, 60, audit=True)
    times = earlier.notes["audit_seconds"] / own.notes["audit_seconds"]
    bench.at_least("its audit, times faster", times, 5)
    options = {"market": "security", "shortage_price": 5000, "generator_outage": "exact"}
    texas = bench.own("security, ACTIVSg2000", ["texas_outages"], **options)
    bench.at_most("its clearing, seconds", texas.seconds, 120)
    bench.at_most("its audit, seconds", texas.notes["audit_seconds"], 120)
    bench.at_most("its GB", texas.gigabytes, 4)


def convex_hull(bench: Bench) -> None:
    """The time includes the schedule."""
    for label, case, seconds in (
        ("RTS-GMLC 2020-01-15", ["rts_gmlc", "2020-01-15", 20, True], 30),
        ("RTS-GMLC 2020-07-15", ["rts_gmlc", "2020-07-15", 20, True], 30),
        (f"FERC {systems.FERC_DAYS[0]}", ["pglib_uc", f"ferc/{systems.FERC_DAYS[0]}"], 300),
        (f"FERC {systems.FERC_DAYS[1]}", ["pglib_uc", f"ferc/{systems.FERC_DAYS[1]}"], 300),
    ):
        own = bench.own(f"{label}, convex hull", case, mip_gap=GAP, pricing="convex_hull")
        bench.at_most(f"{label}, seconds", own.seconds, seconds)
        bench.at_most(f"{label}, pricing_gap", own.notes["pricing_gap"], 1e-4)


def _faster(
    bench: Bench, label: str, case: list[Any], options: dict[str, Any], times: float
) -> None:
    own = bench.own(label, case, **options)
    earlier = bench.earlier(case, max(times * _PATIENCE * own.seconds, 60), **options)
    _compare(bench, label, own, earlier, times)


def _compare(bench: Bench, label: str, own: Outcome, earlier: Outcome, times: float) -> None:
    bench.check(f"{label} closes its gap", own.notes["status"] == "optimal", quiet=True)
    bench.check(f"{label} agrees with the earlier release", own.agrees(earlier), quiet=True)
    over = "over " if earlier.notes.get("stopped") else ""
    bench.at_least(f"{label}, {over}times faster", earlier.seconds / own.seconds, times)


SUITES = {
    own.__name__: own
    for own in (ferc, grids, outages, ieee118_release, rts_year, audits, convex_hull)
}
