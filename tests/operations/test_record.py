import hashlib
import json
import shutil
from datetime import date
from pathlib import Path

import numpy as np
import pytest
from operations.support import ANNUITY, DATED, annuity_value, read, write_book, write_curve, write_job

from thiele.errors import InputError, MissingInputError, ThieleWarning
from thiele.flows.recorded_run import Request, record_run, run
from thiele.flows.runner import Runner
from thiele.flows.verification import verify
from thiele.runs.history import history
from thiele.runs.manifest import write_json
from thiele.tasks.data import read_curve

SAMPLE = Path(__file__).parent / "format-1"
pytestmark = pytest.mark.usefixtures("plain_report")


def edit_json(path, change):
    data = json.loads(path.read_bytes())
    change(data)
    write_json(path, data)


def test_the_manifest_has_the_hash_of_every_other_file(first_run):
    manifest = read(first_run, "manifest")
    files = {path.relative_to(first_run).as_posix(): path.read_bytes() for path in first_run.rglob("*.*")}
    del files["manifest.json"]
    assert set(files) == {"report.html", "results.json", "results.xlsx", "inputs/annuity.toml", "inputs/curve.csv"}
    listed = {entry["path"]: (entry["sha256"], entry["bytes"]) for entry in manifest["inputs"] + manifest["outputs"]}
    assert listed == {name: (hashlib.sha256(data).hexdigest(), len(data)) for name, data in files.items()}
    assert not any(b".unfinished-" in data for data in files.values())
    assert manifest["versions"]["numpy"] == np.__version__
    assert (manifest["engine"], manifest["prefect"], manifest["valuation_date"]) == ("direct", None, "2024-12-31")
    assert manifest["settings"]["interest"] == {"kind": "curve"}
    assert read(first_run, "results")["present_value"]["mean"] == pytest.approx(annuity_value(), rel=1e-7)


def test_seeds_and_warnings_are_recorded(tmp_path):
    results = run(write_job(tmp_path, ANNUITY.replace("horizon = 10", "horizon = 30") + "seed = 7"), tmp_path / "out")
    manifest = read(results.folder, "manifest")
    assert manifest["seeds"]["outputs.seed"] == 7
    assert manifest["warnings"] == list(results.warnings) != []


def test_the_run_values_what_it_hashed_though_the_original_changes(tmp_path):
    class Meddling(Runner):
        def call(self, task, *details):
            if task is read_curve:
                write_curve(tmp_path / "curve.csv", force=0.09)
            return super().call(task, *details)

    folder = record_run(Meddling(), Request(write_job(tmp_path), tmp_path / "out")).result()
    assert read(folder, "results")["present_value"]["mean"] == pytest.approx(annuity_value(0.03), rel=1e-7)
    assert verify(folder, rerun=True) == []


def test_a_file_that_grows_while_it_is_copied_has_not_arrived(tmp_path, monkeypatch):
    def copy_then_grow(source, copy, copyfile=shutil.copyfile):
        copyfile(source, copy)
        if source.suffix == ".csv":
            source.write_text(source.read_text() + "13,0.6\n")

    monkeypatch.setattr(shutil, "copyfile", copy_then_grow)
    with pytest.raises(MissingInputError, match=r"curve\.csv.*still being written"):
        run(write_job(tmp_path), tmp_path / "out")


def test_a_moved_run_reruns_without_its_originals_even_where_they_shared_a_name(tmp_path):
    text = DATED.replace("curve-{", "../market/{").replace("intensity = 0.02", 'intensity = "q(age)"')
    file = write_job(tmp_path / "old" / "jobs", text + '\n[tables]\nq = { file = "tables/20250331.csv" }')
    write_curve(tmp_path / "old" / "market" / "20250331.csv", force=0.05)
    (file.parent / "tables").mkdir()
    (file.parent / "tables" / "20250331.csv").write_text(
        "age,qx\n" + "".join(f"{age},{-np.expm1(-0.02)}\n" for age in range(20))
    )
    results = run(file, tmp_path / "old" / "out", valuation_date=date(2025, 3, 31))
    assert results.reserve == pytest.approx(annuity_value(0.05), rel=1e-7)
    moved = results.folder.rename(tmp_path / "moved")
    shutil.rmtree(tmp_path / "old")
    assert verify(moved, rerun=True) == []


