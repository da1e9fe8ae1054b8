import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from threading import Barrier

import pytest
from operations.support import names

from thiele.errors import InputError
from thiele.runs.folder import check_free, publish, unfinished_folder, write_whole


def race(tmp_path, numbered):
    """Six writers publish under one name at one moment. Each gives its folder, or None if it was refused."""
    barrier = Barrier(6)

    def write(number):
        with unfinished_folder(tmp_path) as folder:
            (folder / f"from-{number}").touch()
            barrier.wait(30)
            try:
                return publish(folder, tmp_path / "out", numbered=numbered)
            except InputError:
                return None

    with ThreadPoolExecutor(6) as pool:
        return list(pool.map(write, range(6)))


def test_one_writer_wins_a_named_folder(tmp_path):
    (winner,) = [number for number, folder in enumerate(race(tmp_path, False)) if folder]
    assert sorted(path.name for path in tmp_path.rglob("*")) == [f"from-{winner}", "out"]


def test_every_writer_gets_its_own_numbered_folder(tmp_path):
    folders = race(tmp_path, True)
    assert [names(folder) for folder in folders] == [[f"from-{number}"] for number in range(6)]
    assert sorted(tmp_path.iterdir()) == sorted(folders)


def test_an_empty_folder_is_taken(tmp_path):
    (tmp_path / "out").mkdir()
    check_free(tmp_path / "out")
    with unfinished_folder(tmp_path) as folder:
        (folder / "a").touch()
        publish(folder, tmp_path / "out")
    assert names(tmp_path / "out") == ["a"]


def test_an_empty_folder_is_checked_without_what_windows_lacks(tmp_path, monkeypatch):
    monkeypatch.setattr(Path, "is_mount", lambda path: pytest.fail("Python 3.11 has no is_mount on Windows"))
    check_free(tmp_path)
    monkeypatch.setattr("os.path.ismount", lambda path: path == tmp_path)
    with pytest.raises(InputError, match="mounted"):
        check_free(tmp_path)


@pytest.mark.parametrize(
    ("name", "problem"),
    [("full", "not empty"), ("full/a", "is a file"), ("full/a/out", "not a folder"), ("here", "current folder")],
)
def test_a_folder_that_cannot_be_had_is_refused(tmp_path, monkeypatch, name, problem):
    (tmp_path / "full").mkdir()
    (tmp_path / "full" / "a").touch()
    (tmp_path / "here").mkdir()
    monkeypatch.chdir(tmp_path / "here")
    with pytest.raises(InputError, match=problem):
        check_free(tmp_path / name)


def test_nothing_goes_inside_a_finished_run(finished):
    with pytest.raises(InputError, match="finished run"):
        check_free(finished / "inputs" / "runs" / "new")


def test_only_what_dead_runs_of_this_machine_left_is_cleared(tmp_path):
    die = "import os, sys, pathlib, thiele.runs.folder as f\n"
    die += "with f.unfinished_folder(pathlib.Path(sys.argv[1])): os._exit(0)"
    elsewhere = tmp_path / ".unfinished-00000000-999999999-00000000"
    elsewhere.mkdir()
    with unfinished_folder(tmp_path) as living:
        subprocess.run([sys.executable, "-c", die, tmp_path], check=True)
        assert len(names(tmp_path)) == 3
        with unfinished_folder(tmp_path) as new:
            assert set(tmp_path.iterdir()) == {elsewhere, living, new}


def test_a_page_that_cannot_be_written_leaves_the_old_one(tmp_path):
    write_whole(tmp_path / "index.html", "old")
    with pytest.raises(UnicodeError):
        write_whole(tmp_path / "index.html", "new \ud800")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]
