"""Who may read a finished run: nobody who could not read the folder that was given for it, or its policy file.

A run is written in a folder that only its owner can open, and gets these permissions just before it is published.
Windows has no such modes; there a run inherits the rights of the folder above it.
"""

from __future__ import annotations

import os
import stat
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

PRIVATE = 0o777 if os.name == "nt" else stat.S_IRWXU
_ACCESS_LIST = "system.posix_acl_access"


@dataclass(frozen=True)
class Gate:
    """A file or folder that is not open to all. `group` is the one that it is open to, if there is one."""

    group: int | None
    access_list: bytes


def gates_of(path: Path, destination: Path) -> list[Gate]:
    """What keeps others from reading `path` now, and would not keep them from a file in the folder `destination`."""
    if os.name == "nt":
        return []
    path, destination = path.resolve(), destination.resolve()
    # A file that all may read is still private in a folder that others cannot enter.
    folders = [folder for folder in path.parents if not destination.is_relative_to(folder)]
    rights = [(path, stat.S_IROTH, stat.S_IRGRP), *((folder, stat.S_IXOTH, stat.S_IXGRP) for folder in folders)]
    gates = []
    for place, of_all, of_group in rights:
        status = place.stat()
        if not status.st_mode & of_all:
            gates.append(Gate(status.st_gid if status.st_mode & of_group else None, _access_list(place)))
    return gates


def open_run(folder: Path, given: Path, of_all: Sequence[Gate], of_copies: Mapping[Path, Sequence[Gate]]) -> None:
    """Open a private folder to those who may read it.

    Args:
        folder: The unfinished run.
        given: The folder that the user named, which the run will replace or be put in. It need not exist.
        of_all: The gates of the policy file, which hold for everything in the run.
        of_copies: Those of each input, which hold for its copy.
    """
    if os.name == "nt":
        return
    replaced = given.stat() if given.exists() and not given.samefile(folder.parent) else None
    folder_mode = stat.S_IMODE(replaced.st_mode) | stat.S_IRWXU if replaced else _usual_mode(folder)
    shared = [*of_all, *(gates_of(given, folder) if given.exists() else [])]
    for path in [*folder.rglob("*"), folder]:
        if replaced:
            _change_owner(path, replaced.st_uid, replaced.st_gid)
        restrict(path, [*shared, *of_copies.get(path, [])], folder_mode if path == folder else None)


def restrict(path: Path, gates: Sequence[Gate], mode: int | None = None) -> None:
    """Give `path` this `mode`, by default its own, less the rights of all whom the `gates` keep out."""
    mode = stat.S_IMODE(path.stat().st_mode) if mode is None else mode
    if gates:
        if gates[0].group is not None:
            _change_owner(path, -1, gates[0].group)
        # With an access list the group's bits stand for named users, who need not be the same on both.
        own = Gate(path.stat().st_gid, _access_list(path))
        mode &= ~stat.S_IRWXO if all(gate == own for gate in gates) else ~(stat.S_IRWXG | stat.S_IRWXO)
    with suppress(OSError):  # some network drives have fixed modes
        path.chmod(mode)


def _usual_mode(folder: Path) -> int:
    """That of a new folder here, which the umask or the parent's access list decides."""
    trial = folder / ".mode"
    trial.mkdir()
    mode = stat.S_IMODE(trial.stat().st_mode)
    trial.rmdir()
    return mode


def _change_owner(path: Path, user: int, group: int) -> None:
    """As far as this user may."""
    with suppress(OSError):
        os.chown(path, -1, group)
    with suppress(OSError):
        os.chown(path, user, -1)


def _access_list(path: Path) -> bytes:
    with suppress(OSError, AttributeError):  # it has none, or this system has none
        return os.getxattr(path, _ACCESS_LIST)
    return b""
