"""Pieces of messages, and the loose comparison of names."""

import difflib
import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence

FAULTS_SHOWN = 8
NAMES_SHOWN = 14
CHOICES_SHOWN = 60


def folded(name: str) -> str:
    """A name without its case, accents, spacing or punctuation."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKD", name).casefold())


def listed(names: Iterable[object], most: int = NAMES_SHOWN) -> str:
    words = [str(name) for name in names]
    more = f" and {len(words) - most:,} more" if len(words) > most else ""
    return ", ".join(words[:most]) + more


def nearest(word: str, known: Iterable[str], likeness: float = 0.65) -> list[str]:
    names = {name.casefold(): name for name in known}
    return [names[name] for name in difflib.get_close_matches(word[:80].casefold(), names, 3, likeness)]


def suggestion(word: str, known: Iterable[str]) -> str:
    """Name the known words nearest to a wrong one, or all of them if none is near."""
    names = list(known)
    near = nearest(word, names)
    return f"did you mean {' or '.join(near)}?" if near else f"choose from {listed(names, CHOICES_SHOWN)}"


def quoted(value: object) -> str:
    """Show a value on one short line, with no character that a terminal would act on."""
    text = repr(str(value)) if isinstance(value, str) else str(value)
    return text if len(text) <= 60 else text[:56] + " ..."


def first_few(faults: Sequence[str], more: int, what: str) -> str:
    """A line for each fault, then a count of the `more` that there are."""
    return "\n".join([*faults, f"... and {more:,} more {what}"] if more else faults)


def row_facts(
    kept: int, how: str, left_out: Mapping[str, int], ignored: Sequence[str]
) -> list[tuple[str, str]]:
    """For a summary: the rows `kept` and `how`, those left out by reason, and the columns ignored."""
    unused, reasons = sum(left_out.values()), ", ".join(f"{count:,} {why}" for why, count in left_out.items())
    others = f"{unused:,} left out ({reasons})" if reasons else "none left out"
    facts = [("Rows", f"{kept + unused:,} read, {others}, {kept:,} {how}")]
    return facts + ([("Columns ignored", listed(ignored))] if ignored else [])
