"""Builds the interest that a run values on, and saves its chain for other runs."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path

from thiele.interest.chains.chain import Chain
from thiele.interest.curves.curve import Curve
from thiele.readers.run_file import RunFile
from thiele.readers.run_file.interest_keys import GivenKeys, OnCurveKeys
from thiele.results.interest import ChainFacts, ModelRisk
from thiele.runs.blocks.findings import Findings
from thiele.runs.folder import CHAINS, publish_file
from thiele.runs.loaded_inputs import Basis

from .task import task


@task("Build the interest chain")
def build_chain(run_file: RunFile, place: str, curve: Curve | None) -> Basis:
    """The chain that the keys at `place` state, fit to `curve` or name in a file."""
    built = run_file.build_chain(place, curve)
    return Basis(run_file.sections.bases[place], built.chain, built)


@task("Take the interest")
def take_interest(keys: GivenKeys | OnCurveKeys, curve: Curve | None) -> Basis:
    """Interest without a chain: given rates, or the curve itself."""
    if isinstance(keys, GivenKeys):
        return Basis(keys, keys.build())
    assert curve is not None
    return Basis(keys, curve)


@task("Publish the chain")
def publish_chain(run_folder: Path, file: Path) -> Path:
    """Put a finished run's chain in the `file` that other runs name."""
    publish_file(run_folder / CHAINS["interest"], file)
    return file


def model_risk(basis: Basis, std_under: Callable[[Chain], float], own: float | None) -> Findings:
    """The facts of a fitted chain, with the range of a standard deviation over the other fits that are as good."""
    found = Findings()
    if basis.built and own is not None:
        with found.optional("the model risk of the interest chain"):
            risk = ModelRisk.model_validate(basis.built.model_risk(std_under, own))
            found.blocks.calibration = ChainFacts.model_validate(basis.built.to_dict() | {"model_risk": risk})
    return found
