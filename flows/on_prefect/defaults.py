"""The environment in which Prefect is imported."""

import logging
import os
from urllib.request import getproxies_environment

_NO_USAGE_REPORTS = {
    "DO_NOT_TRACK": "1",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    "PREFECT_TELEMETRY_ENABLE_RESOURCE_METRICS": "false",
}
_LOOPBACK = ("127.0.0.1", "localhost", "::1")


def turn_usage_reports_off() -> None:
    """Unless the user has chosen."""
    for name, value in _NO_USAGE_REPORTS.items():
        os.environ.setdefault(name, value)


def keep_loopback_off_proxies() -> None:
    """A proxy cannot reach a server on this machine, and should not see what is sent to it."""
    proxies = getproxies_environment()
    bypassed = [host.strip() for host in proxies.pop("no", "").split(",") if host.strip()]
    if proxies and "*" not in bypassed:
        os.environ["no_proxy"] = os.environ["NO_PROXY"] = ",".join(dict.fromkeys([*bypassed, *_LOOPBACK]))


def quiet_console() -> None:
    """Keep Prefect's log, with its tracebacks, off the terminal. The server still gets it."""
    os.environ.setdefault("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "CRITICAL")
    os.environ.setdefault("PREFECT_LOGGING_INTERNAL_LEVEL", "CRITICAL")
    logging.raiseExceptions = False  # a log that cannot be sent is no news: the run says that the server is away
