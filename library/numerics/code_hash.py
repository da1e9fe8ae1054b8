"""A hash of thiele's code and its regulatory parameters: the same in a checkout and a wheel, on any system."""

from __future__ import annotations

import hashlib
import os
from collections.abc import Iterator
from functools import cache
from importlib import resources
from pathlib import Path


@cache
def code_sha256() -> str:
    """Of the code that this process imported: the package takes it as it is imported."""
    return sha256_on_disk()


def sha256_on_disk() -> str:
    """Of the files as they are now."""
    library = Path(__file__).resolve().parent.parent
    tasks, flows, data = (Path(str(resources.files(f"thiele.{name}"))) for name in ("tasks", "flows", "data"))
    digest = hashlib.sha256()
    for root, suffix, others in (
        (library, ".py", {"flows", "tasks", "templates", "data"}),
        (tasks, ".py", set()),
        (flows, ".py", set()),
        (data, ".toml", {"examples"}),
    ):
        for name, file in sorted(_files(root, suffix)):
            if name.split("/")[0] not in others:
                digest.update(name.encode() + b"\0" + Path(file).read_bytes().replace(b"\r\n", b"\n") + b"\0")
    return digest.hexdigest()


def _files(folder: Path | str, suffix: str, prefix: str = "") -> Iterator[tuple[str, str]]:
    """Each file's name below `folder`, and its path. Every run waits for this, and `rglob` is several times slower."""
    with os.scandir(folder) as entries:
        for entry in entries:
            if entry.is_dir(follow_symlinks=False) and entry.name != "__pycache__":
                yield from _files(entry.path, suffix, f"{prefix}{entry.name}/")
            elif entry.name.endswith(suffix) and entry.is_file():  # an editor's lock may be a link to nothing
                yield prefix + entry.name, entry.path
