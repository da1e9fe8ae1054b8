"""Nothing in a run folder is more widely readable than the folder given or the policy file."""

import os
import stat
import struct

import pytest
from operations.support import write_book, write_job

from thiele.flows.recorded_run import Request, record_run, run
from thiele.flows.runner import Runner
from thiele.flows.verification import verify

pytestmark = [
    pytest.mark.skipif(os.name == "nt", reason="Windows has no modes"),
    pytest.mark.usefixtures("plain_report"),
]


@pytest.fixture(autouse=True)
def usual_umask():
    before = os.umask(0o022)
    yield
    os.umask(before)


@pytest.fixture
def other_group():
    groups = [54321] if os.geteuid() == 0 else sorted(set(os.getgroups()) - {os.getegid()})
    return groups[0] if groups else pytest.skip("this user is in only one group")


def mode(path):
    return stat.S_IMODE(path.stat().st_mode)


def modes(folder):
    """Those of the folders, and those of the files."""
    paths = [folder, *folder.rglob("*")]
    return {mode(path) for path in paths if path.is_dir()}, {mode(path) for path in paths if path.is_file()}


def test_without_limits_a_run_has_the_usual_permissions(tmp_path):
    assert modes(run(write_book(tmp_path, 3)[0], tmp_path / "out").folder) == ({0o755}, {0o644})


@pytest.mark.parametrize(("given", "files"), [(0o700, 0o600), (0o750, 0o640), (0o2770, 0o640)])
def test_the_folder_given_keeps_its_mode_and_limits_the_files(tmp_path, given, files):
    (tmp_path / "out").mkdir()
    (tmp_path / "out").chmod(given)
    folder = run(write_job(tmp_path), tmp_path / "out").folder
    assert (mode(folder), modes(folder)[1]) == (given, {files})
    assert verify(folder) == []


def test_a_private_folder_of_runs_limits_each_run(tmp_path):
    (tmp_path / "runs").mkdir(0o700)
    folder = record_run(Runner(), Request(write_job(tmp_path), runs=tmp_path / "runs")).result()
    assert modes(folder) == ({0o700}, {0o600})


@pytest.mark.parametrize("own", [0o600, 0o400])
def test_a_private_policy_file_makes_the_whole_run_private(tmp_path, own):
    file, _ = write_book(tmp_path, 3)
    (tmp_path / "book.csv").chmod(own)
    assert modes(run(file, tmp_path / "out").folder) == ({0o700}, {0o600})


def test_also_where_that_file_is_archived_during_the_run(tmp_path, monkeypatch):
    file, _ = write_book(tmp_path, 3)
    (tmp_path / "book.csv").chmod(0o600)

    def archive(*arguments):
        return (tmp_path / "book.csv").rename(tmp_path / "done.csv").name

    monkeypatch.setattr("thiele.tasks.report.render_report", archive)
    assert modes(run(file, tmp_path / "out").folder) == ({0o700}, {0o600})


def test_pages_about_a_private_run_are_private(cli, tmp_path):
    file, _ = write_book(tmp_path, 3)
    run(file, "runs/open")
    assert cli("history").status == 0
    assert mode(tmp_path / "runs" / "index.html") == 0o644
    (tmp_path / "book.csv").chmod(0o600)
    run(file, "runs/private")
    assert cli("history").status == cli("compare", "runs/open", "runs/private").status == 0
    assert [mode(page) for page in tmp_path.glob("runs/*.html")] == [0o600, 0o600]


def test_a_policy_file_in_a_private_folder_is_private(tmp_path):
    file, _ = write_book(tmp_path / "private", 3)
    file.parent.chmod(0o700)
    assert modes(run(file, tmp_path / "out").folder) == ({0o700}, {0o600})


def test_the_copy_of_another_private_input_is_private(tmp_path):
    file = write_job(tmp_path)
    (tmp_path / "curve.csv").chmod(0o600)
    folder = run(file, tmp_path / "out").folder
    assert (mode(folder / "inputs" / "curve.csv"), mode(folder / "report.html")) == (0o600, 0o644)


def test_nobody_else_can_look_in_while_it_is_written(tmp_path, monkeypatch):
    def render(*arguments):
        return " ".join(f"{mode(folder):o}" for folder in tmp_path.glob(".unfinished-*"))

    monkeypatch.setattr("thiele.tasks.report.render_report", render)
    assert (run(write_job(tmp_path), tmp_path / "out").folder / "report.html").read_text() == "700"


def test_a_policy_file_of_one_group_gives_the_run_to_that_group_or_to_nobody(tmp_path, other_group, monkeypatch):
    file, _ = write_book(tmp_path, 3)
    os.chown(tmp_path / "book.csv", -1, other_group)
    (tmp_path / "book.csv").chmod(0o640)
    folder = run(file, tmp_path / "member").folder
    assert modes(folder) == ({0o750}, {0o640})
    assert {path.stat().st_gid for path in [folder, *folder.rglob("*")]} == {other_group}

    def refuse(*arguments):
        raise PermissionError

    monkeypatch.setattr(os, "chown", refuse)
    assert modes(run(file, tmp_path / "not-a-member").folder) == ({0o700}, {0o600})


def test_the_mask_of_an_access_list_is_not_taken_for_a_right_of_the_group(tmp_path):
    file, _ = write_book(tmp_path, 3)
    # The owner, one named reader, the group, the mask and the others: a tag, the rights and an id for each.
    entries = [(1, 6, -1), (2, 4, 54321), (4, 0, -1), (16, 4, -1), (32, 0, -1)]
    access_list = struct.pack("<i", 2) + b"".join(struct.pack("<hhi", *entry) for entry in entries)
    try:
        os.setxattr(tmp_path / "book.csv", "system.posix_acl_access", access_list)
    except (OSError, AttributeError):
        pytest.skip("this file system has no access lists")
    assert mode(tmp_path / "book.csv") == 0o640
    assert modes(run(file, tmp_path / "out").folder) == ({0o700}, {0o600})
