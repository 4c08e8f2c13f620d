"""Warnings of unused columns that look as if they would change the answer, by header or by values."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass

import polars as pl

from actuary_cli.inputs.configuration.schema.statuses import STATUSES
from actuary_cli.inputs.loaders.policies import topics
from actuary_cli.inputs.loaders.policies.amounts import FREQUENCIES
from actuary_cli.inputs.loaders.policies.topics import MAPPED
from actuary_cli.inputs.tabular.columns import names
from actuary_cli.inputs.tabular.raw import NOTHING
from actuary_cli.inputs.tabular.sheet import Sheet, UnusedColumn
from actuary_cli.inputs.tabular.units import mentions
from actuary_cli.inputs.wording import folded, listed, quoted
from actuary_cli.notes import Notes

# Cells that say that the column's subject does not apply to the row.
NEUTRAL = (
    r"(?i)^(?:[€$£]?\s*0+(?:[.,]0+)?\s*(?:[€$£%‰]|eur)?|no?|false|none|ninguno|ninguna|standard|normal|ns"
    r"|single|individual|non|nein|nr|nichtraucher"
    r"|non?[- ]?(?:smoker|fumador|fumadora|fumeur)|9999.*|.*9999|0000.*|.*0000-00|00/00/0+)$"
)
YES, NO = r"(?i)^(?:y|yes|s|s[ií]|o|oui|j|ja|t|true|1|x)$", r"(?i)^(?:n|no|non|nein|f|false|0)$"
WHOLE_SHARE = r"^(?:1|100)(?:[.,]0+)?\s*%?$"
DATE = (
    r"^(?:(?:19|20)\d\d[-/.]\d\d?[-/.]\d\d?|\d\d?[-/. ](?:\d\d?|[A-Za-z]{3})[-/. ](?:19|20)?\d\d)(?:[ T].*)?$"
)
COMPACT_DATE = r"^(?:19|20)\d\d(?:0[1-9]|1[0-2])(?:0[1-9]|[12]\d|3[01])$"
YEAR = r"^(?:19[5-9]|20[0-4])\d$"
IDENTITY_NUMBER = r"(?i)^(?:\d{8}-?[A-Z]|[XYZ]-?\d{7}-?[A-Z]|\d{3}-\d\d-\d{4})$"
CURRENCY_CODES = names(
    "eur, euro, euros, usd, dolar, dolares, dollar, dollars, gbp, chf, jpy, cad, aud, nzd, sek, nok, dkk, "
    "pln, czk, huf, ron, mxn, brl, ars, clp, clf, cop, pen, uyu, cny, hkd, sgd, inr, zar"
)
SMOKING = ("smoker", "nonsmoker", "fumador", "fumadora", "nofumador", "nofumadora")
MOST = 0.8


@dataclass(frozen=True)
class Finding:
    rows: int
    what: str
    advice: str
    column: str = ""


@dataclass(frozen=True)
class Scrutiny:
    """Judges the columns of one file against the rows that are valued."""

    sheet: Sheet
    valued: pl.DataFrame
    """Has `line`, and our own columns as far as they are known."""
    key: str
    dismissed: Collection[str] = ()
    """Our columns that the user has set to null, so that nothing is to be offered for them."""
    life_policies: bool = True
    """False for a file of risks in any line of business, where far fewer subjects matter."""

    def warn(self, columns: Iterable[UnusedColumn], notes: Notes) -> None:
        for column in columns:
            # The reader has already spoken of a header that looks like a misspelling.
            ignored = f"{self.sheet.name}: column {quoted(column.header)} is ignored"
            if any(text.startswith(ignored) for text in notes.warnings):
                continue
            if (found := self._finding(column)) and found.rows and found.column not in self.dismissed:
                advice = found.advice.format(header=column.header, key=self.key, column=found.column)
                notes.warn(
                    f"{ignored}, but it looks like {found.what} ({found.rows:,} of {self.valued.height:,} "
                    f"rows). {advice} To dismiss it, set {self.key}.ignore: [{column.header}]."
                )

    def _finding(self, column: UnusedColumn) -> Finding | None:
        if mentions(column.header, topics.HARMLESS) and not mentions(column.header, topics.NEVER_HARMLESS):
            return None
        if is_identity(column):
            return self._repeated_person(column)
        judges = [self._currencies, self._exits, self._flag, self._by_topic]
        if self.life_policies:
            judges += [self._by_words, self._start]
            judges += [self._repeated_person] if mentions(column.header, topics.CUSTOMER) else []
        return next(filter(None, (judge(column) for judge in judges)), None)

    def _has(self, *names: str) -> bool:
        return any(name in self.valued.columns and self.valued[name].count() for name in names)

    def _values(self, column: UnusedColumn) -> pl.Series:
        values = column.values()
        if self.valued.height < len(values):
            values = values.filter(self.sheet.frame["line"].is_in(self.valued["line"].implode()))
        return values.set(values.is_in(NOTHING), None)

    def _repeated_person(self, column: UnusedColumn) -> Finding | None:
        """The values are personal data, and are never quoted."""
        if "life_id" in self.sheet.headers or mentions(column.header, topics.SECOND_PERSON):
            return None
        person = self._values(column).str.replace_all(r"[ .-]", "").str.to_uppercase().alias("person")
        repeated = person.str.contains("[^0]").fill_null(False) & person.hash().is_duplicated()
        if mentions(column.header, topics.CUSTOMER) and repeated.any():
            # One customer may insure several people, and "Customer type" names nobody.
            born = self.valued.get_column("birth_year", default=person).fill_null(
                self.valued.get_column("age", default=person)
            )
            rows = pl.DataFrame([person, born.alias("born")]).filter(repeated)
            alike = rows.select((pl.col("born").n_unique().over("person") == 1).mean()).item()
            if alike < MOST or not _most(column.sample, r"\d"):
                return None
        return Finding(
            int(repeated.sum()),
            "life_id, since its values repeat; each policy is taken as a separate life",
            MAPPED,
            "life_id",
        )

    def _currencies(self, column: UnusedColumn) -> Finding | None:
        named = mentions(column.header, topics.CURRENCY) or _most(column.sample, "^[€$£¥]$")
        if not named and not _most_words(column, CURRENCY_CODES):
            return None
        counts = (
            self._values(column)
            .drop_nulls()
            .str.to_uppercase()
            .replace(["€", "EURO", "EUROS"], "EUR")
            .value_counts(name="rows held")
        )
        codes, rows = counts.sort("rows held", counts.columns[0], descending=True).get_columns()
        return Finding(
            int(rows[1:].sum()),
            f"a currency, and amounts in {listed(codes, 6)} are added up as one",
            "Convert them, or value each currency apart with {key}.where.",
        )

    def _exits(self, column: UnusedColumn) -> Finding | None:
        if "status" in self.sheet.headers or not _most_words(column, STATUSES):
            return None
        values = self._values(column)
        gone = [
            text
            for text in values.unique().drop_nulls().sort()
            if STATUSES.get(folded(text), "in-force") != "in-force"
        ]
        if not gone and not all(folded(text) in STATUSES for text in values.unique().drop_nulls()):
            return None
        what = f"a status, and holds {listed(map(quoted, gone), 4)}"
        advice = MAPPED if self.life_policies else "Choose the rows with {key}.where."
        return Finding(int(values.is_in(gone).sum()) if gone else 0, what, advice, "status")

    def _flag(self, column: UnusedColumn) -> Finding | None:
        """A column that answers "in force?" with yes or no."""
        if not mentions(column.header, topics.IN_FORCE) or not _most(column.sample, f"{YES}|{NO}"):
            return None
        rows = int(self._values(column).str.contains(NO).sum())
        return Finding(rows, "a status, and says no", "Choose the rows with {key}.where.")

    def _by_topic(self, column: UnusedColumn) -> Finding | None:
        topic = next((topic for topic in topics.TOPICS if mentions(column.header, topic.pattern)), None)
        if topic is None or not (self.life_policies or topic.any_business):
            return None
        values = pl.Series(dtype=pl.String)
        if not self._has(*topic.unless) and not self.sheet.headers.keys() & set(topic.columns):
            values = self._values(column).drop_nulls()
        if topic.figures and not _most(values.head(1000), r"^\W*\d"):
            return Finding(0, "", "")
        if not topic.dates and _most(values.head(1000), DATE):
            return Finding(0, "", "")
        telling = ~values.str.contains(NEUTRAL)
        if topic.one_is_neutral:
            telling &= ~values.str.contains(WHOLE_SHARE)
        if topic.varies and len(values) == self.valued.height and values.n_unique() == 1:
            return Finding(0, "", "")
        return Finding(
            int(telling.sum()), topic.what, topic.advice, topic.columns[0] if topic.columns else ""
        )

    def _by_words(self, column: UnusedColumn) -> Finding | None:
        if _most_words(column, SMOKING):
            rows = (~self._values(column).str.contains(NEUTRAL)).sum()
            return Finding(int(rows), "smoking status", topics.ASSUMPTION)
        joint = r"(?i)^(?:joint(?: life)?|(?:dos|2) cabezas)$"
        if not self._has("age_2") and column.sample.str.contains(joint).any():
            rows = self._values(column).str.contains(joint).sum()
            return Finding(int(rows), "a second insured", topics.SECOND_LIFE)
        if "frequency" not in self.sheet.headers and _most_words(
            column, [word for word in FREQUENCIES if len(word) > 1]
        ):
            return Finding(self._values(column).count(), "a payment mode", MAPPED, "frequency")
        return None

    def _start(self, column: UnusedColumn) -> Finding | None:
        """Where no policy has a time in force, any column of dates may be the one that we have missed."""
        if "start_unknown" not in self.valued.columns or not self.valued["start_unknown"].all():
            return None
        if mentions(column.header, r"birth\w*|born|dob|yob|nac\w*|naissance|geb\w*"):
            return None
        dates = _most(column.sample, f"{DATE}|{COMPACT_DATE}")
        years, named = _most(column.sample, YEAR), mentions(column.header, topics.START)
        # One year throughout is more likely that of the export.
        if not (
            dates or (years and column.sample.n_unique() > 1) or (named and _most(column.sample, r"^\d"))
        ):
            return None
        name = "issue_date" if dates else "issue_year" if years else "duration"
        rows = (~self._values(column).str.contains(NEUTRAL)).sum()
        advice = MAPPED + " A duration is 0 at issue." * (name == "duration")
        return Finding(
            int(rows), "the time in force, and every policy is taken as new business", advice, name
        )


def is_identity(column: UnusedColumn) -> bool:
    """Whether a column holds tax or identity numbers."""
    named = mentions(column.header, topics.IDENTITY) and not mentions(column.header, "tipo|type")
    return named or _most(column.sample, IDENTITY_NUMBER)


def _most(texts: pl.Series, pattern: str) -> bool:
    return bool(texts.count()) and int(texts.str.contains(pattern).sum()) >= MOST * texts.count()


def _most_words(column: UnusedColumn, words: Collection[str]) -> bool:
    texts = column.sample.drop_nulls()
    known = [text for text in texts.unique(maintain_order=True).head(30) if folded(text) in words]
    return bool(known) and int(texts.is_in(known).sum()) >= len(texts) / 2
