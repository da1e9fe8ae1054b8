"""Reserves of lifelib's 10,000 term policies, against its BasicTerm_M and BasicTerm_ME on the same machine.

    python -m venv lifelib-env && lifelib-env/bin/pip install lifelib modelx pandas openpyxl
    python benchmarks/portfolio_lifelib.py --peer lifelib-env/bin/python

Both sides start from tables in memory, on one core. Beside BasicTerm_M, thiele works in continuous time, and both solve
each policy's premium first. Beside BasicTerm_ME it follows the same monthly conventions, by basic_term_me.toml.
"""

import argparse
import json
import shutil
import subprocess
import sys
import tempfile
import time
import tomllib
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import thiele as th
from thiele.flows.pipeline import load_inputs
from thiele.flows.runner import Runner
from thiele.readers.run_file import read_run_file

REPEATS = 7
RUN_FILE = Path(__file__).with_name("basic_term_me.toml")
PEER = """
import json, pathlib, time, lifelib, modelx
folder = pathlib.Path(lifelib.__file__).parent / "libraries" / "basiclife" / "{model}"
model = modelx.read_model(folder).Projection
seconds = []
for _ in range({repeats}):
    model.clear_all()
    start = time.process_time()
    profit = model.pv_net_cf()
    seconds.append(time.process_time() - start)
print(json.dumps(dict(version=lifelib.__version__, seconds=min(seconds), reserve=(-profit).tolist(), {more})))
"""
CONTINUOUS_PEER = PEER.format(
    model="BasicTerm_M",
    repeats=REPEATS,
    more="""claims=model.pv_claims().tolist(), policies=model.model_point_table.to_dict("list"),
    ages=model.mort_table.index.tolist(), q=model.mort_table.values.tolist(), spot=model.disc_rate_ann.tolist()""",
)
MONTHLY_PEER = PEER.format(
    model="BasicTerm_ME", repeats=REPEATS, more="folder=str(folder), ids=model.model_point_table.index.tolist()"
)
CONVENTIONS = """
| Convention | BasicTerm_M | thiele |
| --- | --- | --- |
| decrements | monthly, deaths before lapses | continuous and competing, with the same yearly rates |
| claims | discounted from the start of the month of death | from the moment of death |
| discounting | one spot rate for all months of a year | the same at whole years, constant forward rates between |
| premium | 1.5 times the net premium, rounded to cents | the same, not rounded |
| sign | net cash flow to the insurer | reserve, its negative |
"""


def reserves(peer: dict, policies: pd.DataFrame) -> np.ndarray:
    q, ages, spot = np.array(peer["q"]), np.array(peer["ages"]), np.array(peer["spot"])
    select = np.column_stack([q[year : len(q) - 5 + year, year] for year in range(5)])
    tables = {"mortality": th.Table(ages, q[:, 5], select=select, select_ages=ages[:-5])}
    years = np.arange(1, spot.size)
    curve = th.Curve(years, (1 + spot[1:]) ** -years)
    states = ["in force", "lapsed", "dead"]
    transitions = [
        th.Transition("in force -> dead", "mortality(age, duration)"),
        th.Transition("in force -> lapsed", "-log(1 - max(0.1 - 0.02 * floor(duration), 0.02))"),
    ]
    monthly = {"state": "in force", "frequency": 12}
    claims = th.Payment("claims", transition="in force -> dead", amount="sum_assured")
    keys = {
        "policy": th.Policy(horizon="policy_term"),
        "columns": {"age": "age_at_entry"},
        "variance": False,
        "workers": 1,
    }
    net = th.Contract(states, transitions, [claims, th.Payment("premiums", rate="-P", **monthly)], tables=tables)
    premium = th.value_portfolio(net, policies, curve, premium="P", **keys).policies["premium"]
    payments = [
        claims,
        th.Payment("premiums", rate="-gross", **monthly),
        th.Payment("commissions", rate="gross", when="duration < 1", **monthly),
        th.Payment("expenses", rate="60 * 1.01**t", **monthly),
        th.Payment("expenses", state="in force", amount=300, at="t == 0"),
    ]
    gross = th.Contract(states, transitions, payments, tables=tables)
    return th.value_portfolio(gross, policies.assign(gross=1.5 * premium), curve, **keys).policies["reserve"].to_numpy()


