"""Nothing material in a policy file is ignored in silence, and nothing harmless draws a warning."""

from datetime import date
from types import SimpleNamespace

import pytest
import xlsxwriter

from actuary_cli import check
from actuary_cli.inputs.loaders.risk_files import read_risks
from tests.inputs.policy_reading import export, policy, read


def ids(policies):
    return "".join(policies.frame["id"])


def test_policies_that_have_left_are_counted_and_left_out(desk):
    rows = [
        "En vigor;",
        "ANULADA;",
        "Siniestro;",
        "Anulada;2026-01-01",
        ";2025-12-31",
        "Paid up;9999-12-31",
        "Vigente;1900-01-01",
    ]
    policies = read(desk, export(desk, "Estado;Fecha de baja;Oficina", *(f"{row};Vigo" for row in rows)))
    assert ids(policies) == "1467"
    assert policies.rows.facts() == [
        (
            "Rows",
            "7 read, 3 left out (1 lapsed or cancelled, 1 ended by a claim, 1 past the exit date), 4 valued, "
            "of which 4 taken as new business",
        ),
        ("Columns ignored", "Oficina"),
    ]
    assert not desk.notes.warnings
    assert read(desk, "p.csv", keep_exits=True).frame["status"].to_list()[:3] == [
        "in-force",
        "lapsed",
        "claim",
    ]


def test_check_accounts_for_the_rows(desk):
    basis = {"mortality": {"flat": 0.01}, "interest": 0.02}
    result = check({"policies": export(desk, "Status", "Lapsed", "Active"), "basis": basis})
    assert "2 read, 1 left out (1 lapsed or cancelled), 1 valued" in str(result.summary)


def test_an_unknown_status_is_valued_until_it_is_explained(desk):
    setting = export(desk, "Status", "V", "A", "A")
    assert ids(read(desk, setting)) == "123"
    assert desk.warned("(3 in all). Say what each means with policies.status_codes")
    assert ids(read(desk, setting | {"status_codes": {"V": "in force", "A": "cancelled"}})) == "1"
    assert not desk.notes.warnings


@pytest.mark.parametrize(
    "keys", [{"where": {"Estado": ["Anulada", "X"]}}, {"ignore": ["Estado"]}, {"columns": {"status": None}}]
)
def test_a_status_may_be_left_to_the_user(desk, keys):
    assert ids(read(desk, export(desk, "Estado", "Anulada", "X", **keys))) == "12"
    assert not desk.notes.warnings


def test_a_row_that_has_left_need_not_be_sound(desk):
    assert ids(read(desk, export(desk, "Status;premium", "Lapsed;void", "Lapsed;-1", "Active;5"))) == "3"
    assert "line 3" in desk.refusal(read, desk, export(desk, "Status;premium", "Lapsed;void", "Active;none!"))


@pytest.mark.parametrize(
    ("header", "cell", "keys"),
    [
        ("Año de emisión", "2020", {}),
        ("F. Inicio vigencia", "2020-07-01", {}),
        ("months in force", "66", {}),
        ("duration_mth", "66", {}),
        ("Antigüedad (meses)", "66", {}),
        ("Duration (months)", "66", {"columns": {"duration": "Duration (months)"}}),
        ("DUR_MTHS", "66", {"columns": {"duration": "DUR_MTHS"}}),
        ("Duration (m)", "66", {}),
        ("Date d'effet", "2020-07-01", {}),
        ("Ancienneté (mois)", "66", {"columns": {"duration": "Ancienneté (mois)"}}),
        ("VIG_M", "66", {"columns": {"duration": "VIG_M"}}),
        ("Fecha de efecto;F. Inicio vigencia", "2020-07-01;2025-07-01", {}),
    ],
)
def test_the_time_in_force_under_other_headers(desk, header, cell, keys):
    assert read(desk, export(desk, header, cell, **keys)).frame.select("duration", "year_fraction").row(
        0
    ) == (5, 0.5)
    assert not desk.notes.warnings


def test_a_year_of_issue_is_never_after_the_valuation(desk):
    frame = read(desk, export(desk, "Issue year", "2026"), valuation_date="2026-03-31").frame
    assert frame["issue_date"][0] == date(2026, 2, 15)


