"""Gives every parameter in a config its name."""

from collections import Counter
from collections.abc import Iterator
from typing import Any, NamedTuple

from pydantic import BaseModel

from crabsafe.schema.curves import Curve
from crabsafe.schema.model import Model
from crabsafe.schema.observations import Scoring
from crabsafe.schema.parameters import Parameter, Selector
from crabsafe.schema.population import Season


class Place(NamedTuple):
    """Where a value stands in the config."""

    stem: str
    suffix: str = ""
    years: str | None = None
    fleet: str | None = None

    @property
    def name(self) -> str:
        return self.stem + self.suffix

    def child(self, key: str) -> "Place":
        return self._replace(stem=f"{self.stem}.{key}")


def named_values(model: Model, scorings: dict[str, Scoring]) -> Iterator[tuple[Place, Any]]:
    """Every parameter, list of values and entry of `parameters`, with its place."""
    for name, value in model.parameters.items():
        if not isinstance(value, list) and not (isinstance(value, Parameter) and not value.name):
            yield Place(name), value
        yield from _walk(value, Place(name))
    for name, curve in model.curves.items():
        yield from _walk(curve, Place(name))
    for key, value in model:
        if key not in ("parameters", "curves", "fleets", "observations", "population"):
            yield from _walk(value, Place("m_share" if key == "steps" else key))
    for name, fleet in model.fleets.items():
        for key, value in fleet:
            yield from _walk(value, Place(f"{key}.{name}", fleet=name))
    for name, scoring in scorings.items():
        for key, value in scoring:
            yield from _walk(value, Place(f"{key}.{name}"))


def _walk(item: Any, place: Place) -> Iterator[tuple[Place, Any]]:
    if isinstance(item, Selector):
        place = place._replace(years=item.years or place.years)
    if isinstance(item, BaseModel) and (name := getattr(item, "name", None)):
        place = place._replace(stem=name, suffix="")
    if isinstance(item, Season):
        yield from _walk(item.m_share, place.child(item.season))
    elif isinstance(item, Parameter):
        yield place, item
        yield from _walk(item.deviations, place.child("deviations"))
    elif isinstance(item, BaseModel | dict):
        for key, value in dict(item).items():
            yield from _walk(value, place.child(key))
    elif isinstance(item, list) and item:
        yield from _walk_list(item, place)


def _walk_list(items: list[Any], place: Place) -> Iterator[tuple[Place, Any]]:
    if isinstance(items[0], Selector):
        places = _rule_places(items, place)
    elif isinstance(items[0], Curve):
        places = [place._replace(stem=f"{place.stem}{i + 1}") for i in range(len(items))]
    elif all(isinstance(item, Parameter | float | str) for item in items):
        places = [place._replace(stem=f"{place.stem}[{i + 1}]") for i in range(len(items))]
        if any(isinstance(item, Parameter) for item in items) or "." not in place.stem:
            yield place, items
    else:
        places = [place] * len(items)
    for item, own in zip(items, places, strict=True):
        yield from _walk(item, own)


def _rule_places(rules: list[Any], place: Place) -> list[Place]:
    """A rule is named by its classes; then, if that is not enough, by its years or its number."""
    seasons = {getattr(rule, "season", None) for rule in rules}
    stems = []
    for rule in rules:
        words = [place.stem, *([rule.season] if len(seasons) > 1 else [])]
        words += ["_".join(n) for n in (rule.area, rule.sex, rule.maturity, rule.shell) if n]
        words += [f"to_{rule.to}"] if hasattr(rule, "to") else []
        stems.append(".".join(words))
    shared = Counter(stem for stem, rule in zip(stems, rules, strict=True) if not rule.name)
    places: list[Place] = []
    for number, (stem, rule) in enumerate(zip(stems, rules, strict=True), 1):
        own = place._replace(stem=stem)
        if shared[stem] > 1 and rule.years:
            own = own._replace(suffix=f"[{rule.years.replace(' ', '')}]")
        places.append(own.child(f"rule{number}") if own in places and not rule.name else own)
    return places
