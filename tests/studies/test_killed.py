"""Workers and whole studies are killed in mid-run. Each test kills only what it started."""

import multiprocessing
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import psutil
import pytest
from distributed import Client, LocalCluster
from pandas.testing import assert_frame_equal

from pp_robust.studies.sweeping.run import sweep
from tests.support.nets import two_bus

GRID = {"load_scale": [0.25 * step for step in range(1, 11)]}
STUDY = f"""
import sys
from pp_robust.studies.sweeping.run import sweep
from tests.support.nets import two_bus
sweep(two_bus(), {GRID}, workers=2, folder=sys.argv[1])
"""


@pytest.fixture(scope="module")
def serial():
    table = sweep(two_bus(), GRID, workers=1)
    assert table["status"].tolist() == ["optimal"] * 7 + ["infeasible"] * 3
    return table


def saved(folder):
    return {path: path.stat().st_ino for path in folder.glob("run_*.json")}


def wait_for_a_run(folder, running):
    while not saved(folder):
        assert running()
        time.sleep(0.002)


def with_a_kill(folder, kill, **where):
    with ThreadPoolExecutor(1) as beside:
        study = beside.submit(sweep, two_bus(), GRID, folder=folder, **where)
        wait_for_a_run(folder, lambda: not study.done())
        kill()
        assert len(saved(folder)) < 10
        return study.result()


def test_a_dask_cluster_gives_the_serial_table_though_a_worker_is_killed(serial, tmp_path):
    local = {"host": "127.0.0.1", "dashboard_address": None, "local_directory": tmp_path / "dask"}
    local["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=2, threads_per_worker=1, **local) as own, Client(own) as client:
        victim = psutil.Process(own.workers[0].pid)
        table = with_a_kill(tmp_path / "study", victim.kill, executor=client)
    assert_frame_equal(table, serial, check_exact=True)


def test_local_processes_outlive_a_killed_worker(serial, tmp_path):
    others = set(multiprocessing.active_children())

    def kill():
        (set(multiprocessing.active_children()) - others).pop().kill()

    assert_frame_equal(with_a_kill(tmp_path, kill, workers=2), serial, check_exact=True)
    assert set(multiprocessing.active_children()) <= others


def test_a_killed_study_resumes_and_leaves_no_worker(serial, tmp_path):
    study = subprocess.Popen([sys.executable, "-c", STUDY, tmp_path], cwd=Path(__file__).parents[2])
    try:
        wait_for_a_run(tmp_path, lambda: study.poll() is None)
        workers = psutil.Process(study.pid).children()
    finally:
        study.kill()
        study.wait()
    before = saved(tmp_path)
    assert len(workers) >= 2 and 0 < len(before) < 10
    table = sweep(two_bus(), GRID, workers=1, folder=tmp_path)
    assert_frame_equal(table, serial, check_exact=True)
    assert before.items() < saved(tmp_path).items()  # none was run again
    alive = psutil.wait_procs(workers, timeout=5)[1]
    assert all(own.status() == psutil.STATUS_ZOMBIE for own in alive)
