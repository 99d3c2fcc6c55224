"""Real clusters and a real S3 server, all on loopback."""

import os
import socket
import time
import urllib.request

import numpy as np
import psutil
import pytest
import xarray as xr
from distributed import Client, LocalCluster

import kernels
import studies
import sweep
from kernels import InputError
from sweep.storage.files import LocalFiles, files_at
from tests.support import BEAM, start_python

GRID = sweep.Grid(**BEAM | {"a_d": np.linspace(0.5, 2, 40), "fc": np.linspace(20, 80, 30)})


@pytest.fixture
def client():
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 50}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        Client(cluster) as client,
    ):
        yield client


def test_a_cluster_by_client_and_by_address_with_a_users_model(client, tmp_path):
    kernels.model(name="mine")(lambda fc, a_d: 30 * fc / a_d)
    models, address = ["sst", "mine"], client.scheduler.address
    expected = sweep.run(models, GRID)
    xr.testing.assert_identical(sweep.run(models, GRID, scheduler=client, chunk_size=300), expected)
    stored = sweep.run(models, GRID, store=tmp_path / "s", scheduler=address, chunk_size=300)
    xr.testing.assert_identical(stored.load(), expected)

    few = sweep.Grid(**BEAM | {"a_d": [1, 2]})
    grid = sweep.Grid(**few.axes, **few.fixed, dead=500)
    random = {"fc": {"dist": "gamma", "bias": 1, "cov": 0.2}, "model_error": 1}
    for study in (
        lambda **how: studies.reliability(models, grid, random, samples=5000, **how),
        lambda **how: studies.sensitivity(models, few, {"fc": random["fc"]}, samples=64, **how),
        lambda **how: sweep.reduce(models, GRID, "fc", **how),
    ):
        xr.testing.assert_identical(study(scheduler=client, chunk_size=1), study())


def test_a_killed_worker_costs_only_its_chunks(client, tmp_path):
    victim = next(iter(client.run(lambda: psutil.Process().pid).values()))

    def kill(done, _):
        if done == 10:
            psutil.Process(victim).kill()

    found = sweep.run(
        "sst", GRID, store=tmp_path / "s", scheduler=client, chunk_size=6, progress=kill
    )
    xr.testing.assert_identical(found.load(), sweep.run("sst", GRID))
    assert not psutil.pid_exists(victim)


def test_workers_are_checked_first(client, tmp_path):
    worker = [next(iter(client.nthreads()))]

    def see_another_disk(folder):
        read = LocalFiles.read
        LocalFiles.read = lambda self, key: read(files_at(folder), key)

    client.run(see_another_disk, tmp_path / "elsewhere", workers=worker)
    with pytest.raises(InputError, match="cannot reach the store"):
        sweep.run("sst", GRID, store=tmp_path / "s", scheduler=client, chunk_size=300)
    assert not list(tmp_path.rglob("V/c.*"))

    def become_older():
        import sweep.execution.schedulers

        sweep.execution.schedulers.__version__ = "0.0.1"

    client.run(become_older, workers=worker)
    with pytest.raises(InputError, match=r"but 0.0.1 .* on the worker"):
        sweep.run("sst", GRID, store=tmp_path / "other", scheduler=client)
    assert not (tmp_path / "other").exists()


def test_processes_resume_what_threads_began(tmp_path):
    sweep.run("sst", GRID, store=tmp_path / "s", chunk_size=300)
    (tmp_path / "s" / "V" / "c.0.2.0").unlink()
    found = sweep.run("sst", GRID, store=tmp_path / "s", scheduler="processes", workers=2)
    xr.testing.assert_identical(found.load(), sweep.run("sst", GRID))


@pytest.fixture(scope="session")
def s3(request):
    """One server for all tests, since fsspec keeps the first client that it makes."""
    monkeypatch = pytest.MonkeyPatch()
    request.addfinalizer(monkeypatch.undo)
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    endpoint = f"http://127.0.0.1:{port}"
    # With these set, the S3 client looks nowhere else for a server or for credentials.
    for name, value in {
        "AWS_ENDPOINT_URL": endpoint,
        "AWS_ACCESS_KEY_ID": "test",
        "AWS_SECRET_ACCESS_KEY": "test",
        "AWS_DEFAULT_REGION": "us-east-1",
        "AWS_EC2_METADATA_DISABLED": "true",
        "NO_PROXY": "127.0.0.1",
        "no_proxy": "127.0.0.1",
    }.items():
        monkeypatch.setenv(name, value)
    quiet = "import logging; logging.disable(); from moto.server import main; main()"
    with start_python("-c", quiet, "-H", "127.0.0.1", "-p", port) as server:
        try:
            for _ in range(300):
                with socket.socket() as probe:
                    if probe.connect_ex(("127.0.0.1", port)) == 0:
                        break
                time.sleep(0.1)
            urllib.request.urlopen(
                urllib.request.Request(f"{endpoint}/bucket", method="PUT")
            ).close()
            yield "s3://bucket"
        finally:
            server.kill()


