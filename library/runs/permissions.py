"""Who may read a finished run: nobody who could not read the folder that was given for it, or its policy file.

A run is written in a folder that only its owner can open, and gets these permissions just before it is published.
Windows has no such modes; there a run inherits the rights of the folder above it.
"""

from __future__ import annotations

import os
import stat
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path

PRIVATE = 0o777 if os.name == "nt" else stat.S_IRWXU
_ACCESS_LIST = "system.posix_acl_access"


def set_permissions(folder: Path, given: Path, sources: Mapping[Path, Path], policies: Path | None = None) -> None:
    """Open a private folder to those who may read it.

    Args:
        folder: The unfinished run.
        given: The folder that the user named, which the run will replace or be put in. It need not exist.
        sources: The original of each copy in the run. No copy is more open than its original.
        policies: The policy file, of a book.
    """
    if os.name == "nt":
        return
    limits = [path.resolve() for path in (given, policies) if path and path.exists()]
    replaces = given.exists() and not given.samefile(folder.parent)
    model = given.stat() if replaces else None
    group = _group_to_share(limits)
    for path in [*folder.rglob("*"), folder]:
        if model:
            _change_owner(path, model.st_uid, model.st_gid)
        if group is not None:
            _change_owner(path, -1, group)
        original = [sources[path].resolve()] if path in sources else []
        mode = stat.S_IMODE(path.stat().st_mode)
        if path == folder:
            mode = stat.S_IMODE(model.st_mode) | stat.S_IRWXU if model else _usual_mode(folder)
        with suppress(OSError):  # some network drives have fixed modes
            path.chmod(mode & ~_shut_out(path, [*limits, *original]))


def _usual_mode(folder: Path) -> int:
    """That of a new folder here, which the umask or the parent's access list decides."""
    trial = folder / ".mode"
    trial.mkdir()
    mode = stat.S_IMODE(trial.stat().st_mode)
    trial.rmdir()
    return mode


def _group_to_share(limits: list[Path]) -> int | None:
    """The group of a limit that only its group can read. The run is given to it, so that it can read that too."""
    for limit in limits:
        status = limit.stat()
        if status.st_mode & stat.S_IRGRP and not status.st_mode & stat.S_IROTH:
            return status.st_gid
    return None


def _change_owner(path: Path, user: int, group: int) -> None:
    """As far as this user may."""
    with suppress(OSError):
        os.chown(path, -1, group)
    with suppress(OSError):
        os.chown(path, user, -1)


def _shut_out(path: Path, limits: Iterable[Path]) -> int:
    """The bits of a mode that `path` must not have."""
    bits = 0
    for limit in limits:
        # A file that all may read is still private in a folder that others cannot enter.
        gates = [(parent, stat.S_IXOTH) for parent in limit.parents if parent not in path.parents]
        for gate, right in [(limit, stat.S_IROTH), *gates]:
            bits |= _shut_out_by(gate, right, path)
    return bits


def _shut_out_by(gate: Path, right: int, path: Path) -> int:
    """`right` is the bit that would let everybody through the gate."""
    try:
        status = gate.stat()
    except OSError:  # it has gone since it was read, so who could read it is unknown
        return stat.S_IRWXG | stat.S_IRWXO
    if status.st_mode & right:
        return 0
    # With an access list the group's bits stand for named users, who need not be the same on both.
    same_readers = status.st_gid == path.stat().st_gid and _access_list(gate) == _access_list(path)
    lets_group_through = status.st_mode & (right << 3)
    return stat.S_IRWXO if same_readers and lets_group_through else stat.S_IRWXG | stat.S_IRWXO


def _access_list(path: Path) -> bytes:
    with suppress(OSError, AttributeError):  # it has none, or this system has none
        return os.getxattr(path, _ACCESS_LIST)
    return b""
