"""The options of `fit table` and `fit trend`."""

import re
from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, ValidationError, field_validator, model_validator

from actuary_cli.errors import InputError
from actuary_cli.fitting.trends.models import MODELS
from actuary_cli.inputs.configuration.complaints import explained
from actuary_cli.inputs.configuration.schema.base import Day, FilePath, Word
from actuary_cli.inputs.configuration.schema.mortality import MortalitySetting
from actuary_cli.inputs.configuration.schema.reading import Reading
from actuary_cli.inputs.configuration.tree import from_python
from actuary_cli.inputs.configuration.yaml_text import parse_yaml
from actuary_cli.inputs.limits import MAX_AGE
from actuary_cli.inputs.tabular.sexes import FEMALE, MALE
from actuary_cli.inputs.wording import folded, listed, quoted, suggestion

CURVE = ("criterion", "centre", "scale", "age_offset", "duration_powers", "interaction")
KERNEL = ("kernel", "bandwidth")
METHODS: Mapping[str, Sequence[str]] = {
    "gm": (*CURVE, "order", "polynomials"),
    "lgm": (*CURVE, "order", "polynomials"),
    "fractional": (*CURVE, "powers"),
    "whittaker": ("smoothing", "differences"),
    "moving-average": ("window", "weights"),
    "spencer": (),
    "spline": ("knots", "knot_ages"),
    "copas-haberman": KERNEL,
    "nadaraya-watson": KERNEL,
    "local-polynomial": (*KERNEL, "degree"),
    "dynamic": ("centre", "scale", "age_offset", "order", "polynomials", "discount"),
}
"""Each method of graduation, with the options that belong to it."""
CRITERIA = ("poisson", "normal", "least-squares", "gamma", "binomial")
SYNONYMS = {
    "gm": "gompertz-makeham",
    "lgm": "logit, logit-gm",
    "fractional": "fractional-polynomial, fp",
    "whittaker": "whittaker-henderson, wh",
    "spline": "splines, cubic-spline",
    "copas-haberman": "kernel",
    "local-polynomial": "local, loess",
    "dynamic": "dynamic-regression, kalman",
    "least-squares": "ls, min-chi-square, minimum-chi-square, chi-square, min-chi2, chi2",
    "normal": "gaussian",
    "lc": "lee-carter, m1",
    "rh": "renshaw-haberman",
    "apc": "age-period-cohort, m3",
    "cbd": "cairns-blake-dowd, m5",
    "male": ", ".join([*MALE, "m"]),
    "female": ", ".join(FEMALE),
    "total": "both, all",
}


def _chosen(given: object, choices: Sequence[str]) -> str:
    for choice in choices:
        if folded(str(given)) in map(folded, [choice, *SYNONYMS.get(choice, choice).split(", ")]):
            return choice
    raise ValueError(f"{quoted(given)} is not known; {suggestion(str(given), choices)}")


def _one_of(*choices: str) -> BeforeValidator:
    return BeforeValidator(lambda given: _chosen(given, choices))


def _parts(given: object) -> object:
    """A list may be written with commas."""
    if isinstance(given, str):
        return re.split(r"\s*,\s*|\s+", given.strip(" []()"))
    return given if isinstance(given, list) else [given]


def _ends(given: object) -> tuple[int, int]:
    text = "-".join(map(str, given)) if isinstance(given, list) else str(given)
    match = re.fullmatch(r"\s*(\d{1,4})(?:\s*(?:[-–:,]|\.\.)\s*(\d{1,4}))?\+?\s*", text)
    if not match or int(match[1]) > int(match[2] or match[1]):
        raise ValueError(f"{quoted(text)} is not a range; write the lower end first, like 55-89 or 1961-2011")
    return int(match[1]), int(match[2] or match[1])


def _order(order: list[int]) -> list[int]:
    if len(order) != 2 or min(order) < 0 or not 0 < sum(order) <= 12:
        raise ValueError(
            f"{listed(order)} is not an order; write r,s like 0,2 (Gompertz) or 1,2 (Makeham), for 1 to 12 "
            "coefficients in all"
        )
    if order[0] and order[1] == 1:
        raise ValueError(f"GM({order[0]},1) has two constants that cannot be told apart; use {order[0]},0")
    return order


Span = Annotated[tuple[int, int], BeforeValidator(_ends)]
Powers = Annotated[
    list[Annotated[float, Field(ge=-10, le=10)]], Field(min_length=1, max_length=6), BeforeValidator(_parts)
]
Numbers = Annotated[list[float], Field(min_length=1, max_length=MAX_AGE), BeforeValidator(_parts)]


class DataOptions(Reading):
    """Which file, and which part of it."""

    data: FilePath
    exposures: FilePath | None = None
    sex: Annotated[str, _one_of("male", "female", "total")] | None = None
    ages: Span | None = None
    years: Span | None = None

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> Self:
        """Check the options, and report those at fault under their names on the command line."""
        root = from_python(given)
        try:
            return cls.model_validate(root)
        except ValidationError as error:
            faults = explained(error, root, "").message
            named = re.sub(r"(?m)^(\w+)[\w.]*:", lambda key: f"--{key[1].replace('_', '-')}:", faults)
            raise InputError(named) from None

    @field_validator("columns", "where", mode="before")
    @classmethod
    def _pairs(cls, given: object) -> object:
        """Take `name=value` or `{name: value}`, or a list of either."""
        if not isinstance(given, str | list):
            return given
        pairs: dict[str, object] = {}
        for text in map(str, [given] if isinstance(given, str) else given):
            name, equals, value = text.partition("=")
            found = (
                parse_yaml(text, lambda _: "")
                if text.startswith("{")
                else {name: value or None}
                if equals
                else None
            )
            if not isinstance(found, Mapping):
                raise ValueError(f"{quoted(text)} is not a pair; write NAME=VALUE")
            pairs |= found
        return pairs