def test_object_storage(s3, cli):
    url, expected = f"{s3}/s.zarr", sweep.run("sst", GRID)
    sweep.run("sst", GRID, store=url, chunk_size=300)
    store = sweep.Store(url)
    store.files.remove("V/c.0.1.0")
    store.files.write("V/c.0.2.0", b"damaged")
    with pytest.raises(InputError, match="incomplete"):
        sweep.open(url)
    assert "discarded: no. 2" in cli("info", url, "--verify", code=1).out
    xr.testing.assert_identical(sweep.run("sst", GRID, store=url).load(), expected)

    def taken_over(*_):
        store.files.write("progress/chunks/writer", b"a later run")

    with pytest.raises(InputError, match="taken it over"):
        sweep.run("russo", GRID, store=url, overwrite=True, progress=taken_over)
    assert len(sweep.Store(url).missing()) == len(sweep.Store(url).plan)

    assert "Cannot use s3://absent" in cli("demo", "--out", "s3://absent/run", code=2).err
    cli("new", "design")
    cli("run", "design.toml", "--out", f"{s3}/run", "--figures", "main")
    assert "714 cells, complete" in cli("info", f"{s3}/run").out


def test_a_failed_read_names_its_cause():
    with pytest.raises(InputError, match=r"Cannot use absent://bucket/s: .*absent"):
        sweep.open("absent://bucket/s")


def test_storage_options_reach_every_file_of_a_study(s3, cli, monkeypatch):
    cli("new", "design")
    options = {"endpoint_url": os.environ["AWS_ENDPOINT_URL"]}
    with socket.socket() as refusing:  # bound but not listening: where an ignored option leads
        refusing.bind(("127.0.0.1", 0))
        monkeypatch.setenv("AWS_ENDPOINT_URL", f"http://127.0.0.1:{refusing.getsockname()[1]}")
        monkeypatch.setenv("AWS_MAX_ATTEMPTS", "1")
        found = studies.run_study(
            "design.toml", f"{s3}/options", figures="none", storage_options=options
        ).load()
    xr.testing.assert_equal(found, studies.run_study("design.toml"))
    assert "report.html" in files_at(f"{s3}/options", options).names()


def test_s3_names_are_literal_and_folder_markers_are_no_content(s3):
    marker = f"{os.environ['AWS_ENDPOINT_URL']}/bucket/run1/"
    urllib.request.urlopen(urllib.request.Request(marker, b"", method="PUT")).close()
    kept = sweep.run("sst", GRID, store=f"{s3}/run1").load()
    for model in ("russo", "calibrated"):
        found = sweep.run(model, GRID, store=f"{s3}/run[1]", overwrite=True)
    xr.testing.assert_identical(found.load(), sweep.run("calibrated", GRID))
    xr.testing.assert_identical(sweep.open(f"{s3}/run1").load(), kept)


@pytest.fixture
def idle_cluster():
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 50}
    with LocalCluster(n_workers=0, threads_per_worker=1, **options) as cluster:
        yield cluster


def test_an_adaptive_cluster_starts_from_no_workers(idle_cluster, tmp_path):
    idle_cluster.adapt(minimum=0, maximum=1)
    found = sweep.run("sst", GRID, store=tmp_path / "s", scheduler=idle_cluster)
    xr.testing.assert_identical(found.load(), sweep.run("sst", GRID))


def test_an_open_client_gets_no_work_under_threads(idle_cluster, tmp_path, monkeypatch):
    design = {"model": "sst", "phi": 0.7, "live_fraction": 0.5, "target_beta": 3}
    design |= {"dead_factor": 1.2, "live_factor": 1.6}
    random = {"model_error": {"from": "recorded"}}
    monkeypatch.setattr("sweep.jobs.reduction.ONE_TASK", 100)
    monkeypatch.setattr("sweep.jobs.reduction.BLOCK", 300)
    monkeypatch.setattr(Client, "get", lambda *_, **__: pytest.fail("the Client was given work"))
    with Client(idle_cluster):
        found = studies.reliability(
            "sst", sweep.Grid(**BEAM), random, "form", design=design, store=tmp_path / "a"
        )
        sweep.reduce("sst", GRID, store=tmp_path / "b")
    assert "best_phi" in found.attrs
