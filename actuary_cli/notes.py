"""What a run has to say besides its figures."""

from dataclasses import dataclass, field
from typing import Any


@dataclass
class Notes:
    """Collected as a run goes, then shown to the user and kept in `run.json`."""

    warnings: list[str] = field(default_factory=list)
    assumptions: list[str] = field(default_factory=list)
    inputs: dict[str, dict[str, Any]] = field(default_factory=dict)
    """For each file read: its `sha256`, and whatever was detected about it."""

    def warn(self, text: str) -> None:
        """Record something that the user should look at."""
        if text not in self.warnings:
            self.warnings.append(text)

    def assume(self, text: str) -> None:
        """Name an assumption or approximation behind the figures."""
        if text not in self.assumptions:
            self.assumptions.append(text)
