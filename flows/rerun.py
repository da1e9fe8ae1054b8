"""Values a finished run again from its copies of the inputs, and gives the verdict: identical, equal or different."""

from __future__ import annotations

import json
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from thiele.interest.built_chain import BuiltChain
from thiele.interest.calibration.fit import load_with_fit
from thiele.numerics.code_hash import code_sha256
from thiele.readers.run_file.chain_keys import FittedSettings, same_prices
from thiele.runs.agreement import Agreement, Difference
from thiele.runs.environment import changes_since, one_blas_thread
from thiele.runs.finished_run import FinishedRun
from thiele.runs.folder import CHAINS
from thiele.runs.loaded_inputs import Basis
from thiele.runs.manifest import file_entry
from thiele.runs.policy_agreement import policy_differences
from thiele.runs.results import Results

from .pipeline import build_interest, read_data, value_data
from .runner import Runner, ready

_SHOWN = 10
_IDENTICAL = "Identical: valued again from its copies of the inputs, the run gives the same figures to the last digit."
_OTHER_CODE = "Another version of thiele made the run, so only figures are compared, and quantiles within their errors."


@dataclass
class Verdict:
    """The run holds if there are no `faults`. The `finding` says how closely, and the `notes` why no closer."""

    finding: str = _IDENTICAL
    notes: list[str] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)


def run_again(runner: Runner, record: FinishedRun) -> Verdict:
    """The verdict on a run whose files match its manifest."""
    verdict, run_file = Verdict(), record.run_file()
    recorded = Results.load(record.folder).to_dict()
    same_code = record.manifest["code_sha256"] == code_sha256()
    with tempfile.TemporaryDirectory(prefix="thiele-") as name, one_blas_thread():
        scratch, data = Path(name), read_data(runner, run_file)
        with run_file.located():
            bases = {
                place: ready(_as_recorded(basis.result(), record, scratch / CHAINS[place], verdict))
                for place, basis in build_interest(runner, data).items()
            }
        computed = value_data(runner, data, bases, scratch).result().to_dict()
        computed["warnings"] += record.manifest.get("site_warnings", [])
        agreement = Agreement(recorded, computed, run_file.sections.outputs.tolerance, same_code=same_code)
        differences = [*agreement.of_results(), *_of_other_files(record, scratch, agreement)]
    if not (differences or verdict.notes or verdict.faults):
        return verdict

    differences.sort(key=lambda difference: -difference.excess)
    verdict.faults += _listed([difference for difference in differences if difference.excess > 1])
    verdict.finding = (
        f"Equal within the tolerance: valued again from its copies of the inputs, the run gives the same figures to "
        f"{agreement.tolerance:g}, though not to the last digit."
    )
    if differences and 0 < differences[0].excess <= 1:
        verdict.notes.insert(0, f"The largest difference: {differences[0]}.")
    verdict.notes += _of_model_risk(recorded, computed)
    verdict.notes += [] if same_code else [_OTHER_CODE]
    verdict.notes += changes_since(record.manifest)
    if verdict.faults:
        verdict.faults += verdict.notes
    return verdict


def _as_recorded(basis: Basis, record: FinishedRun, file: Path, verdict: Verdict) -> Basis:
    """The saved chain in place of one that was fitted again and differs: rounding can lead a fit to another optimum."""
    again = basis.built.calibration if basis.built and isinstance(basis.keys, FittedSettings) else None
    if again is None:
        return basis
    again.save(file)
    if _is_as_recorded(file, record):
        return basis
    chain, fit = load_with_fit(record.folder / file.name)
    if fit is None or not same_prices(fit.curve, again.curve):
        verdict.faults.append(f"{file.name} was not fitted to the run's curve")
        return basis
    verdict.notes.append(
        f"The fit does not end at exactly the saved {file.name}, so the saved chain was used. It misses the curve by "
        f"{fit.rms_yield_error_bp:.2f} bp, and the new fit by {again.rms_yield_error_bp:.2f} bp."
    )
    return Basis(basis.keys, chain, BuiltChain(chain, fit, fit.warnings))


def _is_as_recorded(file: Path, record: FinishedRun) -> bool:
    return bool(file_entry(file, file.parent)["sha256"] == record.hashes.get(file.name))


def _of_other_files(record: FinishedRun, scratch: Path, agreement: Agreement) -> Iterator[Difference]:
    for file in sorted(scratch.iterdir()):
        old = record.folder / file.name
        if not old.is_file():
            yield Difference(file.name, "not written", "a file", float("inf"))
        elif _is_as_recorded(file, record):
            continue
        elif file.suffix == ".json":
            yield from agreement.of_json(json.loads(old.read_bytes()), json.loads(file.read_bytes()), f"{file.name}: ")
        else:
            yield from policy_differences(old, file, agreement)


def _of_model_risk(recorded: dict[str, Any], computed: dict[str, Any]) -> Iterator[str]:
    old, new = (results.get("calibration", {}).get("model_risk") for results in (recorded, computed))
    if old and new:
        was, now = (f"{risk['lowest']:,.6g} to {risk['highest']:,.6g}" for risk in (old, new))
        if was != now:
            yield f"The search for other fits ends elsewhere: their standard deviations were {was}, and are {now}."


def _listed(differences: list[Difference]) -> list[str]:
    lines = [str(difference) for difference in differences[:_SHOWN]]
    if len(differences) > _SHOWN:
        lines.append(f"{len(differences) - _SHOWN:,} more values differ, none by more than those above for its size")
    return lines
