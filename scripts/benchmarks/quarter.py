"""The bank's quarter end: `accounts` against `price`, and `movement` against `simulate-scr`."""

import shutil
from pathlib import Path

from scripts.synthetic_bank import write_policies
from scripts.synthetic_quarter import write_quarter

from .books import ROOT
from .harness import MEGABYTES, Measurement, actuary


def run(scratch: Path) -> list[Measurement]:
    bank = shutil.copytree(ROOT / "configs/bank", scratch / "bank")
    march, june = bank / "portfolio.yaml", bank / "june.yaml"
    options = "-t", bank / "treaty.yaml", "--out", scratch / "out"
    write_quarter(1_000_000, bank)
    period = "--from", "2026-04-01", "--to", "2026-06-30", "--claims", bank / "synthetic-claims.csv"
    accounts, price = actuary("accounts", june, *period, *options), actuary("price", june, *options)
    write_policies(100_000, bank / "synthetic-policies.csv")
    write_quarter(100_000, bank)
    movement, capital = actuary("movement", march, june, *options), actuary("simulate-scr", june, *options)
    return [
        Measurement("`accounts` on 1,000,000 policies, against `price`", accounts.cpu, price.cpu, 1),
        Measurement("Its peak memory", accounts.megabytes, MEGABYTES, 1, "MB"),
        Measurement(
            "`movement` on 100,000 policies, against one `simulate-scr`", movement.cpu, capital.cpu, 10
        ),
    ]
