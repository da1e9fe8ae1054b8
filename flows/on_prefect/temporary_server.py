"""The Prefect server of a command: the user's where PREFECT_API_URL names one, else a temporary one."""

from __future__ import annotations

import os
import secrets
import subprocess
import sys
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from typing import IO

from ..errors import ServiceError
from ..terminal import progress
from .server import api_url, check_server
from .server_process import STARTUP_SECONDS

_STOP_SECONDS = 5


@contextmanager
def prefect_server() -> Iterator[None]:
    if api_url():
        check_server("Start it, unset PREFECT_API_URL to use a temporary one, or add --direct to run without Prefect.")
        yield
        return
    from prefect.settings import PREFECT_API_AUTH_STRING, PREFECT_API_URL, temporary_settings

    # Its own password, in place of any that the user has set: other users of this machine can reach loopback too.
    password = f"thiele:{secrets.token_hex()}"
    with (
        _temporary_server(password) as url,
        temporary_settings({PREFECT_API_URL: url, PREFECT_API_AUTH_STRING: password}),
    ):
        yield


@contextmanager
def _temporary_server(password: str) -> Iterator[str]:
    command = [sys.executable, "-P", "-m", "thiele.flows.on_prefect.server_process", str(os.getpid())]
    environment = os.environ | {"PREFECT_SERVER_API_AUTH_STRING": password}
    # In a session of its own, so that it outlives Ctrl-C long enough to record that the run crashed.
    with (
        tempfile.TemporaryFile() as log,
        subprocess.Popen(
            command,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=log,
            text=True,
            env=environment,
            start_new_session=True,
        ) as process,
    ):
        try:
            with progress("Start Prefect's temporary server (--direct runs without it)"):
                import_module("thiele.flows.valuation")  # slow too, and the server is starting meanwhile
                url = _address(process, log)
            yield url
            process.terminate()
            process.wait(_STOP_SECONDS)
        except subprocess.TimeoutExpired:
            pass
        finally:
            process.kill()
            process.wait()


def _address(process: subprocess.Popen[str], log: IO[bytes]) -> str:
    assert process.stdout
    timer = threading.Timer(STARTUP_SECONDS, process.kill)
    timer.daemon = True
    timer.start()
    try:
        for line in process.stdout:
            if line.startswith("http://127.0.0.1:"):
                return line.strip()
    finally:
        timer.cancel()
    log.seek(0)
    last_words = log.read().decode(errors="replace").strip()[-600:] or f"It was not ready in {STARTUP_SECONDS} s."
    raise ServiceError(
        f"Prefect's temporary server did not start:\n{last_words}\n"
        "Add --direct to run without Prefect, or set PREFECT_HOME to a new folder to give it a new database."
    )
