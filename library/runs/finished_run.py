"""A finished run folder, opened for checking, comparing or running again."""

from __future__ import annotations

from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING

from ..errors import InputError
from ..results.run import RunResults
from .folder import MANIFEST
from .manifest import file_entry, own_sha256, read_manifest
from .results_file import read_results

if TYPE_CHECKING:
    from ..readers.run_file import RunFile

# What file browsers and Excel drop into a folder that is only looked at.
_LITTER = (".DS_Store", "._", "Thumbs.db", "desktop.ini", "~$", ".~lock.")


class FinishedRun:
    """The run in `folder`, with its `manifest` and the `hashes` of its files by name."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.manifest = read_manifest(folder)
        self.hashes = {entry["path"]: entry["sha256"] for entry in self.manifest["inputs"] + self.manifest["outputs"]}

    def changes(self) -> list[str]:
        """How the folder differs from what the run left."""
        found = []
        if own_sha256(self.manifest) != self.manifest["sha256"]:
            found.append(f"{MANIFEST} has changed")
        for name, recorded in self.hashes.items():
            if not (self.folder / name).is_file():
                found.append(f"{name} is missing")
            elif file_entry(self.folder / name, self.folder)["sha256"] != recorded:
                found.append(f"{name} has changed")
        for path in sorted(self.folder.rglob("*")):
            name = path.relative_to(self.folder).as_posix()
            if not (path.is_dir() or name in self.hashes or name == MANIFEST or path.name.startswith(_LITTER)):
                found.append(f"{name} was added")
        return found

    def results(self) -> RunResults:
        return read_results(self.folder)

    def run_file(self) -> RunFile:
        """The run file as the run read it: from the copies, at the recorded date."""
        from ..readers.run_file import read_run_file

        copies = {entry["name"]: self.folder / entry["path"] for entry in self.manifest["inputs"]}

        def resolve(name: str) -> Path:
            if name not in copies:
                raise InputError(f"the run kept no copy of {name}", "Restore the folder from a copy.", file=self.folder)
            return copies[name]

        day = self.manifest["valuation_date"]
        valuation_date = date.fromisoformat(day) if day else None
        return read_run_file(self.folder / self.manifest["run_file"], valuation_date=valuation_date, resolve=resolve)
