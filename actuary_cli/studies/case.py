"""A book with its reinsurance, loaded and checked: where `price` and the capital commands start."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

from actuary_cli.capital.assessment import Assessment
from actuary_cli.capital.portfolio import Portfolio
from actuary_cli.capital.risks import Risks
from actuary_cli.capital.standard_formula.parameters import Regulation
from actuary_cli.contracts.book import Book
from actuary_cli.inputs.configuration.document import Document
from actuary_cli.inputs.configuration.schema.configuration import Configuration
from actuary_cli.inputs.files import Files
from actuary_cli.inputs.loaders.book import Needs, load_book
from actuary_cli.inputs.loaders.regulation import load_counterparties, load_regulation
from actuary_cli.inputs.loaders.systematic_risks import load_risks
from actuary_cli.inputs.loaders.treaties import load_programme
from actuary_cli.notes import Notes
from actuary_cli.outputs.summary import counted
from actuary_cli.reinsurance.counterparties import Counterparties
from actuary_cli.reinsurance.programme import Programme
from actuary_cli.stochastic.blocks import Workers


@dataclass(frozen=True, eq=False)
class Case:
    book: Book
    programme: Programme
    risks: Risks
    counterparties: Counterparties | None
    regulation: Regulation

    @classmethod
    def load(
        cls, document: Document, files: Files, needs: Needs | None = None, quoting: Collection[str] = ()
    ) -> "Case":
        """`quoting` has the reinsurers of the other programmes that this one is compared with."""
        configuration = document.configuration
        with document.locating():
            return cls.of(load_book(configuration, files, needs), configuration, files, quoting)

    @classmethod
    def of(
        cls, book: Book, configuration: Configuration, files: Files, quoting: Collection[str] = ()
    ) -> "Case":
        counterparties = load_counterparties(configuration, files.notes, quoting)
        programme, risks = load_programme(configuration, book, files), load_risks(configuration, files)
        return cls(book, programme, risks, counterparties, load_regulation(configuration))

    def assessment(self, workers: Workers, notes: Notes, cases: Sequence["Case"] = ()) -> Assessment:
        """Of its own programme, or of those of some cases on the same book."""
        programmes = [case.programme for case in cases or [self]]
        counterparties = [case.counterparties for case in cases or [self]]
        return Assessment(Portfolio(self.book, programmes, self.risks, workers, notes, counterparties))

    def facts(self) -> list[tuple[str, str]]:
        book = self.book
        size = f"{counted(book.count.sum(), 'policy', 'policies')} on {counted(book.lives, 'life', 'lives')}"
        return [
            ("Book", size),
            *book.facts,
            *(("Treaty", f"{t.name}: {t.describe()}") for t in self.programme.treaties),
        ]
