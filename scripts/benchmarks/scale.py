"""The example portfolio at 1,000,000 policies, against 100,000."""

from pathlib import Path

from scripts.synthetic import synthetic_book

from .harness import Measurement, actuary

CONFIGS = Path(__file__).parents[2] / "configs"
TREATY = ("-t", CONFIGS / "treaty.yaml")
MEGABYTES = 1500
COMMANDS = {
    "price": ("price", *TREATY),
    "simulate-scr, exact": ("simulate-scr", "--set", "treaties=[{kind: surplus, retention: 100000}]"),
    "simulate-scr, simulated": ("simulate-scr", *TREATY),
    "simulate-scr, run-off": ("simulate-scr", *TREATY, "--measure", "run-off"),
    "sensitivity, 3 points": ("sensitivity", *TREATY, "--vary", "treaties.0.retention=100000,200000,300000"),
    "plenos": ("plenos", "--set", "plenos.reinsurance_rate=pasem2020-rel-1"),
}


def run(scratch: Path) -> list[Measurement]:
    books = [scratch / "large.csv", scratch / "small.csv"]
    for path, policies in zip(books, (1_000_000, 100_000), strict=True):
        synthetic_book(policies).write_csv(path)
    found = []
    for name, (command, *options) in COMMANDS.items():
        large, small = (
            actuary(
                command,
                CONFIGS / "portfolio.yaml",
                *options,
                "--set",
                f"policies={book}",
                "--out",
                scratch / "out",
            )
            for book in books
        )
        found += [
            Measurement(
                f"`{name}`: 1,000,000 policies against 100,000 (wall time)", large.wall, small.wall, 12
            ),
            Measurement(
                f"`{name}`: peak memory at 1,000,000, against its limit", large.megabytes, MEGABYTES, 1, "MB"
            ),
        ]
    return found
