"""What became of the rows of a policy file."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from actuary_cli.inputs.wording import listed


@dataclass(frozen=True)
class RowTally:
    """Every row that was read is either left out, for a reason, or valued."""

    left_out: Mapping[str, int]
    valued: int
    new_business: int
    """Those of the valued that have no time in force."""
    ignored: Sequence[str] = ()
    """The headers of the columns that nothing uses."""

    @property
    def read(self) -> int:
        return self.valued + sum(self.left_out.values())

    def facts(self) -> list[tuple[str, str]]:
        """Labels and texts for a summary.

        >>> RowTally({"expired": 2}, 8, 1).facts()
        [('Rows', '10 read, 2 left out (2 expired), 8 valued, of which 1 taken as new business')]
        """
        reasons = ", ".join(f"{count:,} {reason}" for reason, count in self.left_out.items())
        left_out = f"{self.read - self.valued:,} left out ({reasons})" if reasons else "none left out"
        valued = f"{self.valued:,} valued, of which {self.new_business:,} taken as new business"
        facts = [("Rows", f"{self.read:,} read, {left_out}, {valued}")]
        return facts + ([("Columns ignored", listed(self.ignored))] if self.ignored else [])
