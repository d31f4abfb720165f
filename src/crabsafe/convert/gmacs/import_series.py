"""What all kinds of observations share: their series' names, labels and years."""

from typing import Any

from crabsafe.convert.gmacs.inputs import (
    MATURITIES,
    QUANTITIES,
    SEXES,
    SHELLS,
)
from crabsafe.convert.gmacs.values import (
    Draft,
    Keys,
    season_name,
    tidy,
    unique,
)


def new_series(d: Draft, table: str, number: int, rows: list[Any], *words: str) -> str:
    """A new series' name, from its fleet and the classes that all its rows share."""

    def shared(column: str, names: Any, classes: int = 2) -> list[str]:
        codes = {getattr(row, column, 0) for row in rows}
        return [names[max(codes)]] if len(codes) == 1 and max(codes) and classes > 1 else []

    parts = shared("fleet", ["", *d.fleets]) + shared("maturity", MATURITIES, d.data.maturities)
    parts += shared("sex", SEXES, d.data.sexes) + shared("shell", SHELLS, d.data.shells)
    name = unique("_".join([*parts, *words]), d.series)
    d.series[name] = (table, number)
    return name


def place(d: Draft, name: str, row: Any) -> Keys:
    where = {"series": name, "fleet": d.fleets[row.fleet - 1], "year": row.year}
    return where | {"season": season_name(row.season), "sex": SEXES[row.sex]}


def quantity(d: Draft, code: int) -> Keys:
    return {"quantity": QUANTITIES[code], "unit": d.units["biomass" if code == 1 else "numbers"]}


def unless_one(**options: Any) -> Keys:
    return {k: tidy(x) if isinstance(x, float) else x for k, x in options.items() if x != 1}


def is_seen(d: Draft, row: Any) -> bool:
    return d.first <= row.year <= d.last or (row.year, row.season) == (d.last + 1, 1)


def left_out(d: Draft, name: str, years: list[int]) -> None:
    if years:
        span = f"{min(years)} to {max(years)}" if len(set(years)) > 1 else years[0]
        d.note(f"Left out {len(years)} of the rows of {name} ({span}): they are outside the model.")


def owner_of(d: Draft, number: int, mirror: str) -> int:
    """The index whose parameter another one mirrors."""
    other = getattr(d.control.surveys[number - 1], mirror)
    return owner_of(d, other, mirror) if other else number
