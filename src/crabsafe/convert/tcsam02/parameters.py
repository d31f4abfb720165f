"""The named parameters of the model being written, and all else that its parts add to."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from crabsafe.convert.tcsam02.names import parameter_names, unique
from crabsafe.convert.tcsam02.records import Entry, Inputs, Row, refuse
from crabsafe.convert.tcsam02.rules import Keys
from crabsafe.schema.years import format_years

_VARIED = {"pDevsLnR": "pLnR", "pDevsM": "pM", "pDevsLnC": "pLnC"} | {
    f"pDevsS{k}": f"pS{k}" for k in range(1, 7)
}
"""The list that each list of devs varies."""
_UNSCALED = (
    "pHM",
    "pLnC",
    "pDC",
    "pLnEffX",
    "pLgtRet",
    "pDQ",
    "pLnXCV",
    "pLnDirMul",
    "pv",
    "pDevs",
)
# Saved values have 12 digits, so one on a bound may be read back just outside it.
_ROUNDING = 1e-9


class Draft:
    """A model under construction. An entry becomes a parameter when its name is first asked for."""

    def __init__(self, inputs: Inputs) -> None:
        self.inputs = inputs
        self.config, self.info, self.options = inputs.config, inputs.info, inputs.options
        self.parameters: dict[str, Any] = {}
        self.curves: dict[str, Keys] = {}
        self.penalties: list[Keys] = []
        self.constants: dict[str, dict[str, float]] = {}
        self.at_size: dict[str, np.ndarray] = {}
        self.written: dict[Entry, Keys] = {}
        """The keys of each entry that is in the model."""
        self._names = parameter_names(inputs)
        self._hosts = _hosts([row for rows in self.info.rows.values() for row in rows])

    def note(self, text: str) -> None:
        if text not in self.inputs.notes:
            self.inputs.notes.append(text)

    def add_constant(self, group: str, component: str, amount: float) -> None:
        if amount:
            self.constants.setdefault(group, {})[component] = float(amount)

    def define(self, name: str, value: Any) -> str:
        """A name for a formula, or a list of them."""
        if self.parameters.get(name) != value:
            name = unique(name, [*self.parameters, *self._names.values()])
            self.parameters[name] = value
        return name

    def name(self, entry: Entry) -> str:
        """The parameter that an entry is, or that holds it if it is a vector of devs."""
        host = self._hosts.get(entry, entry)
        name = self._names[host]
        if host not in self.written:
            keys: Keys = (
                {"value": int(host.list == "pDevsM")} if is_devs(host) else self._keys(host)
            )
            self.parameters[name] = self.written[host] = keys
            for devs in (
                [host] if is_devs(host) else [d for d, h in self._hosts.items() if h is host]
            ):
                keys["deviations"] = self.written[devs] = self._deviations(devs)
        return name

    def whole(self, entry: Entry) -> str:
        """A formula for an entry's own values, once each."""
        name = self.name(entry)
        return f"{name}.deviations" if is_devs(entry) else name if entry.index else f"{name}.base"

    def terms(self, row: Row, lists: Iterable[str]) -> list[str]:
        """The parameters that a row takes from some lists."""
        return list(dict.fromkeys(self.name(row.uses[key]) for key in lists if key in row.uses))

    def _keys(self, entry: Entry) -> Keys:
        values, bounds = _bounded(entry)
        keys: Keys = {"value": values if entry.index else values[0]}
        keys |= {"bounds": bounds} if bounds else {}
        if entry.estimated:
            keys |= {"phase": _phases(entry.phases)} | ({} if entry.jitter else {"jitter": False})
        if entry.scale == "log" and bounds and bounds[0] > 0:
            keys["scale"] = "log"
        if entry.scale != "natural" and entry.list.startswith(_UNSCALED):
            self.note(
                f"{entry.place}: this entry is used on its natural scale. TCSAM02 mistakes the "
                "scale of this list unless it is ARITHMETIC, so its results will differ."
            )
        return keys

    def _deviations(self, entry: Entry) -> Keys:
        years = np.array(entry.index)
        if not set(years) <= set(self.config.survey_years):
            refuse(entry.place, "these devs have years outside the model's. Shorten their block.")
        order = np.argsort(years)
        keys = self._keys(entry)
        return {
            "years": format_years(years.tolist()),
            **({} if entry.list == "pDevsM" else {"effect": "add"}),
            "bounds": keys.get("bounds", [None, None]),
            "phase": _phases(entry.phases[order]),
            **({"jitter": False} if "jitter" in keys else {}),
            **({"values": [keys["value"][i] for i in order]} if entry.values.any() else {}),
        }


def is_devs(entry: Entry) -> bool:
    return entry.list in _VARIED


def plain(number: float) -> float:
    """A number that YAML and formulas show without a needless `.0`."""
    return int(number) if float(number).is_integer() and abs(number) < 1e15 else float(number)


def _phases(phases: np.ndarray) -> int | list[int]:
    listed = np.maximum(phases, 0).tolist()
    return listed[0] if len(set(listed)) == 1 else listed


def _bounded(entry: Entry) -> tuple[list[float], list[float]]:
    """An entry's values, and its bounds unless it is fixed outside them."""
    lower, upper = entry.lower, entry.upper
    if entry.prior.limits and entry.prior.weight:
        lower, upper = max(lower, entry.prior.limits[0]), min(upper, entry.prior.limits[1])
    inside = np.clip(entry.values, lower, upper)
    outside = np.abs(entry.values - inside) > _ROUNDING * max(abs(lower), abs(upper))
    if entry.estimated and (outside.any() or lower >= upper):
        refuse(
            entry.place,
            f"an estimated parameter starts at {entry.values[outside.argmax()]:g}, which is not "
            f"inside its bounds, {lower:g} and {upper:g}. Change the value or the bounds.",
        )
    if outside.any() or lower >= upper:
        return [plain(value) for value in entry.values], []
    return [plain(value) for value in inside], [plain(lower), plain(upper)]


def _hosts(rows: list[Row]) -> dict[Entry, Entry]:
    """The parameter that each vector of devs can be written inside, if there is one.

    Every row with the devs must have that parameter, and no other row may have it in their years.
    """
    users: dict[Entry, list[Row]] = {}
    for row in rows:
        for entry in row.uses.values():
            users.setdefault(entry, []).append(row)
    hosts: dict[Entry, Entry] = {}
    for devs in filter(is_devs, users):
        host, *others = {row.uses.get(_VARIED[devs.list]) for row in users[devs]}
        if host is None or others or host in hosts.values():
            continue
        without = [row for row in users[host] if row not in users[devs]]
        if not any(set(row.years).intersection(devs.index or ()) for row in without):
            hosts[devs] = host
    return hosts
