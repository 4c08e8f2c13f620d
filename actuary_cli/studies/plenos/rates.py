"""The reinsurer's rates under `plenos`."""

import polars as pl

from actuary_cli.basis.lookup import stored_as
from actuary_cli.contracts.book import Book
from actuary_cli.errors import InputError
from actuary_cli.inputs.configuration.schema.lookups import headers_in
from actuary_cli.inputs.configuration.schema.plenos import PlenosSetting
from actuary_cli.inputs.files import Files
from actuary_cli.inputs.loaders.lookups import Lookups, examples
from actuary_cli.inputs.wording import listed
from actuary_cli.reinsurance.risk_premium import RiskPremium


def reinsurers_rates(setting: PlenosSetting, book: Book | None, files: Files) -> RiskPremium:
    """Without a book, the tables are only read."""
    headers = list(headers_in([setting]))
    nobody = pl.DataFrame(schema=dict.fromkeys(["id", "line", *map(stored_as, headers)], pl.String))
    lookups = (
        Lookups(examples(book.policies, headers), book.source, files) if book else Lookups(nobody, "", files)
    )
    if book:
        riders = sorted({rider.name for product in book.products.values() for rider in product.riders})
        for name in sorted(setting.rider_rates.keys() - riders):
            mend = f"the riders are {listed(riders)}" if riders else "remove it"
            raise InputError(f"no policy has such a rider; {mend}", key=f"plenos.rider_rates.{name}")
    return RiskPremium(
        lookups.rates(setting.reinsurance_rate, "plenos.reinsurance_rate"),
        rider_rates=tuple(
            (name, lookups.rates(each, f"plenos.rider_rates.{name}"))
            for name, each in setting.rider_rates.items()
        ),
    )