def test_a_book_reruns_to_the_last_digit(tmp_path):
    file, reserve = write_book(tmp_path, 30)
    results = run(file, tmp_path / "out")
    assert results.reserve == pytest.approx(reserve, rel=1e-6)
    assert verify(results.folder, rerun=True) == []


def test_templates_are_kept_with_the_inputs(tmp_path, monkeypatch):
    monkeypatch.undo()
    (tmp_path / "house").mkdir()
    (tmp_path / "house" / "report.html").write_text("Our own page")
    folder = run(write_job(tmp_path, ANNUITY + 'templates = "house"'), tmp_path / "out").folder
    assert (folder / "report.html").read_text() == "Our own page"
    assert "inputs/templates/report.html" in [entry["path"] for entry in read(folder, "manifest")["inputs"]]


@pytest.mark.parametrize(
    ("tamper", "found"),
    [
        (lambda folder: (folder / "results.xlsx").write_bytes(b"x"), ["results.xlsx has changed"]),
        (lambda folder: write_curve(folder / "inputs" / "curve.csv", 0.031), ["inputs/curve.csv has changed"]),
        (lambda folder: (folder / "report.html").unlink(), ["report.html is missing"]),
        (lambda folder: (folder / "inputs" / "more.csv").touch(), ["inputs/more.csv was added"]),
        (
            lambda folder: edit_json(folder / "manifest.json", lambda data: data.update(valuation_date="2025-12-31")),
            ["manifest.json has changed"],
        ),
        (lambda folder: (folder / "~$results.xlsx").touch(), []),
    ],
)
def test_verify_names_what_changed(finished, tamper, found):
    tamper(finished)
    assert verify(finished) == found


@pytest.mark.parametrize(
    ("change", "problem"),
    [
        (lambda data: data.update(format=2), "format 2"),
        (lambda data: data.clear(), "not the manifest of a thiele run"),
        (lambda data: data.pop("outputs"), "outputs: the manifest is damaged"),
        (lambda data: data["inputs"][0].update(path="../annuity.toml"), "leads out of the run folder"),
    ],
)
def test_a_manifest_that_cannot_be_used_is_refused(finished, change, problem):
    edit_json(finished / "manifest.json", change)
    with pytest.raises(InputError, match=problem):
        verify(finished)


def test_a_format_1_folder_still_opens(tmp_path, cli):
    folder = shutil.copytree(SAMPLE, tmp_path / "runs" / "old")
    assert verify(folder) == []
    assert history(folder.parent).loc["old", "reserve"] == pytest.approx(annuity_value(), rel=1e-7)
    assert cli("compare", folder, folder).status == 0


def test_history_goes_by_valuation_date_and_leaves_out_what_it_cannot_trust(tmp_path):
    runs = tmp_path / "runs"
    run(write_job(tmp_path, force=0.01), runs / "a", valuation_date=date(2025, 6, 30))
    run(write_job(tmp_path, force=0.02), runs / "older" / "b", valuation_date=date(2025, 3, 31))
    shutil.copytree(runs / "a", runs / ".unfinished-0")
    edit_json(shutil.copytree(runs / "a", runs / "edited") / "results.json", lambda data: data.update(title="x"))
    with pytest.warns(ThieleWarning, match="edited: the run has changed"):
        table = history(runs)
    assert list(table.index) == ["older/b", "a"]
    assert list(table["reserve"]) == pytest.approx([annuity_value(0.02), annuity_value(0.01)], rel=1e-7)
    with pytest.raises(InputError, match="not the folder of a finished run"):
        verify(runs / ".unfinished-0")
