"""A hash of thiele's code and its regulatory parameters: the same in a checkout and a wheel, on any system."""

from __future__ import annotations

import hashlib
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
    for root, pattern, others in (
        (library, "*.py", {"flows", "tasks", "templates", "data"}),
        (tasks, "*.py", set()),
        (flows, "*.py", set()),
        (data, "*.toml", {"examples"}),
    ):
        # An editor's lock file may be a link to nothing.
        files = (path for path in root.rglob(pattern) if path.is_file())
        for name in sorted(path.relative_to(root).as_posix() for path in files):
            if name.split("/")[0] not in others:
                digest.update(name.encode() + b"\0" + (root / name).read_bytes().replace(b"\r\n", b"\n") + b"\0")
    return digest.hexdigest()
