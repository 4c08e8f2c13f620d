"""One output stream, whatever is at its far end: a terminal, a log in any encoding, or a closed pipe."""

import os
import re
import unicodedata
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import TextIO

from rich.cells import cell_len
from rich.console import Console
from rich.text import Text

LOG_WIDTH = 80

# Besides the control characters, those that reorder a line, which could make one figure read as another.
_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")
_IN_ASCII = {
    "─": "-", "│": "|", "└": "+", "┤": "+", "█": "#", "•": "-", "·": ".", "…": "...",
    "–": "-", "—": "-", "−": "-", "±": "+/-", "×": "x", "≈": "~", "≤": "<=", "≥": ">=", "→": "->",
    "‰": " per mille", "€": "EUR", "‘": "'", "’": "'", "“": '"', "”": '"',
}  # fmt: skip


def visible(text: str) -> str:
    """Spell out the characters that a terminal or a page would act on instead of showing."""
    return _CONTROL.sub(lambda found: found[0].encode("unicode_escape").decode(), text)


def wrap(text: str, width: int, first: str = "", rest: str = "") -> list[str]:
    """Break at spaces only, so that a figure, a date or a path stays whole."""
    lines, start, line = [], first, ""
    for space, word in re.findall("( *)([^ ]+)", text):
        if line and cell_len(start + line + space + word) > width:
            lines.append(start + line)
            start, line = rest, word
        else:
            line += space + word
    return [*lines, start + line]


class _Console(Console):
    def on_broken_pipe(self) -> None:
        """The reader has seen enough, as `head` does. That is no fault, so the exit code stands."""
        self.discard()

    def discard(self) -> None:
        """Drop what waits to be written, which would fail again as Python exits and change its code."""
        self.quiet = True
        os.dup2(os.open(os.devnull, os.O_WRONLY), self.file.fileno())


class Screen:
    """Prints lines as they are given: never as markup, never cut, and in colour only on a terminal."""

    def __init__(self, stream: TextIO | None) -> None:
        terminal = stream is not None and stream.isatty()
        self._console = _Console(file=stream, force_terminal=terminal, soft_wrap=True, quiet=stream is None)
        self._terminal = terminal
        self.width = self._console.width if terminal else LOG_WIDTH

    def plain(self, text: str) -> str:
        """The text as it can be shown here. Call this before measuring it."""
        text = visible(text)
        return text if text.isascii() else "".join(map(self._encodable, text))

    def lines(self, lines: Iterable[Text]) -> None:
        with self._writing():
            self._console.print(Text("\n").join(lines))

    def verbatim(self, text: str) -> None:
        with self._writing():
            self._console.out(text, highlight=False, end="")

    def notice(self, label: str, message: str, style: str) -> None:
        """Print `label: message`. In a log, each line of the message stays one line, for `grep`."""
        lines = [self.plain(line) for line in f"{label}: {message}".rstrip().split("\n")]
        if self._terminal:
            lines = [part for line in lines for part in wrap(line, self.width, rest="  ")]
        text = Text("\n".join(lines))
        text.stylize(style, 0, len(label) + 1)
        self.lines([text])

    @contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            yield
        except OSError:
            self._console.discard()
            raise

    def _encodable(self, character: str) -> str:
        try:
            character.encode(self._console.encoding)
        except UnicodeEncodeError:
            unaccented = unicodedata.normalize("NFKD", character).encode("ascii", "ignore").decode()
            return _IN_ASCII.get(character) or unaccented or character.encode("unicode_escape").decode()
        return character
