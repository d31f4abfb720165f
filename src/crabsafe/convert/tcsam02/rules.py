"""From TCSAM02's rows, which overwrite each other, to a short list of rules that do not."""

from collections.abc import Callable, Iterable, Mapping
from itertools import product
from typing import Any, TypeVar

from crabsafe.convert.tcsam02.records import AXES, CLASSES, Crab, Row
from crabsafe.schema.tables import ALL
from crabsafe.schema.years import format_years

Keys = dict[str, Any]
Cell = tuple[int, Crab]
Item = TypeVar("Item")

_GROUPS = sorted(
    (Crab(*names) for names in product(*((ALL, *names) for names in AXES.values()))),
    key=lambda group: -len(group.classes()),
)


def last_rows(rows: Iterable[Row], years: range) -> dict[Cell, Row]:
    """The row that has the last word on each year and class, in order of time."""
    found = {
        (year, crab): row
        for row in rows
        for crab in row.crab.classes()
        for year in row.years
        if year in years
    }
    return {cell: found[cell] for crab in CLASSES for y in years if (cell := (y, crab)) in found}


def everywhere(
    rows: Iterable[Row], years: range, keys: Callable[[Row], Keys], otherwise: Keys
) -> dict[Cell, Keys]:
    """The keys of each year and class, with `otherwise` where no row applies."""
    found = last_rows(rows, years)
    made = {row: keys(row) for row in dict.fromkeys(found.values())}
    cells = [(year, crab) for crab in CLASSES for year in years]
    return {cell: made[found[cell]] if cell in found else otherwise for cell in cells}


def through_gaps(grid: Mapping[Cell, Item], years: range) -> dict[Cell, Item]:
    """Carry each class's value through the years in which no class has one."""
    active = sorted({year for year, _ in grid})
    filled: dict[Cell, Item] = {}
    source = active[0] if active else years[0]
    for year in years:
        source = year if year in active else source
        filled |= {(year, crab): grid[source, crab] for crab in CLASSES if (source, crab) in grid}
    return filled


def years_text(years: Iterable[int], last: int) -> str:
    """Years with an open end if they reach the last, so that next year's data need no edit."""
    *runs, final = format_years(years).split(", ")
    if final.split(":")[-1] == str(last):
        final = f"{final.split(':')[0]}:"
    return ", ".join([*runs, final])


def as_rules(grid: Mapping[Cell, Keys | None], years: range | None) -> list[Keys]:
    """Rules for the cells that have keys. Without `years`, each lists its own in full."""
    cells: dict[str, tuple[Keys, dict[Crab, list[int]]]] = {}
    for (year, crab), keys in grid.items():
        if keys is not None:
            cells.setdefault(repr(keys), (keys, {}))[1].setdefault(crab, []).append(year)
    found = []
    for keys, by_class in cells.values():
        alike: dict[tuple[int, ...], set[Crab]] = {}
        for crab, own in by_class.items():
            alike.setdefault(tuple(sorted(own)), set()).add(crab)
        for shared, classes in alike.items():
            when = format_years(shared) if years is None else years_text(shared, years[-1])
            timed = {} if years is not None and len(shared) == len(years) else {"years": when}
            for group in _fewest_groups(classes):
                order = (CLASSES.index(group.classes()[0]), shared[0])
                found.append((order, group.keys() | timed | keys))
    return [rule for _, rule in sorted(found, key=lambda item: item[0])]


def _fewest_groups(classes: set[Crab]) -> list[Crab]:
    groups = []
    for group in _GROUPS:
        if classes.issuperset(group.classes()):
            groups.append(group)
            classes = classes - set(group.classes())
    return groups


def shortest(rules: list[Keys]) -> Any:
    """A list of one rule is written as that rule, and a rule of one value as that value."""
    if len(rules) != 1:
        return rules
    return rules[0]["value"] if list(rules[0]) == ["value"] else rules[0]


def by_year(values: Mapping[int, Any], last: int) -> Any:
    """One value, with a block for each other value that it takes."""
    years: dict[Any, list[int]] = {}
    for year, value in sorted(values.items()):
        years.setdefault(value, []).append(year)
    first, *others = years
    blocks = [{"years": years_text(years[value], last), "value": value} for value in others]
    return {"value": first, "blocks": blocks} if blocks else first
