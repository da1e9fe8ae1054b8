import os
import shutil
import tempfile
from datetime import datetime, timedelta
from functools import partial
from types import SimpleNamespace
from zoneinfo import ZoneInfo

import pytest
from operations.support import DATED, PREFECT, THIELE, environment, free_port, started, wait_for, write_curve, write_job

from thiele.flows.cli import main
from thiele.flows.on_prefect.dask_worker import reaches_server
from thiele.flows.recorded_run import run
from thiele.portfolio.chunks import split

# Prefect reads its settings when first imported: keep the tests away from the developer's own server and database.
HOME = tempfile.TemporaryDirectory(prefix="thiele-prefect-", ignore_cleanup_errors=True)
os.environ["PREFECT_HOME"] = HOME.name
for name in [name for name in os.environ if name.startswith(("PREFECT_API_", "PREFECT_PROFILE"))]:
    del os.environ[name]


def pytest_unconfigure():
    HOME.cleanup()


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Runs a command in this process, from the test's own folder."""
    monkeypatch.chdir(tmp_path)

    def call(*arguments):
        status = main([str(argument) for argument in arguments])
        printed = capsys.readouterr()
        return SimpleNamespace(status=status, out=printed.out, err=printed.err)

    return call


@pytest.fixture(scope="session")
def first_run(tmp_path_factory):
    """A finished run, not to be changed. Making it also compiles the kernels for the processes that tests start."""
    folder = tmp_path_factory.mktemp("first")
    return run(write_job(folder), folder / "out").folder


@pytest.fixture
def finished(first_run, tmp_path):
    return shutil.copytree(first_run, tmp_path / "finished")


@pytest.fixture
def plain_report(monkeypatch):
    """Drawing the report is most of the time of a small run."""
    monkeypatch.setattr("thiele.tasks.report.render_report", lambda *arguments: "<p>report</p>")


@pytest.fixture
def small_chunks(monkeypatch):
    monkeypatch.setattr("thiele.tasks.book.split", partial(split, size=10))


@pytest.fixture(scope="session")
def server_url(tmp_path_factory):
    """A real `prefect server start` on loopback. Tests that use it share the xdist group "prefect"."""
    home, port = tmp_path_factory.mktemp("server"), free_port()
    command = [*PREFECT, "server", "start", "--host", "127.0.0.1", "--port", port, "--no-ui"]
    url = f"http://127.0.0.1:{port}/api"
    env = environment(PREFECT_HOME=str(home), PREFECT_API_URL=url, PREFECT_SERVER_REGISTER_BLOCKS_ON_START="false")
    with started(command, home / "log", env=env) as server:
        wait_for(lambda: reaches_server(url) or server.poll() is not None, 200)
        assert server.poll() is None, (home / "log").read_text()
        yield url


@pytest.fixture
def prefect(server_url):
    """A client of that server, which is also where this test's flows go."""
    from prefect.client.orchestration import get_client
    from prefect.events.worker import EventsWorker
    from prefect.logging.handlers import APILogWorker
    from prefect.settings import PREFECT_API_URL, temporary_settings

    with temporary_settings({PREFECT_API_URL: server_url}), get_client(sync_client=True) as client:
        yield client
        EventsWorker.drain_all(timeout=30)
        APILogWorker.drain_all(timeout=30)


@pytest.fixture
def ticking(prefect, served):
    """Lets the schedule tick during this test, so that its own test need not wait for the minute."""
    yield
    if any(served.folder.glob("runs/*")):  # one firing is enough, and more would slow the other tests
        deployment = prefect.read_deployment_by_name("thiele/minutely-run")
        prefect.update_deployment_schedule(deployment.id, deployment.schedules[0].id, active=False)


@pytest.fixture(scope="session")
def served(server_url, first_run, tmp_path_factory):
    """`thiele serve` for every minute, in a zone where the date is not that of UTC."""
    folder = tmp_path_factory.mktemp("served")
    zone = "Pacific/Kiritimati" if datetime.now(ZoneInfo("UTC")).hour > 10 else "Etc/GMT+12"
    for days in (0, 1):
        write_curve(folder / f"curve-{datetime.now(ZoneInfo(zone)) + timedelta(days):%Y%m%d}.csv", force=0.04)
    write_job(folder, DATED, name="Minutely run.toml")
    command = [*THIELE, "serve", "Minutely run.toml", "--cron", "* * * * *", "--timezone", zone, "--retries", 0]
    env = environment(PREFECT_API_URL=server_url, PREFECT_RUNNER_POLL_FREQUENCY="2")
    with started(command, folder / "log", env=env, cwd=folder) as process:
        yield SimpleNamespace(folder=folder, zone=zone, process=process, log=folder / "log")
