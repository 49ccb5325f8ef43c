"""Workers and whole studies are killed in mid-run. Each test kills only what it started."""

import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import dask
import psutil
import pytest
from distributed import Client, LocalCluster
from distributed.utils import get_mp_context
from pandas.testing import assert_frame_equal

from pp_robust import sweep
from pp_robust.cli import main
from tests.support.nets import two_bus

POINTS = 10
GRID = {"load_scale": [0.25 * step for step in range(1, POINTS + 1)]}
STUDY = f"""
import sys
from pp_robust import sweep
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


def wait_for_runs(folder, count, running):
    while len(saved(folder)) < count:
        assert running()
        time.sleep(0.02)


def test_a_dask_cluster_gives_the_serial_table_though_a_worker_is_killed(serial, tmp_path):
    folder = tmp_path / "study"
    local = {"host": "127.0.0.1", "dashboard_address": None, "local_directory": tmp_path / "dask"}
    local["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with dask.config.set({"distributed.worker.multiprocessing-method": "forkserver"}):
        get_mp_context().set_forkserver_preload(["distributed", "pp_robust"])  # imported only once
        cluster = LocalCluster(n_workers=2, threads_per_worker=1, **local)
    with cluster as own, Client(own) as client:
        with ThreadPoolExecutor(1) as beside:
            study = beside.submit(sweep, two_bus(), GRID, folder=folder, executor=client)
            wait_for_runs(folder, 1, lambda: not study.done())
            psutil.Process(own.workers[0].pid).kill()
            assert len(saved(folder)) < POINTS
            assert_frame_equal(study.result(), serial, check_exact=True)
        flags = ["--vary", "uncertainty-scale=0", "--scheduler", own.scheduler_address]
        assert main(["sweep", "three_bus", *flags]) == 0


def test_a_study_outlives_a_worker_and_resumes_after_it_is_killed_itself(serial, tmp_path):
    study = subprocess.Popen([sys.executable, "-c", STUDY, tmp_path], cwd=Path(__file__).parents[2])

    def workers():
        children = psutil.Process(study.pid).children()
        return [own for own in children if "--multiprocessing-fork" in own.cmdline()]

    try:
        wait_for_runs(tmp_path, 1, lambda: study.poll() is None)
        first = workers()
        first[0].kill()
        # Two more could have been on their way; a third must come from new workers.
        wait_for_runs(tmp_path, len(saved(tmp_path)) + 3, lambda: study.poll() is None)
        second = workers()
    finally:
        study.kill()
        study.wait()
    before = saved(tmp_path)
    assert len(second) == 2 and not set(first) & set(second) and len(before) < POINTS
    table = sweep(two_bus(), GRID, workers=1, folder=tmp_path)
    assert_frame_equal(table, serial, check_exact=True)
    assert before.items() < saved(tmp_path).items()  # none was run again
    alive = psutil.wait_procs(second, timeout=2)[1]
    assert all(own.status() == psutil.STATUS_ZOMBIE for own in alive)
