"""The run folder's copies of the inputs. A run reads the copies, so what it hashes is what it valued."""

from __future__ import annotations

import itertools
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from .. import limits
from ..errors import InputError, MissingInputError
from ..readers.files.source import check_not_locked, find_file
from ..readers.run_file import RunFile
from .manifest import file_entry

INPUTS = "inputs"


def stamp(path: Path) -> tuple[int, int]:
    status = path.stat()
    return status.st_size, status.st_mtime_ns


def still_arriving(path: Path) -> MissingInputError:
    return MissingInputError("the file is still being written", "Run again once it is whole.", file=path)


class Copies:
    """Copies each input once, under its own name, in place of any earlier copies in the run's `folder`.

    Attributes:
        entries: The manifest's list of inputs.
        sources: The original of each copy.
        templates: The copy of the user's folder of templates.
    """

    def __init__(self, folder: Path, run_file: Path) -> None:
        self.folder = folder
        self.run_file = run_file
        self.entries: list[dict[str, Any]] = []
        self.sources: dict[Path, Path] = {}
        self.templates: Path | None = None
        shutil.rmtree(folder / INPUTS, ignore_errors=True)

    def resolve(self, name: str) -> Path:
        """The copy of the file that the run file calls `name`."""
        for entry in self.entries:
            if entry["name"] == name:
                return self.folder / entry["path"]
        source = self.run_file.parent / name
        find_file(source, limits.POLICY_FILE_BYTES)
        return self._copy(name, source, self._free(source.name))

    def policies_of(self, run_file: RunFile) -> Path | None:
        """The original of a book's policy file."""
        keys = run_file.sections.portfolio
        return self.sources[run_file.resolve(keys.file)] if keys else None

    def add_templates(self, templates: Path) -> None:
        self.templates = self._free("templates")
        self.templates.mkdir(parents=True)
        for source in sorted(templates.rglob("*")):
            inside = source.relative_to(templates)
            if source.is_file() and not any(part.startswith(".") for part in inside.parts):
                self._copy(f"{templates.name}/{inside.as_posix()}", source, self.templates / inside)

    @contextmanager
    def naming_originals(self) -> Iterator[None]:
        """Make input errors name the user's own files, since the copies go with the failed run."""
        try:
            yield
        except InputError as error:
            for copy in sorted(self.sources, key=lambda path: -len(str(path))):
                for field in ("file", "problem", "cure"):
                    setattr(error, field, getattr(error, field).replace(str(copy), str(self.sources[copy])))
            raise

    def _free(self, name: str) -> Path:
        # Regardless of case, so that the folder survives a move to Windows or macOS.
        taken = {str(path).casefold() for path in (self.folder / INPUTS).rglob("*")}
        others = (self.folder / INPUTS / f"_{number}" / name for number in itertools.count(2))
        places = itertools.chain([self.folder / INPUTS / name], others)
        return next(place for place in places if str(place).casefold() not in taken)

    def _copy(self, name: str, source: Path, copy: Path) -> Path:
        copy.parent.mkdir(parents=True, exist_ok=True)
        before = stamp(source)
        try:
            shutil.copyfile(source, copy)
        except OSError as error:
            check_not_locked(source, error)
            raise
        if stamp(source) != before:
            raise still_arriving(source)
        self.sources[copy] = source
        modified = datetime.fromtimestamp(before[1] // 10**9, UTC).isoformat()
        original = {"name": name, "source": str(source.resolve()), "modified": modified}
        self.entries.append(original | file_entry(copy, self.folder))
        return copy
