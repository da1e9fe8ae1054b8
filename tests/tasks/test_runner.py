import io
import threading

import pytest
from rich.console import Console

from thiele.flows import terminal
from thiele.flows.runner import Runner
from thiele.numerics import cores as cores_module
from thiele.tasks.task import TITLES

SECONDS = 30


def do(action, *arguments):
    return action(*arguments)


@pytest.fixture(autouse=True)
def declared(monkeypatch):
    monkeypatch.setitem(TITLES, do, "Do")


def fail(message):
    raise ValueError(message)


def test_independent_tasks_run_side_by_side_and_a_task_waits_for_its_arguments():
    both_running = threading.Barrier(2)
    with Runner() as runner:
        first, second = (runner.start(do, both_running.wait, SECONDS) for _ in range(2))
        assert runner.start(do, lambda *places: sorted(places), first, second).result() == [0, 1]


def test_the_error_is_that_of_the_first_argument_whichever_failed_sooner():
    first_began, second_failed = threading.Event(), threading.Event()

    def late():
        first_began.set()
        second_failed.wait(SECONDS)
        fail("first")

    with pytest.raises(ValueError, match="first"), Runner() as runner:
        first = runner.start(do, late)
        first_began.wait(SECONDS)
        second = runner.start(do, fail, "second")
        second.future.add_done_callback(lambda _: second_failed.set())
        runner.finish(do, print, first, second)


def test_nothing_begins_after_a_failure():
    begun = []
    with Runner() as runner:
        runner.start(do, fail, "early").future.exception(SECONDS)
        with pytest.raises(ValueError, match="early"):
            runner.start(do, begun.append, 1).result()
    assert begun == []


def test_a_signal_does_not_wait_for_a_running_task(monkeypatch):
    abandoned, began, release = [], threading.Event(), threading.Event()
    monkeypatch.setattr("thiele.flows.runner.abandon_threads", lambda: abandoned.append(True))
    with pytest.raises(KeyboardInterrupt), Runner() as runner:
        running = runner.start(do, lambda: began.set() or release.wait(SECONDS))
        began.wait(SECONDS)
        raise KeyboardInterrupt
    assert (running.future.done(), abandoned) == (False, [True])
    release.set()


def test_chunks_come_back_in_their_order():
    with Runner() as runner:
        assert runner.map(do, lambda number: number**2, range(50)) == [number**2 for number in range(50)]


def test_tasks_share_one_display_with_a_bar_and_the_time_left(monkeypatch):
    screen = Console(file=io.StringIO(), force_terminal=True, width=100, color_system=None)
    monkeypatch.setattr(terminal, "_console", lambda stderr: screen)
    with terminal.progress("Sum [the] book"), terminal.progress("Value the policies", 4) as advance:
        advance()
        terminal._SCREEN._display.refresh()
        shown = screen.file.getvalue().split("Sum [the] book")[-1]
    assert all(part in shown for part in ("Value the policies", "1/4", ":--:--"))
    assert terminal._SCREEN._display is None


@pytest.mark.parametrize(
    ("own", "files", "expected"),
    [
        ("0::/", {"cpu.max": "150000 100000"}, 2),
        ("0::/", {"cpu.max": "max 100000"}, 64),
        ("0::/jobs/night", {"jobs/cpu.max": "300000 100000", "jobs/night/cpu.max": "max 100000"}, 3),
        (
            "4:cpu,cpuacct:/docker/a1",
            {"cpu,cpuacct/cpu.cfs_quota_us": "5000", "cpu,cpuacct/cpu.cfs_period_us": "100000"},
            1,
        ),
        ("4:cpu:/", {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, 64),
        ("unreadable", {}, 64),
    ],
)
def test_the_cores_are_within_a_container_s_quota(tmp_path, monkeypatch, own, files, expected):
    for name, text in {"own": own, **files}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{text}\n")
    monkeypatch.setattr("os.sched_getaffinity", lambda process: range(64), raising=False)
    monkeypatch.setattr(cores_module, "_OWN_GROUPS", tmp_path / "own")
    monkeypatch.setattr(cores_module, "_GROUPS", tmp_path)
    assert cores_module.cores() == expected
