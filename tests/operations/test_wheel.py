import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest
from operations.support import annuity_value, environment, read, write_job

ROOT = Path(__file__).parents[2]
FOLDERS = {
    "library": "thiele",
    "flows": "thiele/flows",
    "tasks": "thiele/tasks",
    "templates": "thiele/templates",
    "data": "thiele/data",
}
PIP = [sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check"]
OFFLINE = ["--no-deps", "--no-index"]


@pytest.mark.system
def test_the_wheel_holds_every_file_and_runs_elsewhere_on_a_temporary_server(tmp_path):
    source, site, work = tmp_path / "source", tmp_path / "site", tmp_path / "work"
    expected = set()
    for folder, package in FOLDERS.items():
        copy = shutil.copytree(ROOT / folder, source / folder, ignore=shutil.ignore_patterns("__pycache__", ".*"))
        expected |= {f"{package}/{path.relative_to(copy).as_posix()}" for path in copy.rglob("*") if path.is_file()}
    for name in ("pyproject.toml", "setup.py", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, source)
    subprocess.run([*PIP, "wheel", *OFFLINE, "--no-build-isolation", "--wheel-dir", tmp_path, source], check=True)
    (wheel,) = tmp_path.glob("*.whl")
    with zipfile.ZipFile(wheel) as archive:
        assert {name for name in archive.namelist() if ".dist-info/" not in name} == expected

    subprocess.run([*PIP, "install", *OFFLINE, "--no-compile", "--target", site, wheel], check=True)
    # This copy has no compiled kernels, and the run is small enough to need none.
    env = environment(PYTHONPATH=str(site), NUMBA_DISABLE_JIT="1", PREFECT_HOME=str(tmp_path / "home"))
    where = subprocess.check_output([sys.executable, "-c", "import thiele; print(thiele.__file__)"], env=env, text=True)
    assert where.startswith(str(site))
    thiele = shutil.which("thiele", path=site / "bin")
    subprocess.run([thiele, "init", work], env=env, check=True)
    assert (work / "pension.toml").read_bytes() == (ROOT / "data" / "examples" / "pension.toml").read_bytes()
    subprocess.run([thiele, "run", write_job(work), "--out", "out"], env=env, cwd=work, check=True)
    assert read(work / "out", "results")["present_value"]["mean"] == pytest.approx(annuity_value(), rel=1e-7)
    assert read(work / "out", "manifest")["engine"] == "prefect"