class TableOptions(DataOptions):
    method: Annotated[str, _one_of(*METHODS)] = "gm"
    order: Annotated[list[int], BeforeValidator(_parts), AfterValidator(_order)] = Field([0, 2])
    criterion: Annotated[str, _one_of(*CRITERIA)] = "poisson"
    centre: float = Field(0.0, ge=-1000, le=1000)
    scale: float = Field(1.0, ge=0.001, le=1000)
    polynomials: Annotated[str, _one_of("chebyshev", "legendre", "powers")] | None = None
    age_offset: float = Field(0.5, ge=-10, le=10)
    powers: Powers | None = None
    duration_powers: Powers | None = None
    interaction: bool = False
    smoothing: float | None = Field(None, ge=1e-9, le=1e15)
    differences: int = Field(2, ge=1, le=6)
    window: int = Field(5, ge=1, le=MAX_AGE)
    weights: Numbers | None = None
    knots: int = Field(2, ge=0, le=20)
    knot_ages: Numbers | None = None
    kernel: Annotated[str, _one_of("normal", "laplace")] = "normal"
    bandwidth: float | None = Field(None, ge=0.01, le=1e6)
    degree: int = Field(2, ge=0, le=5)
    discount: float = Field(0.95, ge=0.5, le=1)
    variance_ratio: float = Field(1.0, ge=0.01, le=1000)
    min_expected: float = Field(5.0, gt=0)
    exposure: Annotated[str, _one_of("central", "initial")] | None = None
    against: MortalitySetting | None = None
    against_year: int | None = Field(None, ge=1600, le=2400)
    policies: bool = False
    start: Day | None = None
    end: Day | None = None
    event: Annotated[
        list[Word], BeforeValidator(lambda given: given if isinstance(given, list) else [given])
    ] = Field([])

    @field_validator("against", mode="before")
    @classmethod
    def _name_file_or_keys(cls, given: object) -> object:
        if isinstance(given, str) and given.startswith("{"):
            return parse_yaml(given, lambda _: "")
        return {"file": given} if isinstance(given, str) and re.search(r"[./\\]", given) else given

    @property
    def is_curve(self) -> bool:
        return "criterion" in METHODS[self.method]

    @property
    def probabilities(self) -> bool:
        """Whether yearly probabilities are fitted on initial exposure, and not intensities on central."""
        return self.criterion == "binomial" if self.is_curve else self.exposure == "initial"

    def idle_keys(self) -> Sequence[str]:
        return [key for keys in self._idle().values() for key in keys]

    def _idle(self) -> dict[str, list[str]]:
        """The options without effect, under the words that say why."""
        of_methods = dict.fromkeys(key for keys in METHODS.values() for key in keys)
        return {
            f"with --method {self.method}": [key for key in of_methods if key not in METHODS[self.method]],
            "with --policies": ["exposures", "years", *["exposure"] * self.is_curve] if self.policies else [],
            "without --policies": [] if self.policies else ["start", "end", "event"],
            "without --against": [] if self.against else ["against_year"],
            "beside --weights": ["window"] if self.weights else [],
            "beside --knot-ages": ["knots"] if self.knot_ages else [],
        }

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for why, keys in self._idle().items():
            self.refuse_given(keys, why)
        terms, key = (len(self.weights), "weights") if self.weights else (self.window, "window")
        if terms % 2 == 0:
            raise InputError(f"{terms} terms have no middle age; use an odd number", key=key)
        if self.weights and sum(self.weights) <= 0:
            raise InputError(f"{listed(self.weights)} must add up to more than 0", key="weights")
        if self.method == "dynamic" and self.order[0]:
            raise InputError("dynamic regression takes orders 0,s only, such as 0,2", key="order")
        if self.method == "dynamic" and self.exposure == "initial":
            raise InputError("dynamic regression needs central exposure", key="exposure")
        if self.start and self.end and self.end <= self.start:
            raise InputError(f"{self.end} is not after --start, {self.start}", key="end")
        return self


class TrendOptions(DataOptions):
    model: list[str] = Field(["lc"])
    link: Annotated[Literal["log", "logit"], _one_of("log", "logit")] = "log"
    clip: int = Field(0, ge=0, le=MAX_AGE)
    cohort_loading: bool = False
    no_cohort_trend: bool = False
    horizon: int = Field(50, ge=1, le=200)
    jump_off: Annotated[str, _one_of("fitted", "actual")] = "fitted"
    back_test: int | None = Field(None, ge=0)
    expectancy_age: int | None = Field(None, ge=0, le=MAX_AGE)
    simulations: int = Field(2000, ge=100, le=100_000)
    seed: int = Field(1, ge=0)

    @field_validator("model", mode="before")
    @classmethod
    def _models(cls, given: object) -> list[str]:
        words = re.split(r"[\s,]+", " ".join(map(str, given)) if isinstance(given, list) else str(given))
        names = [_chosen(word, [*MODELS, "all"]) for word in words]
        return list(MODELS if "all" in names else dict.fromkeys(names))

    @property
    def every_model(self) -> bool:
        """Whether the choice is left to us, as by `--model all`."""
        return len(self.model) == len(MODELS)

    def idle_keys(self) -> Sequence[str]:
        return () if "rh" in self.model else ("cohort_loading", "no_cohort_trend")

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        return self.refuse_given(self.idle_keys(), "without --model rh")
