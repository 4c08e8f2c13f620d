"""The groups of a surplus treaty: their limits and their shares."""

import math
from dataclasses import dataclass

import numpy as np

from actuary_cli.arrays import Floats, Ints
from actuary_cli.errors import InputError
from actuary_cli.reinsurance.retention import ROUND_OFF, Split, band_of

MOST_GROUPS = 1000

# A deviation copied from a table is rounded, and should still give the count that it came from.
DEVIATION_ROUND_OFF = 1e-6


@dataclass(frozen=True)
class GroupDesign:
    """`count` groups (n) over `lines` lines (N), starting `tolerance` (h) above the retention P.

    The limits are C(i) = P·(1 + h)·r^(i−1) with r = ((N + 1) / (1 + h))^(1/n). Group i holds the sums in
    (C(i), C(i+1)] and keeps the share b(i) = 2P / (C(i) + C(i+1)), so that its middle sum keeps exactly P.
    Group 0 holds the sums up to C(1), which are not ceded.
    """

    lines: float
    tolerance: float
    count: int

    @classmethod
    def of(
        cls, lines: float, tolerance: float, count: int | None = None, max_deviation: float | None = None
    ) -> "GroupDesign":
        """Design from a number of groups, or with the fewest groups that keep within `max_deviation`."""
        _check_span(lines, tolerance)
        if count is None and max_deviation is not None:
            count = _fewest_groups((lines + 1) / (1 + tolerance), max_deviation)
        elif count is None or max_deviation is not None:
            raise InputError("Give either the count of groups or their max_deviation, and not both.")
        if not 1 <= count <= MOST_GROUPS:
            raise InputError(f"The count of groups is {count}. Give a number from 1 to {MOST_GROUPS:,}.")
        design = cls(lines, tolerance, count)
        design._check_first_share()
        return design

    @property
    def ratio(self) -> float:
        """r: each limit over the one before it."""
        return math.pow((self.lines + 1) / (1 + self.tolerance), 1 / self.count)

    @property
    def max_deviation(self) -> float:
        """d: the most by which a grouped risk's retained sum misses the retention, as a share of it."""
        return (self.ratio - 1) / (self.ratio + 1)

    @property
    def multiples(self) -> Floats:
        """The upper limits of groups 0 to n, in retentions."""
        multiples = (1 + self.tolerance) * self.ratio ** np.arange(self.count + 1.0)
        multiples[-1] = self.lines + 1
        return multiples

    @property
    def retained_shares(self) -> Floats:
        """b(i) for groups 0 to n."""
        return np.append(1.0, np.minimum(2 / (self.multiples[:-1] * (1 + self.ratio)), 1))

    @property
    def ceded_shares(self) -> Floats:
        """1 − b(i) for groups 0 to n."""
        return 1 - self.retained_shares

    def group_of(self, sums: Floats, retention: Floats | float) -> Ints:
        """The group of each sum. A sum on a limit is in the lower group; one above them all, in the last."""
        return band_of(sums / retention, self.multiples[:-1])

    def split(self, sums: Floats, retention: Floats | float) -> Split:
        """Share each sum as its group does, up to the last limit. The rest needs facultative cover."""
        return self.split_in(self.group_of(sums, retention), sums, retention)

    def split_in(self, groups: Ints, sums: Floats, retention: Floats | float) -> Split:
        """`split`, for sums whose groups are already known."""
        capacity = (self.lines + 1) * retention
        covered = np.where(sums > capacity * (1 + ROUND_OFF), capacity, sums)
        ceded = covered * self.ceded_shares.take(groups)
        return Split(covered - ceded, ceded, sums - covered)

    def _check_first_share(self) -> None:
        first = 2 / ((1 + self.tolerance) * (1 + self.ratio))
        if first > 1 + ROUND_OFF:
            raise InputError(
                f"With a tolerance of {self.tolerance:g} and {self.count} groups, group 1 would keep "
                f"{first:.2%} of each sum and cede a negative share. Raise the tolerance (0 or more always "
                "works) or use fewer groups."
            )


def _check_span(lines: float, tolerance: float) -> None:
    if not 0 < lines < math.inf:
        raise InputError(f"Groups need a last limit, but lines is {lines:g}. Give a number above 0.")
    if tolerance <= -1:
        raise InputError(
            f"A tolerance of {tolerance:g} puts the first limit at or below 0. Give a share such as 10%."
        )
    if not tolerance < lines:
        raise InputError(
            f"A tolerance of {tolerance:g} puts the first limit at or above the last, so {lines:g} lines "
            "leave nothing to group. Give a tolerance below the number of lines, such as 10%."
        )


def _fewest_groups(span: float, max_deviation: float) -> int:
    """The least n with d ≤ `max_deviation`, from ln r = 2·artanh d and n·ln r = ln `span`."""
    if not 0 < max_deviation < 1:
        raise InputError(
            f"The max_deviation is {max_deviation:g}. Give a share between 0 and 1, such as 15%."
        )
    needed = math.log(span) / (2 * math.atanh(max_deviation) * (1 + DEVIATION_ROUND_OFF))
    if needed > MOST_GROUPS:
        raise InputError(
            f"A max_deviation of {max_deviation:g} needs more than {MOST_GROUPS:,} groups. Allow a larger "
            "one, or leave out `groups` for an exact surplus treaty."
        )
    return math.ceil(needed)
