"""A run that is killed, runs out of disk or has a rival leaves no folder that looks complete, and no server."""

import errno
import os
import subprocess
import sys
from contextlib import ExitStack

import pytest
from operations.support import THIELE, alive, annuity_value, environment, names, read, started, wait_for, write_job

from thiele.errors import InputError
from thiele.flows.recorded_run import run
from thiele.flows.verification import verify
from thiele.runs.history import history

resource = pytest.importorskip("resource", reason="these tests need POSIX signals and limits")
pytestmark = [pytest.mark.system, pytest.mark.usefixtures("first_run")]

# Forks a run for each signal at each call that changes the disk. The run signals itself just before that call.
SWEEP = """
import itertools, os, signal, sys
from pathlib import Path
from thiele.flows.cli import main
from thiele.flows import recorded_run
from thiele.flows.runner import ready
from thiele.tasks import report
from thiele.runs.results_file import read_results

WRITING = os.O_WRONLY | os.O_RDWR
file, root = sys.argv[1], Path(sys.argv[2])
results = read_results(recorded_run.run(file, root / "first").folder)
recorded_run.valuation_results = lambda *arguments, **keywords: ready(results)
report.render_report = lambda *arguments: "report"
report.write_workbook = lambda results, manifest, path: path.write_text("workbook")
signal.signal(signal.SIGINT, signal.default_int_handler)

for name in ("SIGTERM", "SIGINT", "SIGKILL"):
    for point in itertools.count():
        out = root / name / str(point) / "out"
        if not os.fork():
            calls = itertools.count()
            def hook(event, arguments):
                changes = event in ("os.mkdir", "os.rename") or event == "open" and arguments[2] & WRITING
                if changes and str(out.parent) in str(arguments[0]) and next(calls) == point:
                    signal.raise_signal(getattr(signal, name))
            sys.addaudithook(hook)
            os._exit(main(["run", file, "--direct", "--out", str(out)]))
        status = os.waitstatus_to_exitcode(os.wait()[1])
        print("outcome", name, point, status, flush=True)
        if status == 0 or point > 100:
            break
"""

# Stops inside a Prefect task, and says so.
STALLED = """
import sys, time
from thiele.flows.cli import main
from thiele.tasks import report

def stall(*arguments):
    print("stalled", flush=True)
    time.sleep(300)

report.render_report = stall
sys.exit(main(sys.argv[1:]))
"""


def test_a_signal_at_any_point_leaves_no_finished_run(tmp_path, plain_report):
    file = write_job(tmp_path)
    sweep = subprocess.run([sys.executable, "-c", SWEEP, file, tmp_path], capture_output=True, text=True, timeout=200)
    assert sweep.returncode == 0, sweep.stderr
    assert "Traceback" not in sweep.stderr
    outcomes = [line.split()[1:] for line in sweep.stdout.splitlines() if line.startswith("outcome")]
    for name, expected in (("SIGTERM", "1"), ("SIGINT", "1"), ("SIGKILL", "-9")):
        *stopped, (whole, _) = [(tmp_path / name / point, status) for sent, point, status in outcomes if sent == name]
        assert len(stopped) > 10
        assert verify(whole / "out") == []
        for folder, status in stopped:
            assert status == expected
            left = list(folder.glob("*"))
            assert all(path.name.startswith(".unfinished-") for path in left) if name == "SIGKILL" else not left
            with pytest.raises(InputError, match="no finished run"):
                history(folder)
    assert left
    run(file, folder / "out")
    assert names(folder) == ["out"]


@pytest.mark.parametrize("size", [100, 3000])
def test_a_disk_that_fills_leaves_nothing(cli, tmp_path, size):
    """The kernel refuses to let any file grow past `size`: first a copy of an input, then the results."""
    file = write_job(tmp_path)
    limit = (
        f"import resource; resource.setrlimit(resource.RLIMIT_FSIZE, ({size}, {size})); import thiele.flows.__main__"
    )
    result = subprocess.run(
        [sys.executable, "-B", "-c", limit, "run", file, "--direct"], capture_output=True, text=True
    )
    assert result.returncode == 1
    assert "File too large" in result.stderr
    assert "Traceback" not in result.stderr
    assert names("runs") == []


def test_a_full_disk_that_shows_only_when_flushing_leaves_nothing(cli, tmp_path, monkeypatch, plain_report):
    def full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    result = cli("run", write_job(tmp_path), "--direct")
    assert result.status == 1
    assert "No space left on device" in result.err
    assert names("runs") == []


def test_of_two_runs_into_one_folder_one_is_refused_and_the_other_is_whole(tmp_path):
    forces, out = (0.01, 0.05), tmp_path / "runs" / "out"
    with ExitStack() as stack:
        commands = [
            [*THIELE, "run", write_job(tmp_path / str(force), force=force), "--direct", "--out", out]
            for force in forces
        ]
        rivals = [stack.enter_context(started(command, command[4].with_suffix(".log"))) for command in commands]
        statuses = [rival.wait(200) for rival in rivals]
    assert sorted(statuses) == [0, 2]
    assert names(out.parent) == ["out"]
    assert verify(out) == []
    assert read(out, "results")["present_value"]["mean"] == pytest.approx(annuity_value(forces[statuses.index(0)]))


def test_temporary_servers_end_with_their_runs(tmp_path):
    """Two runs start at once on a new Prefect database. One is terminated in a task, and one is killed."""
    command = [sys.executable, "-c", STALLED, "run", write_job(tmp_path)]
    options = {"env": environment(PREFECT_HOME=str(tmp_path / "home")), "cwd": tmp_path}
    logs = [tmp_path / "terminated", tmp_path / "killed"]
    with started(command, logs[0], **options) as terminated, started(command, logs[1], **options) as killed:
        servers = []
        for process, log in zip((terminated, killed), logs, strict=True):
            wait_for(lambda process=process, log=log: "stalled" in log.read_text() or not alive(process), 250)
            assert alive(process), log.read_text()
            (server,) = process.children()
            servers.append(server)
        terminated.terminate()
        killed.kill()
        assert terminated.wait(60) == 1
        assert not alive(servers[0])
        wait_for(lambda: not alive(servers[1]), 10)
    assert logs[0].read_text().endswith("stalled\nStopped.\n")
    (left,) = names(tmp_path / "runs")
    assert left.startswith(".unfinished-")
    assert "manifest.json" not in names(tmp_path / "runs" / left)
