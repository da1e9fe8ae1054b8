"""The cache of compiled code: it never runs old or foreign code, and nothing that is wrong with it costs a run."""

import errno
import os
import shutil
import stat
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import jinja2
import numba
import pytest

from thiele.compile_notice import telling_of_compiling
from thiele.numerics import cache_folder
from thiele.numerics.compiling import inner, kernel
from thiele.report.environment import render

ROOT = Path(__file__).resolve().parent.parent
posix = pytest.mark.skipif(os.name == "nt", reason="Windows has no modes")


def double(x):
    return 2 * x


def compiles(argument=21):
    """Call a kernel as a new process would, and return what it said of compiling."""
    said = []
    with telling_of_compiling(said.append):
        assert kernel(double)(argument) == 2 * argument
    return said


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("THIELE_CACHE", str(tmp_path))
    return tmp_path / "thiele-compiled"


def entries(folder):
    return sorted(folder.glob("*/*"))


def test_a_kernel_is_compiled_once_for_each_signature(folder):
    assert compiles(21) and compiles(0.25)
    assert not compiles(21) and not compiles(0.25)
    assert len(entries(folder)) == 2


def test_compiling_is_told_once_and_only_to_those_who_ask(folder, capfd):
    said = []
    with telling_of_compiling(said.append):
        kernel(double)(1), kernel(double)(1.0)
    kernel(double)(1j)
    assert said == ["Compiling the solvers. They are kept, so later runs start sooner."]
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(
    "damage",
    [lambda whole: b"", lambda whole: whole[: len(whole) // 2], lambda whole: whole[:999] + b"\0" * 99 + whole[1098:]],
    ids=["empty", "cut", "overwritten"],
)
def test_a_damaged_entry_is_compiled_again_and_replaced(folder, damage):
    compiles()
    (entry,) = entries(folder)
    entry.write_bytes(damage(entry.read_bytes()))
    assert compiles()
    assert not compiles()


def test_an_entry_under_the_name_of_another_is_not_run(folder):
    compiles(21), compiles(0.25)
    one, other = entries(folder)
    one.write_bytes(other.read_bytes())
    assert len(compiles(21) + compiles(0.25)) == 1


def test_a_folder_that_cannot_be_made_costs_no_run(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("THIELE_CACHE", str(tmp_path / "file" / "cache"))
    for _ in range(2):
        (said,) = compiles()
        assert str(tmp_path / "file") in said and "THIELE_CACHE" in said


@posix
def test_a_full_disk_costs_no_run_and_leaves_no_part_of_an_entry(folder):
    import resource

    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    write = cache_folder.write

    def write_on_a_small_disk(key, contents):
        resource.setrlimit(resource.RLIMIT_FSIZE, (100, limits[1]))
        try:
            write(key, contents)
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, limits)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(cache_folder, "write", write_on_a_small_disk)
        assert compiles()
    assert entries(folder) == []


def test_a_read_only_cache_is_still_read(folder, monkeypatch):
    def refuse(*arguments, **keywords):
        raise OSError(errno.EROFS, "Read-only file system")

    compiles()
    for module, name in ((os, "utime"), (os, "mkdir"), (tempfile, "mkstemp")):
        monkeypatch.setattr(module, name, refuse)
    assert not compiles()
    assert compiles(0.25)


@posix
def test_the_cache_is_private_and_the_folder_above_it_is_left_alone(folder):
    folder.mkdir()
    folder.chmod(0o777), folder.parent.chmod(0o755)
    compiles()
    (entry,) = entries(folder)
    modes = [stat.S_IMODE(path.stat().st_mode) for path in (entry, entry.parent, folder, folder.parent)]
    assert modes == [0o600, 0o700, 0o700, 0o755]


@posix
def test_what_another_user_could_have_written_is_not_run(folder, monkeypatch):
    compiles()
    entries(folder)[0].chmod(0o666)
    assert compiles()
    assert not compiles()
    monkeypatch.setattr(os, "geteuid", lambda: folder.stat().st_uid + 1)
    assert "cannot be kept" in compiles()[0]


@pytest.mark.skipif(sys.platform != "linux", reason="the user's cache folder is Linux's")
def test_the_variables_choose_the_folder_in_order(tmp_path, monkeypatch):
    names = ["THIELE_CACHE", "NUMBA_CACHE_DIR", "XDG_CACHE_HOME", "HOME"]
    for name in names:
        monkeypatch.setenv(name, str(tmp_path / name))
    for name, root in zip(names, [*names[:3], "HOME/.cache"], strict=True):
        assert cache_folder.location() == tmp_path / root / "thiele-compiled"
        monkeypatch.delenv(name)


def test_a_user_without_a_home_gets_no_folder_in_the_working_one(tmp_path, monkeypatch):
    for name in ("THIELE_CACHE", "NUMBA_CACHE_DIR", "XDG_CACHE_HOME"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setattr(os.path, "expanduser", lambda path: path)
    monkeypatch.chdir(tmp_path)
    assert "cannot be kept" in compiles()[0]
    assert list(tmp_path.iterdir()) == []


def test_the_versions_last_used_are_kept_and_nothing_else_is_removed(folder):
    old = [folder / f"{age:024x}" for age in range(12)]
    for age, version in enumerate([*old, folder / "notes"]):
        version.mkdir(parents=True)
        (version / "entry").touch()
        os.utime(version, (1e9 - age, 1e9 - age))
    compiles()
    assert [version.exists() for version in old] == [True] * 9 + [False] * 3
    assert (folder / "notes").exists() and not compiles()


def test_writers_at_once_never_show_a_reader_part_of_an_entry(folder):
    def write_and_read(number):
        cache_folder.write("key", bytes([number]) * 300_000)
        return cache_folder.read("key")

    with ThreadPoolExecutor(4) as pool:
        for contents in pool.map(write_and_read, range(8)):
            assert contents == contents[:1] * 300_000
    assert len(entries(folder)) == 1


def test_threads_may_be_the_first_to_call_a_kernel(folder):
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(kernel(double), range(8))) == list(range(0, 16, 2))
    assert len(entries(folder)) == 1


def test_the_users_own_numba_cache_stays_where_it_was(folder):
    compiles()
    own = numba.njit(cache=True)(double)
    assert Path(own.stats.cache_path).is_relative_to(numba.config.CACHE_DIR or Path(__file__).parent)


def test_a_subroutine_is_compiled_once_for_all_constants_and_refuses_python():
    twice = inner(double)
    assert numba.njit(lambda: twice(1) + twice(2))() == 6
    assert len(twice.signatures) == 1
    with pytest.raises(TypeError, match="only a kernel can call double"):
        twice(1)


KERNEL = """
from .numerics.compiling import kernel
from . import factor

@kernel
def scaled(x):
    return factor.FACTOR * x
"""
SCRIPT = """
import pathlib, sys
from thiele.compile_notice import telling_of_compiling
import thiele.numerics
if sys.argv[1:]:
    pathlib.Path("thiele/factor.py").write_text(sys.argv[1])
from thiele.scaling import scaled
with telling_of_compiling(lambda text: print("compiled", end=" ")):
    print(scaled(1))
"""


@pytest.fixture
def install(tmp_path):
    """The part of the library that compiles, with one kernel, where numba can write no __pycache__."""
    package = tmp_path / "one" / "thiele"
    shutil.copytree(ROOT / "library" / "numerics", package / "numerics", ignore=shutil.ignore_patterns("__pycache__"))
    shutil.copy(ROOT / "library" / "compile_notice.py", package)
    (package / "data").mkdir()
    for name in ("__init__.py", "data/__init__.py", "__pycache__"):
        (package / name).touch()
    (package / "scaling.py").write_text(KERNEL)
    (package / "factor.py").write_text("FACTOR = 2")
    return package.parent


def output(install, *arguments):
    command = [sys.executable, "-c", SCRIPT, *arguments]
    return subprocess.run(command, cwd=install, capture_output=True, text=True, check=True).stdout.strip()


@pytest.mark.system
def test_copies_of_the_library_share_their_code_until_any_file_is_edited(install, folder):
    copy = shutil.copytree(install, install.with_name("other"))
    assert output(install) == "compiled 2"
    assert output(copy) == "2"
    (copy / "thiele" / "factor.py").write_text("FACTOR = 3")
    assert output(copy) == "compiled 3"


@pytest.mark.system
def test_code_that_is_edited_under_a_running_process_is_not_kept(install, folder):
    assert output(install, "FACTOR = 3") == "compiled 3"
    assert entries(folder) == []


@posix
@pytest.mark.system
def test_it_runs_where_neither_the_install_nor_the_home_can_be_written(install, monkeypatch):
    for name in ("THIELE_CACHE", "NUMBA_CACHE_DIR", "XDG_CACHE_HOME"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("HOME", str(install / "thiele" / "factor.py"))
    assert output(install) == "compiled 2"


def test_the_built_in_templates_are_compiled_once_and_a_users_are_not_kept(folder, tmp_path, monkeypatch):
    own = tmp_path / "templates"
    own.mkdir()
    page = render("macros.html", own)
    assert entries(folder) == []
    assert render("macros.html", None) == page
    monkeypatch.delattr(jinja2.Environment, "compile")
    assert render("macros.html", None) == page
