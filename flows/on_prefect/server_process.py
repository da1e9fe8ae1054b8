"""Prefect's temporary server, in a process that ends when its parent does, even a parent that was killed outright.

Started as `python -m thiele.flows.on_prefect.server_process PARENT_PID`. It prints its API's address once it is ready.
"""

from __future__ import annotations

import gc
import os
import socket
import sqlite3
import sys
import threading
import time
from contextlib import closing

import psutil

STARTUP_SECONDS = 180


def _exit_with(parent: int) -> None:
    try:
        process = psutil.Process(parent)
        while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
            time.sleep(0.2)
    finally:
        os._exit(1)


def main(parent: int) -> None:
    threading.Thread(target=_exit_with, args=[parent], daemon=True).start()
    gc.disable()  # collecting while thousands of models and routes are built only slows the start
    import uvicorn
    from prefect.server.api.server import create_app
    from prefect.settings import get_current_settings

    server = uvicorn.Server(uvicorn.Config(create_app(ephemeral=True, final=True), log_level="error", lifespan="on"))
    listener = socket.create_server(("127.0.0.1", 0))
    home = get_current_settings().home
    home.mkdir(parents=True, exist_ok=True)
    # Two servers must not migrate one database at once. SQLite's lock works everywhere and dies with its holder.
    lock = sqlite3.connect(home / "thiele-start.lock", timeout=STARTUP_SECONDS, check_same_thread=False)
    lock.execute("BEGIN EXCLUSIVE")

    def announce() -> None:
        with closing(lock):
            while not server.started:
                time.sleep(0.02)
        gc.freeze()
        gc.enable()
        print(f"http://127.0.0.1:{listener.getsockname()[1]}/api", flush=True)
        os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # nobody reads the pipe from here on

    threading.Thread(target=announce, daemon=True).start()
    server.run([listener])


if __name__ == "__main__":
    main(int(sys.argv[1]))
