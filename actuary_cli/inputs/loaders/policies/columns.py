"""The one catalogue of policy columns, with their usual English and Spanish headers."""

from collections.abc import Collection, Iterable
from datetime import date, timedelta
from functools import cache, cached_property

from actuary_cli.inputs.tabular.columns import Column, bare, names, readings
from actuary_cli.inputs.wording import folded

HEADERS = {
    "id": "policy, policy id, policy number, policy ref, pol no, contract, contract id, contract number, "
    "póliza, id póliza, número de póliza",
    "life_id": "insured id, person id, life ref, id asegurado, id persona, nº asegurado, nif asegurado",
    "product": "product name, product code, product type, plan, kind, producto, modalidad, tipo de seguro",
    "sex": "gender, sexo, género, sexo del asegurado",
    "age": "current age, attained age, age at valuation, edad, edad actual, edad actuarial, edad alcanzada, "
    "edad del asegurado",
    "issue_age": "entry age, age at issue, age at entry, underwriting age, edad de entrada, "
    "edad de contratación, edad de emisión, edad inicial",
    "birth_date": "date of birth, dob, birthday, born, fecha de nacimiento, fecha nacim, fecha nac, "
    "nacimiento",
    "duration": "years in force, duration in force, elapsed years, antigüedad, años transcurridos, "
    "años en vigor",
    "issue_date": "date of issue, start date, inception date, commencement date, effective date, entry date, "
    "policy date, fecha de efecto, efecto, fecha de inicio, fecha de alta",
    "sum_insured": "sum assured, face amount, face value, insured amount, amount insured, benefit, "
    "death benefit, capital, capital asegurado, suma asegurada",
    "term": "policy term, term years, plazo, plazo años, plazo del seguro",
    "premium_term": "premium paying term, premium payment term, payment term, plazo de pago, "
    "plazo de primas, plazo de pago de primas, años de pago, años de prima",
    "deferral": "deferment, deferred period, deferral period, diferimiento, años de diferimiento",
    "premium": "annual premium, yearly premium, annualised premium, annualized premium, gross premium, "
    "office premium, prima, prima anual, prima anualizada, prima de tarifa, prima comercial",
    "rating": "mortality rating, mortality multiple, rating factor",
    "extra_mortality": "sobremortalidad, extramortalidad",
    "count": "lives, number of lives, number of policies, policy count, número de asegurados, "
    "número de pólizas",
    "state": "",
    "state_duration": "years in state, años en el estado",
}
# Older versions passed these over, so a file must still run if one of them cannot be used.
LATER_HEADERS = {
    "duration_months": "",
    "issue_year": "year of issue, entry year, year of entry, start year, inception year, underwriting year, "
    "año de emisión, año de efecto, año de alta, año de inicio, año de contratación, año de entrada, "
    "year issued, issue yr, uw year",
    "term_months": "",
    "expiry_date": "maturity date, date of maturity, expiration date, fecha de vencimiento, fecha vto, "
    "fecha venc, fecha de vcto",
    "expiry_age": "maturity age, age at expiry, age at maturity, cease age, edad de vencimiento, "
    "edad al vencimiento, edad límite, edad de salida, edad final",
    "current_sum": "current sum assured, current sum insured, current benefit, current face amount, "
    "outstanding balance, capital actual, capital pendiente, capital vigente, capital asegurado actual, "
    "saldo pendiente, pensión anual, pensión anual actual, renta anual actual, annual pension, "
    "current pension, current annuity",
    "annuity_instalment": "annuity installment, pension instalment, monthly pension, monthly annuity, "
    "pensión mensual, renta mensual",
    "premium_instalment": "premium installment, modal premium, instalment premium, installment premium, "
    "importe del recibo, prima del recibo, prima fraccionada, monthly premium, prima mensual, "
    "quarterly premium, prima trimestral, prima semestral, premium monthly",
    "frequency": "premium frequency, payment frequency, payments per year, payments a year, periodicidad, "
    "periodicidad de pago, fraccionamiento, frecuencia, frecuencia de pago, nº pagas, pagas, pagas al año",
    "flat_extra": "flat extra premium, flat extra mortality, flat extra per mille, extraprima por mil, "
    "sobreprima por mil, recargo por mil",
    "life_id_2": "spouse id, second insured id, id cónyuge, id segundo asegurado",
    "sex_2": "",
    "age_2": "",
    "issue_age_2": "",
    "birth_date_2": "",
    "rating_2": "",
    "reversion": "reversion rate, reversion share, reversion percent, reversion percentage, reversionary "
    "percentage, spouse percentage, survivor percentage, porcentaje de reversión, reversibilidad, "
    "porcentaje de viudedad",
    "guarantee": "guarantee period, guaranteed period, guarantee years, guaranteed years, years guaranteed, "
    "certain period, period certain, years certain, años garantizados, periodo garantizado, "
    "periodo de garantía, años de garantía, periodo cierto",
    "status": "policy status, contract status, status code, estado de la póliza, situación de la póliza, "
    "estado del contrato",
    "exit_date": "date of exit, termination date, date of termination, fecha de baja, fecha de salida",
    "reported": "reported date, date reported, notification date, date notified, fecha de comunicación, "
    "fecha de notificación, fecha de declaración",
}
FALLBACKS = {
    "id": "código de póliza",
    "product": "plan code, plan type, tipo de producto, código de producto",
    "issue_date": "policy start date, policy issue date, risk commencement date, fecha de emisión, "
    "fecha de contratación",
    "sum_insured": "capital de fallecimiento",
    "expiry_date": "vencimiento, end date, policy end date, fecha de fin, fecha fin de vigencia, "
    "expiry, maturity",
    "frequency": "payment mode, premium mode, forma de pago, modo de pago",
    "status": "estado, situación, estatus, statut, vertragsstatus",
    "exit_date": "lapse date, cancellation date, surrender date, fecha de anulación, fecha de cancelación, "
    "fecha de rescate, date lapsed, date of lapse, date cancelled, fecha de extinción, date de sortie, "
    "date de résiliation, stornodatum, abgangsdatum",
}
# Further headers for the older columns, taken only where nothing else fits, and just as cautiously.
GUESSES = {
    "product": "produit, produkt",
    "sex": "sexe, geschlecht",
    "age": "alter",
    "issue_age": "eintrittsalter, âge à la souscription",
    "birth_date": "birthdate, insured dob, insured date of birth, fecha de nacimiento del asegurado, "
    "date de naissance, geburtsdatum",
    "term": "term yrs, cover term, contract term, duración del seguro, duración del contrato, "
    "durée du contrat, laufzeit, versicherungsdauer",
    "premium": "premium annual, premium yearly, premium pa, premium per year, prime annuelle, jahresbeitrag, "
    "jahresprämie, premium per month, prima per month, prima al mes, prima mes",
    "duration": "policy duration, duration years, duration yrs, duration y, time in force, "
    "years since issue, años de antigüedad, años de vigencia transcurridos",
    "issue_date": "issued, date issued, issue dt, start dt, eff date, inception, commencement, cover start, "
    "cover start date, risk start date, date of entry, date of commencement, date of inception, policy "
    "effective date, in force date, fecha de inicio de vigencia, inicio de vigencia, fecha de inicio de "
    "cobertura, fecha de entrada en vigor, fecha de efecto de la póliza, fecha de efecto inicial, fecha de "
    "alta de la póliza, fecha de formalización, emisión, fecha de inicio de la póliza, "
    "date d'effet, versicherungsbeginn, vertragsbeginn",
    "sum_insured": "initial sum assured, original sum assured, initial sum insured, sum at issue, death sum "
    "assured, capital inicial, capital asegurado inicial, capital asegurado fallecimiento, capital muerte, "
    "pensión inicial, renta inicial, sum ins, cover amount, capital aseg, importe asegurado, capital assuré, "
    "versicherungssumme",
    "premium_term": "premium years, premium payment period, duración de pago de primas",
}
# Headers that mean different things in different offices, and so are never guessed at.
YEARS = ("duración", "It could be term or duration; to use it, name it under `columns`.")
LOADING = ("recargo, sobreprima, loading, em", "If it is rating or extra_mortality, name it under `columns`.")
LOOKALIKES = {"term": (YEARS,), "duration": (YEARS,), "extra_mortality": (LOADING,)}
RATING_MEND = "write a multiple, as in rating 1.5, or an addition, as in extra_mortality 50%"

