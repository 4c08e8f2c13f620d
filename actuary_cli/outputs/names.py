"""Names from a user's data, such as a reinsurer's, made fit for a file or a sheet."""

import re
from collections.abc import Iterable
from itertools import count

LONGEST_SHEET_NAME = 31
LONGEST_FILE_STEM = 60  # at four bytes a character, still within a file system's 255
_NOT_IN_A_NAME = re.compile(r'[\x00-\x1f\x7f\ud800-\udfff/\\:*?"<>|\[\]]')
_WINDOWS_DEVICE = re.compile(r"^(?=(con|prn|aux|nul|com\d|lpt\d)(\.|$))", re.IGNORECASE)


def workbook_names(wanted: Iterable[str], taken: Iterable[str]) -> list[str]:
    """Plain file names that end in `.xlsx`, and differ from each other and from those `taken`."""
    stems = (_WINDOWS_DEVICE.sub("_", _cleaned(name.removesuffix(".xlsx"))) for name in wanted)
    used = (name.removesuffix(".xlsx") for name in taken)
    return [f"{stem}.xlsx" for stem in _distinct(stems, used, LONGEST_FILE_STEM)]


def sheet_names(wanted: Iterable[str], taken: Iterable[str]) -> list[str]:
    return _distinct(map(_cleaned, wanted), taken, LONGEST_SHEET_NAME)


def _cleaned(name: str) -> str:
    return _NOT_IN_A_NAME.sub("_", name).lstrip(". '").rstrip(" '") or "_"


def _distinct(names: Iterable[str], taken: Iterable[str], longest: int) -> list[str]:
    """Number the repeats. Excel, Windows and macOS all ignore case."""
    used, distinct = {name.casefold() for name in taken}, []
    for name in names:
        endings = (f" ({number})" if number > 1 else "" for number in count(1))
        choices = (name[: longest - len(ending)].rstrip(" '") + ending for ending in endings)
        distinct.append(next(choice for choice in choices if choice.casefold() not in used))
        used.add(distinct[-1].casefold())
    return distinct
