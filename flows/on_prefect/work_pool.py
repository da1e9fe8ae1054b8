"""A worker runs a flow in a temporary folder, and deletes that afterwards."""

from __future__ import annotations

from pathlib import Path

from thiele.errors import InputError


def check_lasting(**places: str | None) -> dict[str, str]:
    """Refuse a parameter that is not an absolute path. prefect.yaml has `prefect deploy` call this as a step."""
    for name, place in places.items():
        if not (place and Path(place).is_absolute()):
            stated = f"'{place}' is not an absolute path" if place else "it is not set"
            raise InputError(
                f"{stated}, so on a work pool it would lie in the worker's temporary folder, which is deleted",
                "Give an absolute path, as the workers see it.",
                place=f"the parameter `{name}`",
            )
    return {}
