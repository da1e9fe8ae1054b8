"""The run files in tests/cases, against the values that a separate, slower solver gave for them."""

import json
import math
from pathlib import Path

import pytest
from pipelines import results_of

from thiele.readers.run_file import read_run_file
from thiele.runs.environment import one_blas_thread
from thiele.runs.results import Results

CASES = Path(__file__).parent / "cases"
PUBLIC = "../data/"


def holds(got, want):
    if "value" in want:
        return abs(got - want["value"]) <= want["within"]
    return want.get("at_least", -math.inf) <= got <= want.get("at_most", math.inf)


@pytest.mark.parametrize("case", sorted(CASES.glob("*.toml")), ids=lambda path: path.stem)
def test_case(case, request):
    def resolve(name):
        if name.startswith(PUBLIC):
            return request.getfixturevalue("public_data") / name.removeprefix(PUBLIC)
        return CASES / name

    with one_blas_thread():
        data = results_of(read_run_file(case, resolve=resolve)).to_dict()
    results = Results(json.loads(json.dumps(data, allow_nan=False)))
    expected = json.loads(case.with_suffix(".expected.json").read_text())
    assert {path: (results[path], want) for path, want in expected.items() if not holds(results[path], want)} == {}
    assert [warning for warning in results.warnings if "leave out" in warning or "was missed" in warning] == []