SECOND_LIFE = ("life_id_2", "sex_2", "age_2", "issue_age_2", "birth_date_2", "rating_2")
SECOND_PERSON = names(
    "2, spouse, spouse's, partner, second insured, second life, 2nd life, 2nd insured, life 2, insured 2, "
    "joint life, cónyuge, segundo asegurado, 2º asegurado, asegurado 2, segunda cabeza"
)
MONTHS = names("months, month, mths, mth, mnths, mos, m, in months, meses, en meses")
DAYS = names("days, días")
THOUSANDS = names(
    "thousands, in thousands, thousands of euros, eur thousands, 000, 000s, eur 000, usd 000, gbp 000, k, "
    "keur, miles, en miles, miles de euros, en miles de euros, miles eur, millions, millones, "
    "millones de euros"
)
IN_MONTHS = {
    "duration_months": (
        "duration, dur, duration in force, duration if, elapsed, time in force, policy duration, antigüedad",
        "months in force, "
        "months elapsed, months since issue, months since inception, meses en vigor, meses transcurridos, "
        "meses de antigüedad",
    ),
    "term_months": (
        "term, policy term, cover term, loan term, plazo, plazo del seguro, duración del seguro",
        "meses de plazo, laufzeit monate, laufzeit in monaten",
    ),
}
TEXT = ("id", "life_id", "product", "sex", "state", "frequency", "status", "life_id_2", "sex_2")
DATES = ("birth_date", "issue_date", "expiry_date", "birth_date_2", "exit_date", "reported")
AMOUNTS = ("sum_insured", "current_sum", "annuity_instalment", "premium", "premium_instalment", "amount")
TIMES = (
    "age",
    "issue_age",
    "age_2",
    "issue_age_2",
    "duration",
    "duration_months",
    "term",
    "term_months",
    "premium_term",
    "deferral",
    "guarantee",
    "state_duration",
)
# How many years after the valuation a date may fall, which settles the century of 01/01/26.
YEARS_AHEAD = {"issue_date": 1, "exit_date": 10, "reported": 10, "expiry_date": 80}


