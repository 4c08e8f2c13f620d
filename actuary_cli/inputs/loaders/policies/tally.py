"""What became of the rows of a policy file."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from actuary_cli.inputs.wording import row_facts


@dataclass(frozen=True)
class RowTally:
    """Every row that was read is either left out, for a reason, or valued."""

    left_out: Mapping[str, int]
    valued: int
    new_business: int
    """Those of the valued that have no time in force."""
    ignored: Sequence[str] = ()
    """The headers of the columns that nothing uses."""

    def facts(self) -> list[tuple[str, str]]:
        """Labels and texts for a summary.

        >>> RowTally({"expired": 2}, 8, 1).facts()
        [('Rows', '10 read, 2 left out (2 expired), 8 valued, of which 1 taken as new business')]
        """
        how = f"valued, of which {self.new_business:,} taken as new business"
        return row_facts(self.valued, how, self.left_out, self.ignored)
