"""The first `thiele run --direct` of the main example after installing, and later ones, beside the released commit.

    python benchmarks/first_minute.py [--first N] [--later N] [--baseline COMMIT]

Both are laid out in a temporary folder as pip would install them, bytecode included, and take turns under this
interpreter on the release's copy of the example. The release also needs matplotlib. Times are medians.
"""

import argparse
import compileall
import io
import json
import os
import shutil
import statistics
import subprocess
import sys
import tarfile
import tempfile
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
RELEASED = "7893018"
FOLDERS = ["library", "flows", "tasks", "templates", "data"]
TARGETS = {"first": 20 / 38, "later": 3 / 5}


class Installation:
    def __init__(self, source: Path, home: Path) -> None:
        self.home, package = home, home / "site" / "thiele"
        for name in FOLDERS:
            target = package if name == "library" else package / name
            shutil.copytree(source / name, target, ignore=shutil.ignore_patterns("__pycache__"))
        compileall.compile_dir(package, quiet=1)

    def run(self, example: Path, first: bool) -> tuple[float, float]:
        """The seconds on the clock, and those of all the cores together."""
        for name in ["out", "cache"] if first else ["out"]:
            shutil.rmtree(self.home / name, ignore_errors=True)
        cache = str(self.home / "cache")
        env = os.environ | {"PYTHONPATH": str(self.home / "site"), "THIELE_CACHE": cache, "NUMBA_CACHE_DIR": cache}
        command = [sys.executable, "-m", "thiele.flows", "run", example, "--direct", "--out", "out"]
        clock, cores = time.perf_counter(), child_seconds()
        subprocess.run(command, cwd=self.home, env=env, check=True, capture_output=True)
        return time.perf_counter() - clock, child_seconds() - cores

    def figures(self) -> list[float]:
        headline = json.loads((self.home / "out" / "results.json").read_text(encoding="utf-8"))["headline"]
        return [headline["premium"], headline["std"], headline["quantile"]["value"]]


def child_seconds() -> float:
    times = os.times()
    return times.children_user + times.children_system


def export(commit: str, folder: Path) -> Path:
    archive = subprocess.run(["git", "archive", commit, *FOLDERS], cwd=ROOT, check=True, capture_output=True).stdout
    with tarfile.open(fileobj=io.BytesIO(archive)) as tar:
        tar.extractall(folder, filter="data")
    return folder


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--first", type=int, default=2, help="how many first runs of each")
    parser.add_argument("--later", type=int, default=7, help="how many later runs of each")
    parser.add_argument("--baseline", default=RELEASED)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        released = export(arguments.baseline, folder / "source")
        example = released / "data" / "examples" / "pension.toml"
        both = Installation(released, folder / "old"), Installation(ROOT, folder / "new")
        print("| run | released, s | now, s | ratio | target | ratio of processor time |")
        print("| --- | ---: | ---: | ---: | ---: | ---: |")
        for kind, target in TARGETS.items():
            turns = [[each.run(example, kind == "first") for each in both] for _ in range(getattr(arguments, kind))]
            (old, old_cores), (new, new_cores) = (
                map(statistics.median, zip(*runs, strict=True)) for runs in zip(*turns, strict=True)
            )
            print(f"| {kind} | {old:.1f} | {new:.1f} | {new / old:.2f} | {target:.2f} | {new_cores / old_cores:.2f} |")
        apart = max(abs(new / old - 1) for old, new in zip(*(each.figures() for each in both), strict=True))
        print(f"\nThe premium, standard deviation and quantile differ by at most {apart:.0e} of themselves.")


if __name__ == "__main__":
    main()
