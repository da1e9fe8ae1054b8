import pytest
from pipelines import results_of

from thiele.readers.run_file import read_run_file
from thiele.runs.results import Results

# Constant intensities, so that every figure has a closed form.
ASSURANCE = """\
format = 1
title = "Term assurance"

[interest]
kind = "given"
force = 0.03

[parameters]
sum_assured = 1000

[model]
states = ["alive", "dead"]

[[model.transitions]]
transition = "alive -> dead"
intensity = 0.02

[policy]
age = 40
horizon = 10

[[payments]]
product = "assurance"
transition = "alive -> dead"
amount = "sum_assured"
"""


@pytest.fixture
def write(tmp_path):
    """Writes the assurance with each pair of `changes` replaced and `more` added, and any other files beside it."""

    def written(*changes, more="", name="run.toml", files=(), text=ASSURANCE):
        for old, new in zip(changes[::2], changes[1::2], strict=True):
            assert old in text
            text = text.replace(old, new, 1)
        path = tmp_path / name
        path.parent.mkdir(exist_ok=True)
        path.write_text(f"{text}\n{more}\n", encoding="utf-8")
        for other, content in dict(files).items():
            path.with_name(other).write_text(content, encoding="utf-8")
        return path

    return written


@pytest.fixture
def run():
    def ran(path, folder=None):
        return Results(results_of(read_run_file(path), folder).to_dict(), folder)

    return ran