def test_an_empty_issue_date_draws_a_warning(desk):
    setting = export(desk, "Start date", "2020-07-01", "")
    assert read(desk, setting).rows.new_business == 1
    assert desk.warned("line 3: issue_date")
    read(desk, setting | {"defaults": {"duration": 0}})
    assert not desk.notes.warnings


def test_units_in_headers_are_honoured(desk):
    base = policy(term=None, sum_insured=None)
    headers = "Term (months);Premium term (months);Capital (miles de €);Prima anual"
    frame = read(desk, export(desk, headers, "120;60;150;2", base=base, scale=100)).frame
    assert frame.select("term", "premium_term", "sum_insured", "premium").row(0) == (10, 5, 150_000, 200)
    assert not desk.notes.warnings


@pytest.mark.parametrize(
    ("title", "warned"),
    [
        ("Importes en miles de euros", True),
        ("In force, £'000", True),
        ("Beträge in TEUR", True),
        ("en milliers d'euros", True),
        ("Agent: Miles Smith", False),
        ("Sums above 100,000 at 31/12/2000", False),
    ],
)
def test_a_title_that_gives_a_unit_needs_a_scale(desk, title, warned):
    setting = export(desk, "premium", "2", title=f"{title}\n\n")
    assert read(desk, setting).frame["sum_insured"][0] == 1000
    assert desk.warned("policies.scale: 1000") == warned
    assert read(desk, setting | {"scale": 1000}).frame.select("sum_insured", "premium").row(0) == (1e6, 2000)
    assert not desk.notes.warnings


@pytest.mark.parametrize(
    ("header", "cells", "words"),
    [
        ("Fumador", "S N N", "smoking status (1 of 3 rows)"),
        ("Class", "Smoker Non-smoker Smoker", "smoking status (2 of 3 rows)"),
        ("Capital IPA", "0 5000 0", "a rider (1 of 3 rows)"),
        ("CriticalIllnessSA", "100 100 100", "a rider"),
        ("Joint life", "Y N N", "a second insured"),
        ("Basis", "Single Single Joint", "a second insured (1 of 3 rows)"),
        ("% Coaseguro", "100 60 100", "coinsurance (1 of 3 rows)"),
        ("Moneda", "EUR USD EUR", "EUR, USD"),
        ("CUR", "GBP USD GBP", "GBP, USD"),
        ("State", "Active Lapsed Active", "{status: State}"),
        ("Date of death", "- 2025-03-01 -", "an exit (1 of 3 rows)"),
        ("Cobro", "Mensual Anual Anual", "{frequency: Cobro}"),
        ("Prima neta", "10 20 30", "{premium: Prima neta}"),
        ("Revalorización", "1% 2% 2%", "a growth"),
        ("FX01", "2019-01-01 2020-01-01 2021-01-01", "{issue_date: FX01}"),
        ("Policy year", "3 4 5", "new business"),
        ("NIF", "X1 X1 X2", "{life_id: NIF}"),
        ("Ref", "00000001R 00000001R 00000002W", "{life_id: Ref}"),
        ("DNI", "00000001R 00000001-r 00000002W", "{life_id: DNI}"),
        ("Pol Stat", "A L A", "{status: Pol Stat}"),
        ("STAT_CD", "IF LA IF", "status_codes"),
        ("Estado a cierre", "Vigente Anulada Vigente", "'Anulada' (1 of 3 rows)"),
        ("In force?", "Y N Y", "says no (1 of 3 rows)"),
        ("Motivo de baja", "- Impago -", "an exit (1 of 3 rows)"),
        ("Fecha fallecimiento", "- 2025-03-01 -", "an exit (1 of 3 rows)"),
        ("Second insured name", "Ann - -", "a second insured (1 of 3 rows)"),
        ("Closed On", "- 2025-03-01 -", "an exit (1 of 3 rows)"),
        ("Cigs", "Y N N", "smoking status (1 of 3 rows)"),
        ("Raucher", "J N N", "smoking status (1 of 3 rows)"),
        ("Cur", "€ $ €", "a currency"),
        ("Single premium", "10 20 30", "premium_term of 1"),
        ("YOI", "2019 2020 2021", "{issue_year: YOI}"),
        ("FECINI", "20190315 20200315 20210315", "{issue_date: FECINI}"),
        ("Customer no", "17 17 18", "life_id"),
    ],
)
def test_a_material_column_draws_one_warning_until_it_is_dismissed(desk, header, cells, words):
    setting = export(desk, header, *cells.split())
    read(desk, setting)
    (warning,) = desk.notes.warnings
    assert words in warning
    assert "life_id" not in warning or cells.split()[0] not in warning
    read(desk, setting | {"ignore": [header]})
    assert not desk.notes.warnings


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("Nombre", "Ana Eva"),
        ("Estado civil", "Casada Viuda"),
        ("Agent status", "Active Inactive"),
        ("State", "Texas Ohio"),
        ("NIF agente", "00000001R 00000001R"),
        ("Tipo documento", "DNI DNI"),
        ("DNI", "00000001R 00000002W"),
        ("Customer type", "Retail Retail"),
        ("Partner", "Bank Bank"),
        ("Smoker", "No No"),
        ("Joint/Single", "Single Single"),
        ("Estado recibo", "Cobrado Anulado"),
        ("Capital IPA", "0 0"),
        ("Coaseguro", "100% 100%"),
        ("Currency", "EUR EUR"),
        ("Extract date", "2025-12-31 2025-12-31"),
        ("Nombre del asegurado", "Ana Eva"),
        ("Asegurado", "Ana Ana"),
        ("Insured NIF", "00000001R 00000002W"),
        ("DNI", "0 0"),
        ("Contact", "Ann Bob"),
        ("County", "Kent Essex"),
        ("Forma de pago", "Domiciliación Tarjeta"),
        ("Next premium due", "2026-03-15 2026-04-15"),
        ("In force", "Y Y"),
        ("Cod. Estado", "1 1"),
        ("Benefit type", "Level Level"),
    ],
)
def test_a_harmless_column_draws_no_warning(desk, header, cells):
    assert read(desk, export(desk, header, *cells.split())).rows.ignored == (header,)
    assert not desk.notes.warnings


