"""The one catalogue of policy columns, with their usual English and Spanish headers."""

from datetime import date, timedelta
from typing import Literal

from actuary_cli.inputs.tabular.columns import Column, names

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
    "año de emisión, año de efecto, año de alta, año de inicio, año de contratación, año de entrada",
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
    "quarterly premium, prima trimestral, prima semestral",
    "frequency": "premium frequency, payment frequency, payments per year, payments a year, periodicidad, "
    "periodicidad de pago, fraccionamiento, frecuencia, frecuencia de pago, nº pagas, pagas, pagas al año",
    "flat_extra": "flat extra premium, flat extra mortality, flat extra per mille, extraprima por mil, "
    "sobreprima por mil, recargo por mil",
    "life_id_2": "",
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
    "status": "estado, situación, estatus",
    "exit_date": "lapse date, cancellation date, surrender date, fecha de anulación, fecha de cancelación, "
    "fecha de rescate",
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
MONTHS = names("months, month, mths, mth, in months, meses, en meses")
IN_MONTHS = {
    "duration_months": (
        "duration, elapsed, time in force, policy duration, antigüedad",
        "months in force, "
        "months elapsed, months since issue, meses en vigor, meses transcurridos, meses de antigüedad",
    ),
    "term_months": ("term, policy term, plazo, plazo del seguro", "meses de plazo"),
}
TEXT = ("id", "life_id", "product", "sex", "state", "frequency", "status", "life_id_2", "sex_2")
DATES = ("birth_date", "issue_date", "expiry_date", "birth_date_2", "exit_date", "reported")
# How many years after the valuation a date may fall, which settles the century of 01/01/26.
YEARS_AHEAD = {"issue_date": 1, "exit_date": 10, "reported": 10, "expiry_date": 80}


def policy_columns(valuation_date: date | None) -> list[Column]:
    """None is required of the file itself, since defaults may supply it."""
    return [
        Column(
            name,
            _kind(name),
            _aliases(name),
            required=False,
            units=name in ("extra_mortality", "flat_extra", "reversion"),
            unit_mend=RATING_MEND if name in ("rating", "rating_2") else None,
            near_misses=name in HEADERS,
            fallbacks=names(FALLBACKS[name]) if name in FALLBACKS else (),
            lookalikes=LOOKALIKES.get(name, ()),
            not_after=valuation_date and valuation_date + timedelta(365 * YEARS_AHEAD.get(name, 0)),
        )
        for name in HEADERS | LATER_HEADERS
    ]


def _kind(name: str) -> Literal["text", "date", "number"]:
    return "text" if name in TEXT else "date" if name in DATES else "number"


def _aliases(name: str) -> list[str]:
    if name in SECOND_LIFE:
        first = name.removesuffix("_2")
        stems = [first, *_aliases(first), *(["id"] if first == "life_id" else [])]
        return [f"{a} {b}" for stem in stems for who in SECOND_PERSON for a, b in [(stem, who), (who, stem)]]
    if name in IN_MONTHS:
        times, whole = map(names, IN_MONTHS[name])
        return [*whole, *(f"{time} {unit}" for time in times for unit in MONTHS)]
    listed = (HEADERS | LATER_HEADERS)[name]
    return names(listed) if listed else []
