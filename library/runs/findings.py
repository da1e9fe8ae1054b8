"""What a step adds to the results."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..errors import InputError


@dataclass
class Findings:
    """Blocks of results.json, the warnings that go with them, and a sentence on the method behind each topic."""

    blocks: dict[str, Any] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    methods: list[tuple[str, str]] = field(default_factory=list)

    def add(self, other: Findings) -> None:
        for name, block in other.blocks.items():
            self.blocks[name] = self.blocks[name] | block if name in self.blocks else block
        self.warnings += other.warnings
        self.methods += other.methods

    @contextmanager
    def optional(self, what: str) -> Iterator[None]:
        """For a figure that the run file did not ask for: its failure costs a warning, and not the run."""
        try:
            yield
        except (InputError, ArithmeticError, np.linalg.LinAlgError, MemoryError) as error:
            cause = InputError(error.problem, error.cure) if isinstance(error, InputError) else f"{error!r}."
            self.warnings.append(f"The results leave out {what}: {cause}")
