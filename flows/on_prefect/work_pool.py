"""A worker runs a flow in a temporary folder, and deletes that afterwards."""

from __future__ import annotations

from pathlib import Path

from thiele.errors import InputError


def check_lasting(**places: str | None) -> None:
    """Refuse a parameter that is not an absolute path."""
    for name, place in places.items():
        if not (place and Path(place).is_absolute()):
            stated = f"'{place}' is not an absolute path" if place else "it is not set"
            raise InputError(
                f"{stated}, so on a work pool it would lie in the worker's temporary folder, which is deleted",
                "Give an absolute path, as the workers see it.",
                place=f"the parameter `{name}`",
            )


def check_deployment(file: str | None = None, runs: str | None = None, **others: str | None) -> dict[str, str]:
    """A step of `prefect deploy`, which prefect.yaml names. It ends that command with the message and no traceback."""
    try:
        check_lasting(file=file, runs=runs, **others)
    except InputError as error:
        raise SystemExit(f"Error: {error}") from None
    return {}
