"""Pieces of messages, and the loose comparison of names."""

import difflib
import re
import unicodedata
from collections.abc import Iterable, Sequence

FAULTS_SHOWN = 8
NAMES_SHOWN = 14


def folded(name: str) -> str:
    """A name without its case, accents, spacing or punctuation."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKD", name).casefold())


def listed(names: Iterable[object]) -> str:
    words = [str(name) for name in names]
    more = f" and {len(words) - NAMES_SHOWN:,} more" if len(words) > NAMES_SHOWN else ""
    return ", ".join(words[:NAMES_SHOWN]) + more


def suggestion(word: str, known: Iterable[str]) -> str:
    """Name the known words nearest to a wrong one, or all of them if none is near."""
    names = {name.casefold(): name for name in known}
    near = difflib.get_close_matches(word[:80].casefold(), names, n=3, cutoff=0.65)
    if not near:
        return f"choose from {listed(names.values())}"
    return f"did you mean {' or '.join(names[name] for name in near)}?"


def quoted(value: object) -> str:
    """Show a value on one short line, with no character that a terminal would act on."""
    text = repr(str(value)) if isinstance(value, str) else str(value)
    return text if len(text) <= 60 else text[:56] + " ..."


def first_few(faults: Sequence[str], total: int, what: str) -> str:
    shown = list(faults[:FAULTS_SHOWN])
    if total > len(shown):
        shown.append(f"... and {total - len(shown):,} more {what} ({total:,} in all)")
    return "\n".join(shown)
