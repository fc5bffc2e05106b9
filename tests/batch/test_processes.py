"""Real processes: signals, deaths, a cluster on loopback, and a home that cannot be written."""

import json
import os
import signal
import subprocess
import sys
import time
from contextlib import closing
from functools import partial
from pathlib import Path

import numpy as np
import psutil
import pytest
import tifffile

from dpseg.batch.jobs import Job
from dpseg.batch.processes import Processes
from dpseg.batch.runner import running
from dpseg.errors import InputError
from dpseg.settings import Settings
from dpseg.settings.recipe import Recipe
from tests.pictures import photo, read, save

COMMAND = [sys.executable, "-m", "dpseg", "segment", "in", "--json", "--iters", "200"]


@pytest.fixture
def photos(here):
    for number in range(6):
        save(f"in/{number}.png", photo(width=100 + number))


@pytest.fixture
def start():
    """Start processes, each in a group of its own that is killed after the test."""
    started = []

    def begin(command):
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        # A test run in a shell's background would pass its deafness to Ctrl-C on.
        hear = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)
        started.append(
            subprocess.Popen(command, text=True, process_group=0, preexec_fn=hear, **pipes)
        )
        return started[-1]

    yield begin
    for process in started:
        if process.poll() is None:
            os.killpg(process.pid, signal.SIGKILL)
            process.communicate()


def wait_for(condition):
    for _ in range(12_000):
        if found := condition():
            return found
        time.sleep(0.01)
    pytest.fail("it never happened")


def assert_results_are_whole(out):
    for folder in filter(Path.is_dir, Path(out).glob("[!.]*")):
        files = json.loads((folder / "summary.json").read_text())["files"]
        assert {path.name for path in folder.iterdir()} == {*files, "summary.json"}


def test_a_worker_that_dies_fails_only_its_task():
    tasks = [partial(abs, -1), partial(signal.raise_signal, 9), partial(int, "x"), partial(abs, -4)]
    with closing(Processes(1)) as pool:
        results = dict(pool.run(tasks))
    assert (results[0], str(results[1]), results[3]) == (1, "the worker died (killed)", 4)
    assert isinstance(results[2], ValueError)


@pytest.mark.parametrize("how", ["interrupt", "kill"])
def test_running_again_finishes_the_rest(photos, start, how):
    process = start([*COMMAND, "--jobs", "2"])
    first = json.loads(process.stdout.readline())
    workers = psutil.Process(process.pid).children()
    if how == "interrupt":
        os.killpg(process.pid, signal.SIGINT)
    else:
        process.kill()
    err = process.communicate(timeout=60)[1]  # The pipes close only when the workers are gone too.
    assert workers and "Traceback" not in err
    assert process.returncode == (130 if how == "interrupt" else -9)
    assert_results_are_whole("dpseg-out")

    again = subprocess.check_output([*COMMAND, "-q"], text=True)
    status = {record["input"]: record["status"] for record in map(json.loads, again.splitlines())}
    assert status[first["input"]] == "skipped" and "ok" in status.values()
    assert sorted(path.name for path in Path("dpseg-out").iterdir()) == [*"012345", "results.csv"]


def test_ctrl_c_stops_a_long_chain(photos, start):
    process = start([*COMMAND[:4], "in/0.png", "--iters", "10000000"])
    wait_for(lambda: "would shorten it" in process.stderr.readline())
    process.send_signal(signal.SIGINT)
    assert "Traceback" not in process.communicate(timeout=60)[1]
    assert process.returncode == 130
    assert not list(Path("dpseg-out").iterdir())


@pytest.fixture
def cluster(start, here):
    """A scheduler's address, and its two workers."""
    from distributed import Client

    common = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    common += ["--scheduler-file", str(here / "scheduler.json")]
    start([sys.executable, "-m", "distributed.cli.dask_scheduler", "--port", "0", *common])
    worker = [sys.executable, "-m", "distributed.cli.dask_worker", "--no-nanny", "--nthreads", "1"]
    workers = [start([*worker, "--name", name, *common]) for name in "ab"]
    with Client(scheduler_file=here / "scheduler.json", timeout=60) as client:
        client.wait_for_workers(2, timeout=60)
        yield client.scheduler.address, workers


def test_a_dask_cluster_survives_a_killed_worker(photos, start, cluster):
    address, workers = cluster
    run = start([*COMMAND, "-o", "remote", "--scheduler", address])
    wait_for(lambda: len(list(Path("remote").glob(".dpseg-partial-*"))) == 2)
    workers[0].kill()  # Both are in the middle of an image.
    out, err = run.communicate(timeout=120)
    assert (run.returncode, len(out.splitlines())) == (0, 6), err
    assert_results_are_whole("remote")
    subprocess.run([*COMMAND, "-q", "-o", "local"], check=True, capture_output=True)
    for number in range(6):
        assert np.array_equal(*(read(f"{out}/{number}/labels.png") for out in ("remote", "local")))


def test_tiles_on_a_cluster_with_a_killed_worker_give_the_local_files(start, cluster, dpseg):
    (address, workers), (y, x) = cluster, np.indices((64, 15_000))  # Five tiles
    discs = 150 * (np.hypot(y % 32 - 16, x % 50 - 25) < 10) + 40
    tifffile.imwrite("a.tif", np.random.default_rng(0).poisson(discs).astype("u1"), tile=(64, 256))
    line = "segment a.tif --tiled --iters 40 --objects brightest --export -q -o"
    run = start([*COMMAND[:3], *line.split(), "remote", "--scheduler", address])
    wait_for(lambda: list(Path().glob("remote/.dpseg-tiles-*/*/*-found.npz")))
    workers[0].kill()
    assert not Path("remote/a").exists()
    assert (run.communicate(timeout=120)[1], run.returncode) == ("", 0)
    assert dpseg(f"{line} local --jobs 1").code == 0
    assert len(Path("remote/objects.csv").read_text().splitlines()) == 601
    for name in ("labels.tif", "groups.tif", "objects.tif", "objects.csv", "objects.geojson"):
        assert Path("remote/a", name).read_bytes() == Path("local/a", name).read_bytes(), name


def test_a_rerun_that_is_terminated_leaves_the_tables_true(photos, start):
    subprocess.run([*COMMAND, "--groups", "2"], check=True, capture_output=True)
    process = start([*COMMAND, "--groups", "3", "--jobs", "1"])
    process.stdout.readline()
    os.killpg(process.pid, signal.SIGTERM)
    assert "Traceback" not in process.communicate()[1] and process.returncode == -signal.SIGTERM
    records = [json.loads(path.read_text()) for path in Path("dpseg-out").glob("*/summary.json")]
    groups = sum(len(record["groups"]) for record in records)
    assert len(Path("dpseg-out/results.csv").read_text().splitlines()) - 1 == groups > 12


def test_a_job_that_outlives_its_run_publishes_nothing(photos):
    """As one on a cluster does, after Ctrl-C."""
    recipe = Recipe(Settings.of(iters=20, regions=False, weights="w.safetensors"), base=Path.cwd())
    with running([Job(Path("in/0.png"), Path("out/0"), recipe)], Path("out")) as (job,):
        assert job.reader().settings.weights == str(Path.cwd() / "w.safetensors")
    with pytest.raises(InputError, match="stopped"):
        job.run()
    assert not Path("out/0").exists()