def test_setting_our_column_to_null_dismisses_what_looks_like_it(desk):
    read(desk, export(desk, "NIF", "X1", "X1", columns={"life_id": None}))
    assert not desk.notes.warnings


def test_only_the_rows_that_are_valued_count(desk):
    read(desk, export(desk, "Status;Smoker", "Lapsed;Yes", "Active;No"))
    assert not desk.notes.warnings


@pytest.mark.parametrize(
    ("header", "named", "premium"),
    [
        ("Monthly premium", True, 120),
        ("Prima (EUR/mes)", False, 120),
        ("Prem pm", True, 120),
        ("Premium (£ p.c.m.)", False, 120),
        ("Prima anual, pago mensual", True, 10),
        ("Premium (EUR p.a.)", False, 10),
        ("Premium (USD thousands)", False, 10_000),
        ("Beitrag (TEUR)", True, 10_000),
        ("Premium 000", False, 10_000),
    ],
)
def test_a_premium_is_brought_to_a_year_and_to_single_units(desk, header, named, premium):
    setting = export(desk, header, "10", columns={"premium": header} if named else {})
    assert read(desk, setting).frame["premium"][0] == premium
    assert not desk.notes.warnings


def test_a_row_of_units_may_describe_the_other_columns_in_words(desk):
    desk.write(
        "p.csv",
        "Producto;Sexo;Edad;Plazo;Capital;Prima anual\nnombre comercial;H o M;años;meses;TEUR;EUR/año\n"
        "temporal;H;40;120;150;200\n",
    )
    assert read(desk, "p.csv").frame.select("term", "sum_insured", "premium").row(0) == (10, 150_000, 200)


def test_a_footnote_that_gives_a_unit_names_the_scale(desk):
    desk.write("p.csv", "product;sex;age;term;capital\nterm;male;40;10;150\n\nImportes en miles de euros\n")
    read(desk, "p.csv")
    assert desk.warned("policies.scale: 1000")


