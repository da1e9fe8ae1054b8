"""What a task adds to the results."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

import numpy as np

from ...errors import InputError
from ...results.run import Blocks, Files, MethodText


@dataclass
class Findings:
    """Blocks of results.json, the warnings that go with them, and a sentence on the method behind each topic."""

    blocks: Blocks = field(default_factory=Blocks)
    warnings: list[str] = field(default_factory=list)
    methods: list[MethodText] = field(default_factory=list)

    def add(self, other: Findings) -> None:
        """Take in another task's findings. A block that has entries by name, such as `scenarios`, gets both's."""
        for name in other.blocks.model_fields_set:
            earlier, block = getattr(self.blocks, name), getattr(other.blocks, name)
            if isinstance(earlier, dict):
                block = earlier | block
            elif isinstance(earlier, Files):
                block = earlier.model_copy(update=block.to_dict())
            setattr(self.blocks, name, block)
        self.warnings += other.warnings
        self.methods += [method for method in other.methods if method not in self.methods]

    def describe(self, topic: str, text: str) -> None:
        """Say by which method the figures of a topic were found."""
        self.methods.append(MethodText(topic=topic, text=text))

    @contextmanager
    def optional(self, what: str) -> Iterator[None]:
        """For a figure that the run file did not ask for: its failure costs a warning, and not the run."""
        try:
            yield
        except (InputError, ArithmeticError, np.linalg.LinAlgError, MemoryError) as error:
            cause = InputError(error.problem, error.cure) if isinstance(error, InputError) else f"{error!r}."
            self.warnings.append(f"The results leave out {what}: {cause}")
