"""The folder that keeps compiled code between runs. Whatever is wrong with it, a run only takes longer.

Each version of the library has a subfolder, and each entry a file, which begins with a hash of its key and contents and
is renamed into place when whole. There is no index, so processes need no lock to share the folder.
"""

from __future__ import annotations

import hashlib
import os
import re
import shutil
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from .code_hash import code_sha256, sha256_on_disk

VERSIONS_KEPT = 10
_LONGEST_WAIT_SECONDS, _LOOK_SECONDS = 120, 0.05
_NAME_LENGTH = 24
_VERSION = re.compile(f"[0-9a-f]{{{_NAME_LENGTH}}}")
_SEAL_BYTES = hashlib.sha256().digest_size


def location() -> Path:
    from numba.misc.appdirs import user_cache_dir

    root = os.environ.get("THIELE_CACHE") or os.environ.get("NUMBA_CACHE_DIR") or user_cache_dir()
    return Path(root) / "thiele-compiled"


def read(key: str) -> bytes | None:
    """The entry, unless it is missing or damaged, or someone else could have written it."""
    file = _file(key)
    try:
        with file.open("rb") as stream:
            if not _is_private(os.fstat(stream.fileno())):
                return None
            seal, contents = stream.read(_SEAL_BYTES), stream.read()
    except OSError:
        return None
    with suppress(OSError):
        os.utime(file.parent)  # marks this version as in use
    return contents if seal == _seal(key, contents) else None


def write(key: str, contents: bytes) -> None:
    """Keep an entry if that can be done. After an edit of the library, this process may hold code of both versions."""
    with suppress(OSError):
        if can_write() and sha256_on_disk() == code_sha256():
            _write_whole(_file(key), _seal(key, contents) + contents)
            _remove_old_versions()


@contextmanager
def turn_to_compile(kernel: str) -> Iterator[None]:
    """Wait while another process compiles this kernel, rather than do the same. The lock dies with its holder."""
    with ExitStack() as stack:
        with suppress(OSError, ImportError):  # Windows has no fcntl, and there each process compiles for itself
            import fcntl

            file = _file(kernel).with_suffix(".lock")
            lock = os.open(file, os.O_RDWR | os.O_CREAT, 0o600)
            stack.callback(os.close, lock)
            stack.callback(_remove, file)  # whoever comes after that finds the entry
            deadline = time.monotonic() + _LONGEST_WAIT_SECONDS
            while time.monotonic() < deadline:
                with suppress(BlockingIOError):
                    fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
                    break
                time.sleep(_LOOK_SECONDS)
        yield


def can_write() -> bool:
    """Make the folder, and return whether it is this user's alone and takes a file."""
    folder = location()
    if folder.parts[0] == "~":  # the user has no home
        return False
    try:
        for part in (folder, _version_folder()):
            part.mkdir(mode=0o700, parents=True, exist_ok=True)
            if _is_own(part.stat()) and not _is_private(part.stat()):
                part.chmod(0o700)
            if not _is_private(part.stat()):
                return False
        tempfile.TemporaryFile(dir=_version_folder()).close()
    except OSError:
        return False
    return True


def _version_folder() -> Path:
    return location() / code_sha256()[:_NAME_LENGTH]


def _file(key: str) -> Path:
    return _version_folder() / hashlib.sha256(key.encode()).hexdigest()[:_NAME_LENGTH]


def _seal(key: str, contents: bytes) -> bytes:
    return hashlib.sha256(f"{code_sha256()} {key}".encode() + contents).digest()


def _is_own(status: os.stat_result) -> bool:
    return os.name == "nt" or status.st_uid == os.geteuid()


def _is_private(status: os.stat_result) -> bool:
    """An entry is code that will be run. Windows has no such modes, and keeps a user's profile private itself."""
    return os.name == "nt" or (_is_own(status) and not status.st_mode & 0o077)


def _write_whole(file: Path, contents: bytes) -> None:
    descriptor, name = tempfile.mkstemp(dir=file.parent, prefix=".unfinished-")
    try:
        with os.fdopen(descriptor, "wb") as stream:
            stream.write(contents)
        Path(name).replace(file)
    finally:
        Path(name).unlink(missing_ok=True)


def _remove(file: Path) -> None:
    with suppress(OSError):
        file.unlink()


def _remove_old_versions() -> None:
    others = [path for path in location().iterdir() if _VERSION.fullmatch(path.name) and path != _version_folder()]
    others.sort(key=lambda path: path.stat().st_mtime, reverse=True)
    for folder in others[VERSIONS_KEPT - 1 :]:
        shutil.rmtree(folder, ignore_errors=True)
