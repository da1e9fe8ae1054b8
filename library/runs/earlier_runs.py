"""What the runs beside a new one say about it."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from ..errors import InputError
from .manifest import Manifest, read_manifest


def repeated_policies(manifest: Manifest, runs: Path) -> Iterator[str]:
    """A warning if the run read the very policies that its series valued at the date before."""
    policies, date = _policy_file(manifest), manifest["valuation_date"]
    if not (policies and date):
        return
    earlier = [
        other
        for other in _manifests(runs)
        if other.get("series") == manifest["series"] and (other["valuation_date"] or date) < date
    ]
    before = max((other["valuation_date"] for other in earlier), default=None)
    files_before = [_policy_file(other) for other in earlier if other["valuation_date"] == before]
    if any(file and file["sha256"] == policies["sha256"] for file in files_before):
        yield (
            f"The policy file {policies['name']} is the same, byte for byte, as the one that was valued at {before}. "
            f"Check that the policies of {date} were delivered."
        )


def _policy_file(manifest: Manifest) -> dict[str, str] | None:
    name = manifest.get("settings", {}).get("portfolio", {}).get("file")
    return next((entry for entry in manifest["inputs"] if entry["name"] == name), None)


def _manifests(runs: Path) -> Iterator[Manifest]:
    """Of the finished runs directly in this folder that this user can read."""
    for folder in runs.glob("*"):
        with suppress(InputError, OSError):
            yield read_manifest(folder)
