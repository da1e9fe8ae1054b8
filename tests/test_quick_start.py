"""What keeps a run's start short. benchmarks/first_minute.py has the times."""

import math
import subprocess
import sys
import threading

import numpy as np
import pytest
from scipy.integrate import DOP853

import thiele as th
from thiele.compile_notice import announce
from thiele.flows import compiling
from thiele.numerics import cache_folder, dormand_prince
from thiele.numerics.roots import root_between
from thiele.solvers.distribution.grid.idle_pass import idle_pass
from thiele.solvers.distribution.grid.stage_moves import build_moves
from thiele.solvers.distribution.grid.sweep import sweep
from thiele.solvers.single import runge_kutta
from thiele.solvers.single.idle_pass import idle_pass as idle_pass_of_moments

RUN = """
import sys
from thiele.flows.cli import main
assert main(["run", sys.argv[1], "--direct", "--out", "out"]) == 0
print(*sys.modules)
"""


def run_main_example(examples, folder):
    folder.mkdir(exist_ok=True)
    command = [sys.executable, "-c", RUN, examples / "pension.toml"]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, check=True)


def test_the_main_example_imports_none_of_the_slow_libraries_that_it_can_do_without(examples, tmp_path):
    loaded = set(run_main_example(examples, tmp_path).stdout.split())
    assert "scipy.linalg" in loaded
    assert not {"statsmodels", "scipy.stats", "scipy.optimize", "scipy.integrate", "prefect"} & loaded


@pytest.mark.system
def test_a_first_run_says_once_that_it_compiles_and_the_next_gives_the_same_figures(examples, tmp_path, monkeypatch):
    monkeypatch.setenv("THIELE_CACHE", str(tmp_path))
    logs = [run_main_example(examples, tmp_path / name).stderr for name in ("first", "next")]
    assert [log.count("Compiling the solvers") for log in logs] == [1, 0]
    first, later = ((tmp_path / name / "out" / "results.json").read_bytes() for name in ("first", "next"))
    assert first == later


def test_the_idle_pass_compiles_just_what_a_policy_needs():
    contract = th.Contract(
        ["alive", "dead"], [th.Transition("alive -> dead", 0.02)], [th.Payment("annuity", state="alive", rate=1)]
    )
    th.Valuation(contract, th.Policy(age=40, horizon=10), th.GivenInterest(force=0.03)).distribution()
    needed = build_moves.signatures, sweep.signatures, runge_kutta.sweep.signatures
    idle_pass()
    idle_pass_of_moments()
    assert (build_moves.signatures, sweep.signatures, runge_kutta.sweep.signatures) == needed


@pytest.mark.skipif(sys.platform == "win32", reason="there each process compiles for itself")
def test_a_kernel_is_compiled_by_one_process_at_a_time(tmp_path, monkeypatch):
    monkeypatch.setenv("THIELE_CACHE", str(tmp_path))
    assert cache_folder.can_write()
    turns = []

    def take_turn(kernel):
        with cache_folder.turn_to_compile(kernel):
            turns.append(kernel)

    with cache_folder.turn_to_compile("same"):
        rival = threading.Thread(target=take_turn, args=["same"])
        rival.start()
        take_turn("other")
        rival.join(0.2)
        assert turns == ["other"]
    rival.join(30)
    assert turns == ["other", "same"]


@pytest.mark.system
def test_the_second_process_fills_the_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("THIELE_CACHE", str(tmp_path))
    with compiling.start_compiling("grid") as process:
        assert process.wait(300) == 0
    assert len(list(tmp_path.glob("thiele-compiled/*/*"))) >= 2


def test_the_second_process_ends_with_a_command_that_is_killed(tmp_path, monkeypatch):
    monkeypatch.setenv("THIELE_CACHE", str(tmp_path))
    with compiling.start_compiling("grid") as process:
        process.stdin.close()
        assert process.wait(60) == 1


@pytest.mark.parametrize(("cores", "cache", "started"), [(2, "cache", 2), (1, "cache", 0), (2, "file/cache", 0)])
def test_a_second_process_needs_a_core_and_a_cache_and_ends_with_the_command(
    cores, cache, started, tmp_path, monkeypatch, capsys
):
    (tmp_path / "file").touch()
    monkeypatch.setenv("THIELE_CACHE", str(tmp_path / cache))
    monkeypatch.setattr("thiele.numerics.cores.cores", lambda: cores)
    processes, start = [], compiling.start_compiling
    monkeypatch.setattr(compiling, "start_compiling", lambda solver: processes.append(start(solver)) or processes[-1])
    with compiling.compiling_openly():
        announce("Compiling."), announce("Compiling.")
    assert capsys.readouterr() == ("", "Compiling.\n")
    assert [process.returncode is not None for process in processes] == [True] * started


def test_dormand_and_princes_numbers_are_scipys():
    ours = [getattr(dormand_prince, name) for name in ("STAGES", "WEIGHTS", "NODES")]
    ours += [np.append(dormand_prince.FIFTH_ORDER_ERROR, 0), np.append(dormand_prince.THIRD_ORDER_ERROR, 0)]
    for own, theirs in zip(ours, [DOP853.A, DOP853.B, DOP853.C, DOP853.E5, DOP853.E3], strict=True):
        assert np.array_equal(own, theirs)


@pytest.mark.parametrize(
    ("function", "near", "far", "root"),
    [
        (lambda x: math.exp(-40 * x) - 1e-4, 0.05, 0.5, math.log(1e4) / 40),
        (lambda x: x * x - 2, 1.0, 2.0, math.sqrt(2)),
        (lambda x: 2 - x, 1.0, 2.0, 2.0),
    ],
)
def test_a_single_root_is_found_to_its_tolerance(function, near, far, root):
    assert root_between(function, near, far, 1e-12) == pytest.approx(root, rel=1e-12)
