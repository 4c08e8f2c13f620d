"""A million policies: against the speed limit, dated against undated, and the bank's book against both."""

import shutil
import sys
from collections.abc import Iterator
from pathlib import Path

from .books import EXAMPLES, example
from .harness import MEGABYTES, Measurement, Usage, actuary, process

POLICIES = 1_000_000
SURPLUS = "--set", "treaties=[{kind: surplus, retention: 100000}]"
# No command can be faster than reading the policies and writing as much back.
SPEED_LIMIT = """
import sys, polars
policies = polars.read_csv(sys.argv[1])
policies.write_csv(sys.argv[2] + ".csv")
policies.write_parquet(sys.argv[2] + ".parquet")
"""
TIMES_THE_LIMIT = {"`price`": 5, "`simulate-scr`, one surplus": 6, "`simulate-scr`": 12}


def commands(book: str) -> dict[str, tuple[object, ...]]:
    treaty = "-t", EXAMPLES[book][0].with_name("treaty.yaml")
    return {
        "`price`": ("price", *treaty),
        "`simulate-scr`, one surplus": ("simulate-scr", *SURPLUS),
        "`simulate-scr`": ("simulate-scr", *treaty),
        "`simulate-scr`, run-off": ("simulate-scr", *treaty, "--measure", "run-off"),
        "`sensitivity`, 3 points": (
            "sensitivity",
            *treaty,
            "--vary",
            "treaties.0.retention=100000,200000,300000",
        ),
        "`plenos`": ("plenos", "--set", "plenos.reinsurance_rate=pasem2020-rel-1"),
    }


def run(scratch: Path) -> Iterator[Measurement]:
    def usage(book: str, name: str) -> Usage:
        command, *options = commands(book)[name]
        # Or each command would pay for checking the files that the one before it left.
        shutil.rmtree(scratch / "out", ignore_errors=True)
        return actuary(command, *example(scratch, book, POLICIES), *options, "--out", scratch / "out")

    policies = example(scratch, "released", POLICIES)[-1].removeprefix("policies=")
    limit = min(process(sys.executable, "-c", SPEED_LIMIT, policies, scratch / "copy").wall for _ in range(3))
    for name, target in TIMES_THE_LIMIT.items():
        yield Measurement(
            f"{name}: against the speed limit (wall time)", usage("released", name).wall, limit, target
        )
    for name in commands("dated"):
        dated, undated = usage("dated", name), usage("anniversaries", name)
        yield Measurement(f"{name}: dated against anniversaries (wall time)", dated.wall, undated.wall, 2)
        yield Measurement(f"{name}: peak memory of the dated run", dated.megabytes, MEGABYTES, 1, "MB")
        if name in ("`price`", "`simulate-scr`"):
            bank = usage("bank", name)
            yield Measurement(
                f"{name}: the bank against the dated book (wall time)", bank.wall, dated.wall, 2
            )
            yield Measurement(f"{name}: peak memory of the bank's run", bank.megabytes, MEGABYTES, 1, "MB")
