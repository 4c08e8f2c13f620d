"""The codes for sex. M is male beside F, and female (mujer) beside H or V."""

from collections.abc import Mapping

import polars as pl

from actuary_cli.inputs.tabular.sheet import Check, Sheet
from actuary_cli.inputs.wording import folded

MALE = {
    *("male", "males", "man", "men", "hombre", "hombres", "varon", "varones", "masculino", "h", "v"),
    *("homme", "hommes", "masculin", "mannlich", "manner", "maschi", "uomini", "homens", "mannen"),
}
FEMALE = {
    *("female", "females", "woman", "women", "mujer", "mujeres", "femenino", "hembra", "f", "w"),
    *("femme", "femmes", "feminin", "weiblich", "frauen", "femmine", "donne", "mulheres", "vrouwen"),
}
BOTH_SEXES = {"total", "both", "unisex", "persons", "ambos", "ensemble", "insgesamt"}
# The words beside which M can only be one thing.
M_IS_MALE = {"f", "w", "female", "femenino"}
M_IS_FEMALE = {"h", "v", "hombre", "varon"}


def read_sexes(
    sheet: Sheet, frame: pl.DataFrame, codes: Mapping[str, str], mend: str
) -> tuple[pl.Expr, list[Check]]:
    """`female` from the frame's `sex`, and the checks on it. The evidence is the file, before `where`."""
    written = frame["sex"].unique().drop_nulls().to_list()
    everywhere = sheet.written.get_column("sex", default=frame["sex"]).unique().cast(pl.String).drop_nulls()
    declared = {folded(code): sex == "female" for code, sex in codes.items()}
    meaning = _meanings(set(map(folded, everywhere)), declared) | declared
    known = {text: meaning[folded(text)] for text in written if folded(text) in meaning}
    unknown = [text for text in written if text not in known]
    doubtful = [text for text in unknown if folded(text) in ("m", "h")]
    sex = pl.col("sex")
    checks = [
        Check("sex", sex.is_in(texts), why)
        for texts, why in [
            (doubtful, f"could be a man or a woman (M: male or mujer; H: hombre or hembra); {mend}"),
            (sorted(set(unknown) - set(doubtful)), f"is not a code for sex that is known; {mend}"),
        ]
        if texts
    ]
    women, men = ([text for text in known if known[text] == female] for female in (True, False))
    return pl.when(_among(sex, women)).then(True).when(_among(sex, men)).then(False), checks


def _among(column: pl.Expr, texts: list[str]) -> pl.Expr:
    return column.is_in(pl.Series(texts, dtype=pl.String).implode())


def _meanings(seen: set[str], declared: Mapping[str, bool]) -> dict[str, bool]:
    female = dict.fromkeys(MALE, False) | dict.fromkeys(FEMALE, True)
    # Beside V, or beside an M that is a man, H may be hembra.
    if {"h", "v"} <= seen or declared.get("m") is False:
        del female["h"]
    if bool(seen & M_IS_MALE) != bool(seen & M_IS_FEMALE):
        female["m"] = bool(seen & M_IS_FEMALE)
    return female
