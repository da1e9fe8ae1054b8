"""The instructions of several routines, which share their registers, in the form that the interpreter reads."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from .registers import FIRST_FREE, SUM, UNIT

# While a routine is recorded its own results have these numbers, and no register yet.
FIRST_OUTPUT, FIRST_TEMPORARY = 10**8, 2 * 10**8

Terms = Mapping[tuple[int, int], float]  # for each pair of registers, the factor of their product


@dataclass(frozen=True)
class Instruction:
    """A SUM has `terms`. Any other operation has `operands`, which are registers, or else plain `numbers`."""

    operation: int
    target: int
    operands: tuple[int, ...] = ()
    numbers: tuple[int, ...] = ()
    terms: Terms = field(default_factory=dict)

    @property
    def reads(self) -> set[int]:
        return {*self.operands, *(register for pair in self.terms for register in pair)}


@dataclass
class Assembly:
    """A row of `instructions` is (operation, register, is output, a, b, c, d).

    A SUM adds the products `pairs[a:b]` and the single registers `pairs[b:c]`, each times its `factors` entry. An
    output's register is counted from where the caller says.
    """

    registers: int = FIRST_FREE
    instructions: list[tuple[int, ...]] = field(default_factory=list)
    pairs: list[tuple[int, int]] = field(default_factory=list)
    factors: list[float] = field(default_factory=list)
    temporaries: list[int] = field(default_factory=list)

    def allocate(self, count: int = 1) -> int:
        self.registers += count
        return self.registers - count

    def add(self, routine: Sequence[Instruction]) -> tuple[int, int]:
        """Append what is needed of a routine, and return the range of its instructions.

        A temporary's register is used again after its last reading, which keeps the registers in the fastest cache.
        """
        start, needed = len(self.instructions), _without_unread(routine)
        last_reading = {register: place for place, step in enumerate(needed) for register in step.reads}
        free = self.temporaries[::-1]
        placed: dict[int, int] = {}
        for place, step in enumerate(needed):
            free += [placed[one] for one in sorted(step.reads) if one in placed and last_reading[one] == place]
            if step.target >= FIRST_TEMPORARY:
                placed[step.target] = free.pop() if free else self._new_temporary()
            self._encode(step, placed)
        return start, len(self.instructions)

    def _new_temporary(self) -> int:
        self.temporaries.append(self.allocate())
        return self.temporaries[-1]

    def _encode(self, step: Instruction, placed: Mapping[int, int]) -> None:
        is_output = FIRST_OUTPUT <= step.target < FIRST_TEMPORARY
        target = step.target - FIRST_OUTPUT if is_output else placed.get(step.target, step.target)
        arguments = [*(placed.get(register, register) for register in step.operands), *step.numbers]
        if step.operation == SUM:
            products = [pair for pair in step.terms if pair[1] != UNIT]
            pairs = products + [pair for pair in step.terms if pair[1] == UNIT]
            arguments = [len(self.pairs), len(self.pairs) + len(products), len(self.pairs) + len(pairs)]
            self.pairs += [(placed.get(left, left), placed.get(right, right)) for left, right in pairs]
            self.factors += [step.terms[pair] for pair in pairs]
        self.instructions.append((step.operation, target, is_output, *arguments, *[0] * (4 - len(arguments))))


def _without_unread(routine: Sequence[Instruction]) -> list[Instruction]:
    read: set[int] = set()
    kept = []
    for step in reversed(routine):
        if step.target < FIRST_TEMPORARY or step.target in read:
            kept.append(step)
            read |= step.reads
    return kept[::-1]
