"""Income protection by time in state: the time to a given error beside jact, and the growth with the horizon.

    python benchmarks/time_in_state.py [PYTHON]

PYTHON is an interpreter that has jact from PyPI, in an environment of its own. Neither side's compiling is counted.
"""

from __future__ import annotations

import json
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

import thiele as th

REFERENCE = 0.4834075352  # on which two separate solvers agree
TARGET = 5e-6
MORTALITY = "0.0005 + 10**(0.038*age - 4.12)"


def income_protection(
    recovery: str = "0.1 + 2*exp(-1.5*time_in_state)", frequency: int | None = None, **more: object
) -> th.Contract:
    transitions = [
        th.Transition("healthy -> sick", "0.05 + 10**(0.06*age - 5.46)"),
        th.Transition("sick -> healthy", recovery),
        th.Transition("healthy -> dead", MORTALITY),
        th.Transition("sick -> dead", f"{MORTALITY} + 0.01 + 0.04*exp(-time_in_state)"),
    ]
    income = th.Payment("income", state="sick", rate=1, frequency=frequency, when="0.25 <= time_in_state < 2.25")
    return th.Contract(["healthy", "sick", "dead"], transitions, [income], **more)


def weekly_table() -> th.Contract:
    """Recoveries from 50 a year, by age at claim and by 13 weeks, then months, then years; paid monthly."""
    stays = np.concatenate([np.arange(13) * 7 / 365.25, np.arange(3, 24) / 12, np.arange(2, 20)])
    by_stay = 50 * np.exp(-25 * stays) + 2 * np.exp(-1.2 * stays) + 0.05
    rows = [
        (age, stay, rate * (100 - age) / 80) for age in range(20, 70) for stay, rate in zip(stays, by_stay, strict=True)
    ]
    table = th.Lookup(pd.DataFrame(rows, columns=["age", "stay", "rate"]), keys=["age", "stay"], value="rate")
    return income_protection("recovery(age - time_in_state, time_in_state)", 12, lookups={"recovery": table})


def valued(contract: Callable[[], th.Contract], age: float, horizon: float, repeats: int) -> tuple[float, th.Valuation]:
    """The least seconds from the contract's text to its mean and variance, with their errors."""
    seconds = []
    for _ in range(repeats):
        start = time.perf_counter()
        valuation = th.Valuation(contract(), th.Policy(age=age, horizon=horizon), th.GivenInterest(force=0.03))
        _ = valuation.mean
        seconds.append(time.perf_counter() - start)
    return min(seconds), valuation


def beside_jact(python: str | None) -> None:
    seconds, valuation = valued(income_protection, 40, 25, repeats=10)
    error = abs(valuation.mean / REFERENCE - 1)
    print(f"thiele: {seconds * 1000:.1f} ms for the mean and the variance, error {error:.1e}")
    if python is None:
        print("Name an interpreter that has jact, to compare.")
        return
    script = Path(__file__).with_name("time_in_state_jact.py")
    for steps in (24, 96, 192, 384, 768):
        peer = json.loads(subprocess.run([python, script, str(steps)], capture_output=True, check=True).stdout)
        error = abs(peer["mean"] / REFERENCE - 1)
        print(f"jact {peer['version']}, {steps} steps a year: {peer['seconds']:.2f} s for the mean, error {error:.1e}")
        if error <= TARGET:
            print(f"To an error of {TARGET:g}, thiele is {peer['seconds'] / seconds:.0f} times sooner.")
            return


def growth() -> None:
    contracts = {
        "paid continuously": (income_protection, (10, 20, 40, 80), 3),
        "paid monthly": (lambda: income_protection(frequency=12), (10, 20, 40), 2),
        "weekly table, paid monthly": (weekly_table, (5, 10, 20), 1),
    }
    for name, (contract, horizons, repeats) in contracts.items():
        seconds = [valued(contract, 20.37, horizon, repeats)[0] for horizon in horizons]
        power = np.log(seconds[-1] / seconds[-2]) / np.log(horizons[-1] / horizons[-2])
        times = ", ".join(f"{horizon} years {each:.3f} s" for horizon, each in zip(horizons, seconds, strict=True))
        print(f"{name}: {times}; the last doubling has the power {power:.1f}")


if __name__ == "__main__":
    beside_jact(sys.argv[1] if len(sys.argv) > 1 else None)
    growth()
