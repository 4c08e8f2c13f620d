"""Why a policy moves from one state to another. Shocks, treaties and risks select transitions by cause."""

from enum import StrEnum


class Cause(StrEnum):
    DEATH = "death"
    """Of the first or only life."""
    SECOND_DEATH = "death of the second life"
    ACCIDENT = "accident"
    """Stands beside DEATH, where an accidental-death rider pays."""
    INCEPTION = "inception"
    """Into a claiming state, or a worse one."""
    RECOVERY = "recovery"
    LAPSE = "lapse"


DEATHS = frozenset({Cause.DEATH, Cause.SECOND_DEATH})
