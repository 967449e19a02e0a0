"""Where a step says what it assumed, moved or left out."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Callable, Protocol

Progress = Callable[[float], None]
"""Told the share of the work that is done. It may raise to stop the run."""


def no_progress(share: float) -> None:
    """For a caller who does not follow the work."""


def part_of(progress: Progress | None, start: float, stop: float) -> Progress:
    """For a step that takes the whole work from one share to another."""
    return no_progress if progress is None else lambda share: progress(start + share * (stop - start))


class Log(Protocol):
    def note(self, text: str) -> None:
        """Something that was assumed or counted."""

    def warn(self, text: str) -> None:
        """Something that could make the result wrong."""


@dataclass
class Messages:
    """A log that keeps each text once, for the `notes` and `warnings` of a result."""

    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def warn(self, text: str) -> None:
        if text not in self.warnings:
            self.warnings.append(text)
