"""Run files with closed-form answers, and help with the processes that the tests start."""

import json
import math
import os
import shutil
import socket
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil

from thiele.flows.verification import verify
from thiele.runs.manifest import file_entry, own_sha256, write_json

THIELE = [sys.executable, "-m", "thiele.flows"]
# `python -m prefect` with fewer garbage collections, which slow its start.
PREFECT = [
    sys.executable,
    "-c",
    "import gc, runpy; gc.set_threshold(10**5); runpy.run_module('prefect', {}, '__main__')",
]
MORTALITY, HORIZON = 0.02, 10

ANNUITY = f"""
format = 1
title = "Annuity"
valuation_date = 2024-12-31

[curve]
file = "curve.csv"

[interest]
kind = "curve"

[model]
states = ["alive", "dead"]

[[model.transitions]]
transition = "alive -> dead"
intensity = {MORTALITY}

[policy]
horizon = {HORIZON}

[[payments]]
product = "annuity"
state = "alive"
rate = 1000

[outputs]
methods = []
"""
BOOK = ANNUITY.replace("rate = 1000", 'rate = "pension"').replace(
    "[outputs]\nmethods = []", '[portfolio]\nfile = "book.csv"'
)
DATED = ANNUITY.replace("curve.csv", "curve-{valuation_date:%Y%m%d}.csv")


def annuity_value(force=0.03, rate=1000):
    return rate * -math.expm1(-(force + MORTALITY) * HORIZON) / (force + MORTALITY)


def write_curve(path, force=0.03):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text("maturity,price\n" + "".join(f"{t},{math.exp(-force * t)!r}\n" for t in range(1, 13)))


def write_job(folder, text=ANNUITY, force=0.03, name="annuity.toml"):
    write_curve(folder / "curve.csv", force)
    (folder / name).write_text(text, encoding="utf-8")
    return folder / name


def write_book(folder, policies):
    """The run file of a book, and its reserve."""
    pensions = [100 + row % 977 for row in range(policies)]
    file = write_job(folder, BOOK, name="book.toml")
    rows = (f"{row},{30 + row / policies},{pension}\n" for row, pension in enumerate(pensions))
    (folder / "book.csv").write_text("id,age,pension\n" + "".join(rows))
    return file, annuity_value(rate=sum(pensions))


def read(folder, name):
    return json.loads((Path(folder) / f"{name}.json").read_bytes())


def reseal(folder, **changes):
    """Make the manifest match the folder again, as another machine or a forger would have written it."""
    manifest = read(folder, "manifest") | changes
    manifest["outputs"] = [file_entry(folder / entry["path"], folder) for entry in manifest["outputs"]]
    write_json(folder / "manifest.json", manifest | {"sha256": own_sha256(manifest)})
    assert verify(folder) == []


def names(folder):
    return [path.name for path in Path(folder).iterdir()]


def wait_for(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, f"still waiting after {seconds} s"
        time.sleep(0.05)
    return found


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def alive(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def environment(**settings):
    return {**os.environ, **settings}


@contextmanager
def started(command, log, **options):
    """A process that writes to `log`. It and its children are gone afterwards."""
    if shutil.which("setpriv"):  # so that no server outlives a test run that is killed
        command = ["setpriv", "--pdeathsig", "KILL", *command]
    with log.open("w") as stream:
        process = psutil.Popen(
            list(map(str, command)), stdin=subprocess.DEVNULL, stdout=stream, stderr=stream, **options
        )
    try:
        yield process
    finally:
        with suppress(psutil.NoSuchProcess):
            for member in [process, *process.children(recursive=True)]:
                with suppress(psutil.NoSuchProcess):
                    member.kill()
        process.wait()
