"""Run the benchmarks of some topics, or of all, and print them as a Markdown table."""

import argparse
import importlib
import sys
import tempfile
from pathlib import Path

from actuary_cli.cli.entry import one_thread_for_linear_algebra

TOPICS = (
    "engines",
    "sweeps",
    "solvency",
    "scale",
    "quarter",
    "parsing",
    "plenos",
    "groups",
    "pool",
    "fitting",
    "startup",
    "peers",
    "lifelib",
)


def main() -> int:
    parser = argparse.ArgumentParser(prog="scripts/benchmark", description=__doc__)
    parser.add_argument("topics", nargs="*", metavar="TOPIC", help=f"any of {', '.join(TOPICS)}")
    topics = parser.parse_args().topics or TOPICS
    if unknown := set(topics) - set(TOPICS):
        parser.error(f"no such topic: {', '.join(sorted(unknown))}")
    one_thread_for_linear_algebra()
    print("| Work | Ours | Baseline | Ratio | Target | |\n|---|--:|--:|--:|--:|---|")
    missed = False
    for topic in topics:
        with tempfile.TemporaryDirectory() as scratch:
            for found in importlib.import_module(f"{__package__}.{topic}").run(Path(scratch)):
                met = found.ratio <= found.target
                missed |= not met
                sides = (
                    f"{float(f'{side:.3g}'):,.12g} {found.unit}".strip()
                    for side in (found.ours, found.baseline)
                )
                cells = (
                    found.name,
                    *sides,
                    f"{found.ratio:.3g}",
                    f"{found.target:.3g}",
                    "met" if met else "**missed**",
                )
                print(f"| {' | '.join(cells)} |", flush=True)
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
