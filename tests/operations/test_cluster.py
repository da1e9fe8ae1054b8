"""A real Dask scheduler and two worker processes on loopback."""

import sys
from contextlib import ExitStack, contextmanager
from pathlib import Path
from types import SimpleNamespace

import distributed
import pytest
from operations.projected import write_projected_book
from operations.support import annuity_value, environment, free_port, names, read, started, write_book

from thiele.flows.recorded_run import run
from thiele.portfolio.policy_cash_flows import FILE_NAME

pytestmark = [
    pytest.mark.system,
    pytest.mark.xdist_group("prefect"),
    pytest.mark.usefixtures("plain_report", "ticking", "small_chunks"),
]


@pytest.fixture(scope="module")
def book(tmp_path_factory):
    file, reserve = write_book(tmp_path_factory.mktemp("book"), 120)
    file.write_text(file.read_text() + '[[scenarios]]\nname = "up"\ncurve_shift_bp = 100\n')
    return file, reserve


@pytest.fixture
def local(book, tmp_path):
    """The local run. Making it first compiles the kernels once for all the workers."""
    results = run(book[0], tmp_path / "local")
    assert results.reserve == pytest.approx(book[1], rel=1e-6)
    assert results["scenarios/up/reserve"] == pytest.approx(book[1] * annuity_value(0.04) / annuity_value(), rel=1e-6)
    return results.folder


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    home, port = tmp_path_factory.mktemp("dask"), free_port()
    address, dask = f"tcp://127.0.0.1:{port}", [sys.executable, "-m", "dask"]
    quiet = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    options = {"cwd": home, "env": environment(PREFECT_HOME=str(home))}
    worker = [*dask, "worker", address, *quiet, "--nthreads", 1, "--no-nanny", "--local-directory", home]

    def forbid(folder, own):
        def hook(event, arguments):
            if event == "open" and str(arguments[0]).startswith(folder) and not str(arguments[0]).startswith(own):
                raise PermissionError(f"a worker opened {arguments[0]}, which another machine would not have")

        sys.addaudithook(hook)

    with ExitStack() as stack:
        stack.enter_context(started([*dask, "scheduler", "--port", port, *quiet], home / "scheduler.log", **options))
        workers = [
            stack.enter_context(started([*worker, "--name", name], home / f"{name}.log", **options)) for name in "ab"
        ]
        client = stack.enter_context(distributed.Client(address, timeout=120, set_as_default=False))
        client.wait_for_workers(2, timeout=120)
        client.run(forbid, str(home.parent), str(home))
        yield SimpleNamespace(address=address, workers=workers, client=client)


def assert_same(folder, local):
    assert read(folder, "results") == read(local, "results")
    assert (folder / "policies.csv").read_bytes() == (local / "policies.csv").read_bytes()
    assert read(folder, "manifest")["engine"] == "dask"


def test_two_workers_without_the_files_give_the_local_results(cli, tmp_path, book, local, cluster):
    result = cli("run", book[0], "--dask", cluster.address, "--out", "out")
    assert result.status == 0, result.err
    assert_same(tmp_path / "out", local)
    chunks = cluster.client.run(
        lambda dask_worker: sum("value_policies" in str(entry[0]) for entry in dask_worker.state.log)
    )
    assert len(chunks) == 2
    assert all(chunks.values())
    manifest = read("out", "manifest")
    (workers,) = manifest["workers"]
    assert workers["chunks"] == 12  # a shift of the curve needs no pass of its own
    assert (workers["versions"], workers["processor"]) == (manifest["versions"], manifest["processor"])


def test_projections_sensitivities_and_cash_flows_have_the_same_digits(cli, tmp_path, cluster):
    file = write_projected_book(tmp_path / "inputs")
    local = run(file, tmp_path / "local").folder
    result = cli("run", file, "--dask", cluster.address, "--out", "out")
    assert result.status == 0, result.err
    assert_same(tmp_path / "out", local)
    assert (tmp_path / "out" / FILE_NAME).read_bytes() == (local / FILE_NAME).read_bytes()
    (workers,) = read("out", "manifest")["workers"]
    assert workers["chunks"] == 3 * 3 + 1  # the book, its profits and its sensitivities; and one block of cash flows