def ask_peer(python: str, script: str) -> dict:
    run = subprocess.run([python, "-c", script], capture_output=True, text=True, check=False)
    if run.returncode:
        sys.exit(f"lifelib did not run: {run.stderr.strip().splitlines()[-1]}\n{__doc__}")
    return json.loads(run.stdout)


def timed(work: Callable[[], Any]) -> tuple[Any, float]:
    """The result, and the least CPU time."""
    seconds = []
    for _ in range(REPEATS):
        start = time.process_time()
        result = work()
        seconds.append(time.process_time() - start)
    return result, min(seconds)


def compare_continuous(peer: dict) -> None:
    policies = pd.DataFrame(peer["policies"]).drop(columns="policy_count")
    own, seconds = timed(lambda: reserves(peer, policies))
    print(f"| {len(policies):,} term policies | time | total reserve | times slower |\n| --- | ---: | ---: | ---: |")
    print(f"| thiele | {seconds * 1e3:.0f} ms | {own.sum():,.0f} | 1 |")
    row = f"{peer['seconds'] * 1e3:.0f} ms | {sum(peer['reserve']):,.0f} | {peer['seconds'] / seconds:.1f}"
    print(f"| lifelib {peer['version']} BasicTerm_M | {row} |")
    gap = np.abs(own - peer["reserve"]) / (np.array(peer["claims"]) + np.abs(own))
    print(f"\nA policy's two reserves differ by at most {gap.max():.2%} of its claims and its reserve together.")
    print(CONVENTIONS)


def valuation_seconds(file: Path) -> float:
    """Of the run file's book alone, from tables in memory."""
    with Runner() as runner:
        inputs = load_inputs(runner, read_run_file(file))
    keys = tomllib.loads(file.read_text())["portfolio"]
    policies, case = pd.read_excel(file.parent / keys.pop("file"), engine="calamine"), inputs.case

    def value() -> tuple[Any, Any]:
        book = th.value_portfolio(case.contract, policies, case.interest, policy=case.policy, workers=1, **keys)
        return book.reserve, book.new_business

    return timed(value)[1]


def compare_monthly(peer: dict) -> None:
    with tempfile.TemporaryDirectory() as folder:
        for workbook in Path(peer["folder"]).glob("*.xlsx"):
            shutil.copy(workbook, folder)
        file = Path(shutil.copy(RUN_FILE, folder))
        results, whole_run = timed(lambda: th.run(file))
        files = [results.folder / results["files"][name] for name in ("policies", "new_business")]
        rows = pd.concat(map(pd.read_csv, files)).set_index("id").loc[peer["ids"]]
        seconds = valuation_seconds(file)
    in_force, new = results["portfolio/reserve"], results["portfolio/new_business/reserve"]
    print(f"| {len(rows):,} monthly policies | time | total reserve | times slower |\n| --- | ---: | ---: | ---: |")
    print(f"| thiele | {seconds * 1e3:.0f} ms | {in_force + new:,.3f} | 1 |")
    row = f"{peer['seconds'] * 1e3:.0f} ms | {sum(peer['reserve']):,.3f} | {peer['seconds'] / seconds:.1f}"
    print(f"| lifelib {peer['version']} BasicTerm_ME | {row} |")
    gap = np.abs(rows["count"] * rows["reserve"] - peer["reserve"]).max()
    print(f"\nIn force {in_force:,.3f}, and new business {new:,.3f}.")
    print(f"A policy's two reserves, for all of its lives, differ by at most {gap:.1e}.")
    print(f"The whole run, from the workbooks to the report, takes {whole_run:.2f} s of CPU time.")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--peer", default=sys.executable, help="a Python that has lifelib and modelx")
    python = parser.parse_args().peer
    warnings.filterwarnings("ignore", ".* no payments to come")  # those that mature on the valuation date
    compare_continuous(ask_peer(python, CONTINUOUS_PEER))
    compare_monthly(ask_peer(python, MONTHLY_PEER))
