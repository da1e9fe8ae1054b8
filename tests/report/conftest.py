import warnings
from functools import cache
from pathlib import Path

import projected
import pytest

from thiele.errors import ThieleWarning
from thiele.flows.value_file import value
from thiele.report.history import PastRun
from thiele.report.pages import render_comparison, render_history, render_report
from thiele.results.comparison import Comparison
from thiele.results.run import RunResults

MANIFEST = {
    "started": "2025-01-06T07:00:02+01:00",
    "inputs": [{"name": "run.toml", "path": "inputs/run.toml", "sha256": "ab" * 32, "bytes": 1234}],
    "versions": {"thiele": "0.1.0", "numpy": "2.0.0"},
    "code_sha256": "cd" * 32,
    "settings": {"outputs": {"seed": 7}, "payments": [{"rate": "-P"}]},
    "seeds": {"outputs.seed": 7},
    "engine": "prefect",
    "prefect": {"flow_run_id": "0198c0de-0000-7000-8000-000000000001", "flow_run_name": "a", "scheduled_time": None},
}


@pytest.fixture(scope="session")
def manifest():
    return MANIFEST


@pytest.fixture(scope="session")
def results_of(examples):
    """Real results, so that a field renamed in the pipeline fails here."""

    @cache
    def results(name):
        if name == "projected":
            return projected.added_to(results("book"))
        with warnings.catch_warnings(action="ignore", category=ThieleWarning):
            return value((Path(__file__).parent if name == "awkward" else examples) / f"{name}.toml").to_dict()

    return results


@pytest.fixture(scope="session")
def typed_of(results_of):
    return lambda name: RunResults.model_validate(results_of(name))


@pytest.fixture(scope="session")
def bare():
    """Makes results that have nothing but a reserve and its standard deviation."""

    def results(reserve, std, title="Annuities", day=None):
        heading = {"format": 1, "kind": "policy", "title": title, "valuation_date": day, "warnings": []}
        return RunResults(**heading, headline={"reserve": reserve, "std": std})

    return results


@pytest.fixture(scope="session")
def walk():
    steps = [("Curve and interest", -150_000.0, 850_000.0), ("Assumptions", 0.0, 850_000.0)]
    steps.append(("Policies and date", 400_000.0, 1_250_000.0))
    run = {"title": "Annuities <b>", "kind": "book", "std": 90_000.0, "policies": 1200, "premium": None}
    walk = {
        "format": 1,
        "kind": "comparison",
        "products": {"names": [], "old": [], "new": []},
        "old": run | {"valuation_date": "2024-09-30", "reserve": 1_000_000.0},
        "new": run | {"valuation_date": "2024-12-31", "reserve": 1_250_000.0},
        "change": 250_000.0,
        "steps": [
            {"name": name, "change": change, "reserve": reserve, "changes": ["A file differs."] if change else []}
            for name, change, reserve in steps
        ],
        "notes": [],
        "warnings": ["The tables differ."],
    }
    return Comparison.model_validate(walk)


@pytest.fixture(scope="session")
def runs(bare):
    def run(day, reserve, title="Annuities"):
        return PastRun(f"{day} #1", MANIFEST, bare(reserve, 1e5, title, day))

    return [run("2024-06-30", 1e6), run("2024-09-30", 1.1e6), run("2024-12-31", 1.3e6), run(None, None, "<b>")]


@pytest.fixture(scope="session")
def page_of(typed_of, runs, walk):
    @cache
    def page(name):
        if name == "history":
            return render_history(runs)
        return render_comparison(walk) if name == "comparison" else render_report(typed_of(name), MANIFEST)

    return page
