"""One book, written in random dialects, always reads back the same."""

import csv
import gzip
import io
import random
from datetime import date

import polars as pl
import pytest

HEADERS = [
    ["id", "Policy ID", "Nº Póliza"],
    ["product", "Producto", "PRODUCT NAME"],
    ["sex", "Gender", "Sexo"],
    ["birth_date", "Date of Birth", "Fecha de nacimiento"],
    ["issue_date", "Start date", "FECHA DE EFECTO"],
    ["term", "Term (years)", "Plazo"],
    ["sum_insured", "Sum Assured", "Capital asegurado (€)"],
    ["premium", "Annual premium", "Prima"],
    ["extra_mortality", "Extra mortality", "Sobremortalidad"],
]
BOOK = [
    ["007", "term", "male", date(1977, 2, 3), date(2022, 3, 1), 25, 53000.0, 1250.5, 0.5],
    ["Peña, 1", "endowment", "female", date(1968, 11, 24), date(2020, 10, 30), 10, 1102000.75, None, 0.0],
    ["a;b|c", "whole-life", "female", date(1990, 7, 15), date(2025, 11, 5), None, 2500.0, 45.0, 0.25],
]
COLUMNS = [
    "id",
    "product",
    "female",
    "age",
    "birth_year",
    "duration",
    "term",
    "sum_insured",
    "premium",
    "rating",
]
EXPECTED = [
    ("007", "term", False, 49, 1977, 4, 25, 53000.0, 1250.5, 1.5),
    ("Peña, 1", "endowment", True, 57, 1968, 5, 10, 1102000.75, None, 1.0),
    ("a;b|c", "whole-life", True, 35, 1990, 1, None, 2500.0, 45.0, 1.25),
]
WORDS = [
    {},
    {"male": "M", "female": "F", "term": "Term", "whole-life": "Whole Life"},
    {"male": "H", "female": "M", "term": "Temporal", "endowment": "Mixto", "whole-life": "Vida entera"},
    {"male": "Varón", "female": "MUJER"},
]


def as_texts(dice):
    decimal, thousands = dice.choice(
        [(".", ""), (".", ","), (",", ""), (",", "."), (",", "\xa0"), (".", "'")]
    )
    currency, words = dice.choice(["{}", "{} €", "${}", "EUR {}"]), dice.choice(WORDS)
    dates, percent = (
        dice.choice(["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%Y%m%d", None]),
        dice.random() < 0.5,
    )

    def number(value):
        return f"{value:,.2f}".translate({ord("."): decimal, ord(","): thousands})

    def day(value):
        return value.strftime(dates) if dates else str((value - date(1899, 12, 30)).days)

    return [
        [
            *(words.get(word, word) for word in row[:3]),
            *map(day, row[3:5]),
            str(row[5] or ""),
            *(currency.format(number(amount)) if amount else "" for amount in row[6:8]),
            number(row[8] * 100) + "%" if percent else number(row[8]),
        ]
        for row in BOOK
    ]


def laid_out(dice, rows):
    rows = [[dice.choice(names) for names in HEADERS], *rows]
    if dice.random() < 0.4:
        rows.append(["TOTAL", *[""] * 5, "1157501", "", ""])
    order = dice.sample(range(len(HEADERS)), len(HEADERS))
    margin = [""] * dice.randrange(2)
    rows = [[*margin, *(row[position] for position in order), *margin] for row in rows]
    rows.insert(dice.randrange(1, len(rows) + 1), dice.choice([[], [""] * len(rows[0])]))
    return dice.choice([[], [["Cartera en vigor, a 31/12/2025"], []]]) + rows


def as_text_file(dice, rows):
    delimiter, ending, text = dice.choice(",;\t|"), dice.choice(["\n", "\r\n", "\r"]), io.StringIO()
    if dice.random() < 0.2:
        text.write(f"sep={delimiter}{ending}")
    quoting = dice.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
    csv.writer(text, delimiter=delimiter, lineterminator=ending, quoting=quoting).writerows(rows)
    data = text.getvalue().encode(dice.choice(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"]))
    return gzip.compress(data) if dice.random() < 0.2 else data


@pytest.mark.parametrize("seed", range(40))
def test_every_dialect_gives_the_same_book(desk, seed):
    dice = random.Random(seed)
    rows = dice.choice([as_texts(dice), BOOK]) if seed % 5 == 0 else as_texts(dice)
    if seed % 10 == 0:
        pl.DataFrame(rows, [dice.choice(names) for names in HEADERS], orient="row").write_parquet("book")
    elif seed % 5 == 0:
        desk.workbook("book", Cover=[["Notes"]], Data=laid_out(dice, rows))
    else:
        desk.write("book", as_text_file(dice, laid_out(dice, rows)))
    assert desk.book("book", dates="nearest-anniversary").policies.select(COLUMNS).rows() == EXPECTED
