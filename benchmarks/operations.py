"""What running costs: chunks in threads against processes, and a whole run with and without Prefect.

    python benchmarks/operations.py [--policies N] [--chunks-only]

The book has the contract of tests/cases/book.toml and all ages different. Kernels are compiled before any timing.
"""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

from portfolio import make_book

from thiele.flows.pipeline import load_inputs
from thiele.flows.runner import Runner
from thiele.numerics.cores import cores
from thiele.portfolio.chunks import split
from thiele.readers.run_file import read_run_file
from thiele.runs.environment import one_blas_thread
from thiele.tasks.book import value_policies

ROOT = Path(__file__).resolve().parent.parent


def seconds(work) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def chunk_table(file: Path) -> None:
    inputs = load_inputs(Runner(), read_run_file(file))
    chunks = split(inputs.book, inputs.case)
    nothing = [None] * len(chunks)
    value_policies(None, chunks[0])
    with ProcessPoolExecutor(cores(), get_context("spawn"), initializer=one_blas_thread) as pool:
        ways = {
            "one thread (baseline)": lambda: list(map(value_policies, nothing, chunks)),
            f"{cores()} threads (thiele)": lambda: Runner().map(value_policies, None, chunks),
            f"{cores()} processes, with their start": lambda: list(pool.map(value_policies, nothing, chunks)),
            f"{cores()} processes, already started": lambda: list(pool.map(value_policies, nothing, chunks)),
        }
        times = {name: seconds(work) for name, work in ways.items()}
    print(f"| {len(inputs.book):,} policies in {len(chunks)} chunks | seconds | speed-up |\n| --- | ---: | ---: |")
    for name, taken in times.items():
        print(f"| {name} | {taken:.1f} | {next(iter(times.values())) / taken:.2f} |")


def command_table(book: Path) -> None:
    env = os.environ | {"PREFECT_HOME": str(book.parent / "prefect")}
    env.pop("PREFECT_API_URL", None)

    def thiele(*arguments) -> float:
        command = [sys.executable, "-m", "thiele.flows", *arguments]
        return seconds(lambda: subprocess.run(command, cwd=book.parent, env=env, check=True, capture_output=True))

    pension = ROOT / "data" / "examples" / "pension.toml"
    thiele("run", pension)  # compiles, and makes Prefect's database
    print("\n| seconds for `thiele run` | --direct (baseline) | on a temporary server |\n| --- | ---: | ---: |")
    for name, file in (("the main example", pension), ("the book", book)):
        print(f"| {name} | {thiele('run', file, '--direct'):.1f} | {thiele('run', file):.1f} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--policies", type=int, default=60_000)
    parser.add_argument("--chunks-only", action="store_true")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder, one_blas_thread():
        book = Path(shutil.copy(ROOT / "tests" / "cases" / "book.toml", folder))
        make_book(arguments.policies).to_csv(book.with_suffix(".csv"), index=False)
        chunk_table(book)
        if not arguments.chunks_only:
            command_table(book)


if __name__ == "__main__":
    main()