def test_the_risk_margin_has_the_same_digits(cli, tmp_path, cluster):
    file = Path(__file__).parents[1] / "cases" / "provisions.toml"
    local = run(file, tmp_path / "local").folder
    result = cli("run", file, "--dask", cluster.address, "--out", "out")
    assert result.status == 0, result.err
    assert_same(tmp_path / "out", local)
    assert read("out", "results")["solvency2"]["risk_margin"] > 0
    (workers,) = read("out", "manifest")["workers"]
    assert workers["chunks"] == 3  # the book, its sensitivities, and every stress in every year


def test_claims_by_time_in_state_have_the_same_digits(cli, tmp_path, cluster):
    file = Path(__file__).parents[2] / "data" / "examples" / "claims-in-payment.toml"
    local = run(file, tmp_path / "local").folder
    result = cli("run", file, "--dask", cluster.address, "--out", "out")
    assert result.status == 0, result.err
    assert_same(tmp_path / "out", local)
    assert read("out", "results")["portfolio"]["accuracy"]["estimated_error"] < 1e-6


def test_workers_that_cannot_reach_prefect_still_give_them(cli, tmp_path, book, local, cluster, monkeypatch):
    monkeypatch.setattr("thiele.flows.on_prefect.cluster.api_url", lambda: f"http://127.0.0.1:{free_port()}/api")
    assert "cannot reach the Prefect server" in cli("run", book[0], "--dask", cluster.address, "--out", "out").err
    assert_same(tmp_path / "out", local)


def test_a_chunk_that_fails_on_a_worker_fails_the_run(cli, book, cluster, monkeypatch):
    from thiele.flows.on_prefect.cluster import Cluster

    start, chunks = Cluster.start, iter(range(1000))
    monkeypatch.setattr(
        Cluster,
        "start",
        lambda self, task, name, shared, chunk: start(self, task, name, shared, None if next(chunks) == 5 else chunk),
    )
    result = cli("run", book[0], "--dask", cluster.address)
    assert result.status == 1
    assert "NoneType" in result.err
    assert names("runs") == []


def test_a_worker_with_other_code_is_refused(cli, book, cluster, monkeypatch):
    monkeypatch.setattr("thiele.flows.on_prefect.cluster.code_sha256", lambda: "another")
    result = cli("run", book[0], "--dask", cluster.address)
    assert result.status == 2
    assert "another version of thiele" in result.err
    assert names("runs") == []


def test_workers_with_other_libraries_are_recorded_and_warned_of(cli, book, cluster, monkeypatch):
    from thiele.runs import environment

    versions = environment.environment()["versions"]
    monkeypatch.setattr(environment, "_versions", lambda: versions | {"numpy": "1.0"})
    result = cli("run", book[0], "--dask", cluster.address, "--out", "out")
    assert f"numpy {versions['numpy']} (here 1.0)" in result.out
    assert read("out", "manifest")["workers"][0]["versions"] == versions
    assert cli("verify", "out", "--rerun").status == 0


def test_a_worker_killed_midway_changes_nothing(cli, tmp_path, book, local, cluster, monkeypatch):
    done = []

    @contextmanager
    def progress(title, total):
        def advance():
            done.append(title)
            if len(done) == 3:
                cluster.workers[0].kill()

        yield advance

    monkeypatch.setattr("thiele.flows.on_prefect.runner.progress", progress)
    result = cli("run", book[0], "--dask", cluster.address, "--out", "out")
    assert result.status == 0, result.err
    assert (done.count(done[0]), len(cluster.client.nthreads())) == (12, 1)
    assert_same(tmp_path / "out", local)


def test_a_cluster_that_has_lost_every_worker_fails_the_run(cli, book, cluster, monkeypatch):
    monkeypatch.setattr("thiele.flows.on_prefect.cluster.NO_WORKER_SECONDS", 0)
    for worker in cluster.workers:
        if worker.poll() is None:
            worker.kill()
    result = cli("run", book[0], "--dask", cluster.address)
    assert result.status == 1
    assert "no worker" in result.err


def test_an_address_where_nothing_answers_is_named(cli, book, monkeypatch):
    monkeypatch.setattr("thiele.flows.on_prefect.cluster.CONNECT_SECONDS", 0.2)
    address = f"tcp://127.0.0.1:{free_port()}"
    result = cli("run", book[0], "--dask", address)
    assert result.status == 1
    assert f"No Dask scheduler answers at {address}" in result.err