def test_subtotals_are_not_policies(desk):
    rows = "Total;750\nA;100\nB;200\nTotal Vigo;300\nC;50\nTotal Care;400\nLugo total;450\n"
    defaults = policy(sum_insured=None)
    desk.write("p.csv", "id;capital\n" + rows.replace("Total Care", "D"))
    assert ids(read(desk, {"file": "p.csv", "defaults": defaults})) == "ABCD"
    assert desk.warned("line 2: skipped a row of totals (3 in all)")
    desk.write("p.csv", "id;capital\nA;100\nTotal Care;400\nB;200\n")
    assert read(desk, {"file": "p.csv", "defaults": defaults}).frame.height == 3


def test_a_product_called_total_is_no_subtotal(desk):
    rows = "Vida;40;10;100;\nVida Total;40;10;100;\nVida;50;10;100;9\nVida Total;50;10;100;\n"
    desk.write("p.csv", "product;age;term;capital;premium\n" + rows)
    setting = {"file": "p.csv", "product_codes": {"Vida": "term", "Vida Total": "term"}}
    assert read(desk, setting).frame.height == 4


@pytest.mark.parametrize(
    ("header", "cell"), [("Geburtsdatum", "1940-03-15"), ("Date d'effet", "2018-03-15"), ("Laufzeit", "2")]
)
def test_a_guessed_column_gives_way_to_one_that_was_always_read(desk, header, cell):
    setting = export(desk, header, cell, base=policy(term=None, duration=3), defaults={"term": 10})
    assert read(desk, setting).frame.select("age", "duration", "term").row(0) == (40, 3, 10)
    assert desk.warned(f"valued without {header}")


def test_a_caption_between_the_rows_is_quoted_and_skipped(desk):
    row = "term;male;40;10;150\n"
    desk.write("p.csv", f"product;sex;age;term;capital\nOficina Vigo\n{row}Oficina Lugo\n{row}")
    assert read(desk, "p.csv").frame.height == 2
    assert desk.warned("'Oficina Vigo', 'Oficina Lugo'")


def test_zeros_in_place_of_an_exit_date_are_no_date(desk):
    assert ids(read(desk, export(desk, "Fecha baja", "00/00/0000", "15/03/2024"))) == "1"
    assert not desk.notes.warnings


@pytest.mark.parametrize(("second", "warned"), [("[$$-409]#,##0", True), ('#,##0.00 "€"', False)])
def test_two_currencies_in_the_formats_of_a_workbook(desk, second, warned):
    with xlsxwriter.Workbook(desk.folder / "p.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["id", "capital"])
        for row, (amount, code) in enumerate([(53.125, "#,##0 [$€-C0A]"), (200, second)], 1):
            sheet.write(row, 0, f"P{row}")
            sheet.write(row, 1, amount, book.add_format({"num_format": code}))
    policies = read(desk, {"file": "p.xlsx", "defaults": policy(sum_insured=None)})
    assert policies.frame["sum_insured"].to_list() == [53.125, 200]
    assert desk.warned("EUR and USD") == warned == bool(desk.notes.warnings)


def test_two_currencies_in_the_cells(desk):
    read(desk, export(desk, "premium", "10 EUR", "10 USD"))
    assert desk.warned("EUR and USD")


def test_the_hint_for_sex_codes_offers_both_sexes(desk):
    message = desk.refusal(read, desk, export(desk, "sex", "1", "2", base=policy(sex=None)))
    assert "{1: male, 2: female}" in message
    assert "2: male" not in message


def test_a_risk_file_is_judged_by_the_same_catalogue(desk):
    rows = "A;200;400;00000001R;Anulada;Vigo\nB;300;500;00000001R;En vigor;Lugo\n"
    desk.write("r.csv", f"Póliza;Capital actual (miles);Prima anual;NIF;Estado;Oficina\n{rows}")
    terms = SimpleNamespace(retention=SimpleNamespace(by=None), commission=[0.1])
    risks = read_risks("r.csv", None, terms, None, desk.files())
    assert risks.frame["sum_insured"].to_list() == [200_000, 300_000]
    assert risks.carried.columns == ["Estado", "Oficina"]
    assert [desk.warned(words) for words in ("life_id: NIF", "'Anulada'", "Oficina")] == [True, True, False]


def test_an_empty_number_of_months_in_force_draws_a_warning(desk):
    read(desk, export(desk, "Months in force", "14", ""))
    (warning,) = desk.notes.warnings
    assert "(column Months in force) is empty, so the policy is taken as new business" in warning