class PolicyColumn(Column):
    """Its headers may also name a second life or a unit. Joining spellings is quicker than listing them."""

    @cached_property
    def spellings(self) -> frozenset[str]:
        own = super().spellings
        if self.name not in SECOND_LIFE:
            return own
        first = policy_column(self.name.removesuffix("_2"))
        stems, persons = first.spellings | first.guessed_spellings, _spelled(SECOND_PERSON)
        return own | _joined(stems, persons) | _joined(persons, stems)

    @cached_property
    def guessed_spellings(self) -> frozenset[str]:
        own = super().guessed_spellings
        # The duration and the term have columns of their own for months.
        in_months = self.name in ("premium_term", "deferral", "guarantee", "state_duration")
        units = (
            THOUSANDS if self.name in AMOUNTS else MONTHS if in_months else DAYS * (self.name == "duration")
        )
        return own | _joined(own | self.spellings, _spelled(units)) if units else own


def _spelled(words: Iterable[str]) -> set[str]:
    return {spelled(word) for word in words for spelled in (folded, bare)}


def _joined(firsts: Iterable[str], seconds: Collection[str]) -> frozenset[str]:
    return frozenset(first + second for first in firsts for second in seconds)


def policy_columns(valuation_date: date | None) -> list[Column]:
    return [policy_column(name, valuation_date) for name in HEADERS | LATER_HEADERS]


@cache
def policy_column(name: str, valuation_date: date | None = None) -> Column:
    """None is required of the file itself, since defaults may supply it."""
    return PolicyColumn(
        name,
        "text" if name in TEXT else "date" if name in DATES else "number",
        _aliases(name),
        required=False,
        units=name in ("extra_mortality", "flat_extra", "reversion"),
        unit_mend=RATING_MEND if name in ("rating", "rating_2") else None,
        near_misses=name in HEADERS,
        codes="unique" if name == "id" else "shared" if name == "life_id" else None,
        fallbacks=names(FALLBACKS[name]) if name in FALLBACKS else (),
        lookalikes=LOOKALIKES.get(name, ()),
        not_after=valuation_date and valuation_date + timedelta(365 * YEARS_AHEAD.get(name, 0)),
        tentative=name in LATER_HEADERS,
        guesses=names(GUESSES[name]) if name in GUESSES else (),
    )


def is_guess(name: str, header: str) -> bool:
    """Whether a column was recognised by a header that is only taken on trust."""
    return name in LATER_HEADERS or (name in HEADERS and not policy_column(name).spellings & readings(header))


def _aliases(name: str) -> list[str]:
    if name in IN_MONTHS:
        times, whole = map(names, IN_MONTHS[name])
        return [*whole, *(f"{time} {unit}" for time in times for unit in MONTHS)]
    listed = (HEADERS | LATER_HEADERS)[name]
    return names(listed) if listed else []
