"""The layouts of the model tables. Each is long: one observation a row."""

from typing import Literal, NamedTuple


class Column(NamedTuple):
    """A column. One that is not `required` may be absent or blank, and then takes `default`."""

    name: str
    kind: Literal["text", "integer", "number", "flag"]
    meaning: str
    required: bool = False
    default: str | float | bool | None = None
    choices: tuple[str, ...] = ()
    minimum: float | None = None
    maximum: float | None = None


ALL = "all"
CLASSES = ("area", "sex", "maturity", "shell")

_SERIES = Column("series", "text", "the series' name, unique across tables", True)
_FLEET = Column("fleet", "text", "a fleet of the model", True)
_YEAR = Column("year", "integer", "the crab year", True)
_SEASON = Column(
    "season", "text", "a season of the model; blank is the first, or for a fishery its only one"
)
_AREA = Column("area", "text", "an area of the model", default=ALL)
_SEX = Column("sex", "text", "the sex counted", default=ALL, choices=(ALL, "male", "female"))
_MATURITY = Column(
    "maturity", "text", "the state counted", default=ALL, choices=(ALL, "immature", "mature")
)
_SHELL = Column("shell", "text", "a shell condition of the model", default=ALL)
_CLASSES = (_AREA, _SEX, _MATURITY, _SHELL)
_TYPE = Column(
    "type",
    "text",
    "total is all crab caught; it and discarded are before handling mortality, dead is after",
    default="total",
    choices=("total", "retained", "discarded", "dead"),
)
_QUANTITY = Column("quantity", "text", "numbers or weight", True, choices=("abundance", "biomass"))
_UNIT = Column("unit", "text", "the unit of value; `relative` is not converted", True)
_CV = Column("cv", "number", "coefficient of variation", minimum=0)
_USE = Column("use", "flag", "false shows the row without fitting it", default=True)
_BIN = (
    Column("size_lower", "number", "the bin's lower edge", True),
    Column("size_upper", "number", "its upper edge; blank for a plus group"),
)
_SAMPLE_SIZE = Column("sample_size", "number", "input sample size", True, minimum=0)
_RELEASE = (
    Column("release_year", "integer", "the year whose rates apply; blank is the first model year"),
    Column("release_size", "number", "size at release", True, minimum=0),
    Column("years_at_liberty", "integer", "molting seasons passed", True, minimum=1, maximum=50),
    Column("count", "number", "crab recaptured", default=1.0, minimum=0),
)

TABLES: dict[str, tuple[Column, ...]] = {
    "catch": (
        *(_SERIES, _FLEET, _YEAR, _SEASON, *_CLASSES, _TYPE, _QUANTITY),
        Column("value", "number", "blank, with an effort, is inferred from it", minimum=0),
        *(_UNIT, _CV),
        Column("effort", "number", "in any unit that is the same within the series", minimum=0),
        _USE,
    ),
    "indices": (
        *(_SERIES, _FLEET, _YEAR, _SEASON),
        Column("timing", "number", "share of the season gone", default=0.0, minimum=0),
        *(*_CLASSES, _TYPE, _QUANTITY),
        Column("value", "number", "blank marks a survey that was missed", minimum=0),
        *(_UNIT, _CV, _USE),
    ),
    "compositions": (
        *(_SERIES, _FLEET, _YEAR, _SEASON, *_CLASSES, _TYPE, _SAMPLE_SIZE, *_BIN),
        Column("value", "number", "numbers or proportions", True, minimum=0),
        _USE,
    ),
    "growth": (
        _SERIES,
        Column("year", "integer", "the year whose growth applies; blank is the first model year"),
        *(_AREA, _SEX),
        Column("size", "number", "size before the molt, or at release", True, minimum=0),
        Column("increment", "number", "growth in size", True),
        Column("years_at_liberty", "number", "for a tagged crab", default=1.0, minimum=0),
        *(_CV, _USE),
    ),
    "tags": (
        *(_SERIES, _FLEET, _YEAR, _AREA, _SEX, *_RELEASE),
        Column("recapture_size", "number", "size at recapture", True, minimum=0),
        _USE,
    ),
    "recaptures": (
        *(_SERIES, _YEAR, _SEX, *_RELEASE),
        Column("release_area", "text", "where the crab were released", True),
        Column("recapture_area", "text", "where the fisheries caught them", True),
        _USE,
    ),
    "maturity": (
        *(_SERIES, _FLEET, _YEAR, _SEASON, _AREA, _SEX, _SHELL, _SAMPLE_SIZE, *_BIN),
        Column("value", "number", "the proportion mature", True, minimum=0, maximum=1),
        _USE,
    ),
    "mortality": (
        *(_SERIES, _YEAR, *_CLASSES),
        Column("type", "text", "Z or F", default="total", choices=("total", "fishing")),
        Column("size", "number", "the size that the estimate is for", True, minimum=0),
        Column("value", "number", "the rate per year", True, minimum=0),
        *(_CV, _USE),
    ),
    "effort": (_FLEET, _YEAR, Column("value", "number", "0 in years not given", True, minimum=0)),
    "covariates": (
        Column("name", "text", "the name that formulas use", True),
        _YEAR,
        Column("value", "number", "needed for every year in which it is used", True),
    ),
    "at_size": (
        Column("name", "text", "the name that `curve: table` uses", True),
        Column("year", "integer", "blank for all years without rows of their own"),
        Column("size", "number", "a size in the bin; every bin needs a row", True),
        Column("value", "number", "weight, selectivity, maturation or the like", True),
    ),
}
"""Assembly gives every table all its columns, in this order. Whole numbers are pandas `Int64`."""
