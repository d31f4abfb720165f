"""The numbered selectivity functions and the empirical curves."""

from typing import Any

from crabsafe.convert.tcsam02.functions import FUNCTIONS, OTHER_FUNCTIONS
from crabsafe.convert.tcsam02.names import CURVE_USES, Use, describe, fleet_rows, unique
from crabsafe.convert.tcsam02.parameters import Draft, plain
from crabsafe.convert.tcsam02.records import Row, refuse
from crabsafe.convert.tcsam02.rules import Keys
from crabsafe.schema.errors import suggest


class Curves:
    """The curves that rows of fisheries and surveys refer to by number."""

    def __init__(self, draft: Draft) -> None:
        self.draft = draft
        self.rows = draft.info.rows["selectivities"]
        self._made: dict[int, Keys] = {}

    def of(self, row: Row, process: str, year: int) -> Keys | None:
        """A row's curve in a year. It is None, meaning 0, outside the curve's own years."""
        number = int(row.extras[process])
        if not -len(self.draft.options.empirical_curves) <= number <= len(self.rows):
            refuse(row.place, f"there is no {process} curve {number}. Correct the index.")
        if number == 0 or (number > 0 and year not in self.rows[number - 1].years):
            return None
        if number not in self._made:
            made = curve(self.draft, self.rows[number - 1]) if number > 0 else self._table(number)
            self._made[number] = made
        return self._made[number]

    def _table(self, number: int) -> Keys:
        uses = [
            Use(process, row.fleet, row.crab, min(row.years))
            for row in fleet_rows(self.draft.inputs)
            for process in CURVE_USES
            if row.extras.get(process) == number
        ]
        stem = describe([use._replace(fleet="") for use in uses], self.draft.inputs)
        name = unique(f"{stem}_{min(use.year for use in uses)}", self.draft.at_size)
        self.draft.at_size[name] = self.draft.options.empirical_curves[-number - 1]
        return {"curve": "table", "table": name}


def curve(draft: Draft, row: Row, devs: bool = True) -> Keys:
    """One row of the selectivities section, with or without its yearly devs."""
    if row.function in FUNCTIONS:
        return _parametric(draft, row, devs)
    if row.function not in OTHER_FUNCTIONS:
        known = suggest(row.function[:40], [*FUNCTIONS, *OTHER_FUNCTIONS])
        refuse(row.place, f"there is no function '{row.function[:40]}'. {known}")
    if row.function == "constant":
        return {"curve": "constant", "value": 1}
    return _spline(draft, row) if row.function == "cubic_spline" else _free(draft, row)


def _parametric(draft: Draft, row: Row, devs: bool) -> Keys:
    function, size = FUNCTIONS[row.function], plain(row.extras["fsZ"])
    if row.function == "dblnormal4" and draft.config.version < "2020.07.08":
        function = function._replace(arguments=function.arguments | {"plateau": "{2} - {0}"})
    given = []
    for k in range(1, len(function.roles.split()) + 1):
        terms = draft.terms(row, [f"pS{k}", f"pDevsS{k}"]) if devs else []
        if not devs and f"pS{k}" in row.uses:
            terms = [draft.whole(row.uses[f"pS{k}"])]
        given.append(f"({' + '.join(terms)})" if len(terms) > 1 else "".join(terms) or "0")

    def filled(arguments: dict[str, str]) -> Keys:
        return {key: formula.format(*given, f=size) for key, formula in arguments.items()}

    keys = {"curve": function.curve} | filled(function.arguments)
    scaled = {"normalise": size} if size > 0 and function.curve == "logistic" else {}
    keys |= scaled
    if function.falling:
        limb = {"curve": "logistic"} | filled(function.falling)
        if scaled:
            # 1 minus a logistic has lost its digits where this divides by it.
            rate = "slope" if "slope" in limb else "spread"
            limb[rate] = f"-{limb[rate]}"
        keys["times"] = limb | (scaled or {"falling": True})
    if size < 0 and function.curve == "logistic":
        keys = (_product(draft, keys) if function.falling else keys) | {"normalise": "max"}
    return keys


def _product(draft: Draft, keys: Keys) -> Keys:
    """A double logistic as one formula of size, so that it can be divided by its maximum."""
    z = draft.define("midpoints", [plain(size) for size in draft.config.midpoints])

    def limb(own: Keys, sign: str) -> str:
        slope = own["slope"] if "slope" in own else f"log(19) / {own['spread']}"
        return f"logistic({sign}{slope} * ({z} - ({own['z50']})))"

    return {"curve": "values", "values": f"{limb(keys, '')} * {limb(keys['times'], '-')}"}


def free_values(draft: Draft, row: Row) -> str:
    """A formula for the values of a nonparametric curve, from the first bin on."""
    entry = row.need("pvNPSel")
    name, place = draft.name(entry), int(row.extras["fsZ"])
    if not place <= len(entry.values) <= len(draft.config.midpoints):
        refuse(row.place, "pvNPSel must reach bin fsZ, and not pass the last bin. Correct it.")
    if row.function == "nonparametric1":
        return name
    return f"logistic({name})" + (f" / logistic({name}[{place}])" if place > 0 else "")


def _free(draft: Draft, row: Row) -> Keys:
    above = int(draft.options.version < "2020.04.12")
    return {"curve": "values", "values": free_values(draft, row), "above": above}


def _spline(draft: Draft, row: Row) -> Keys:
    entry = row.need("pvCubSplns")
    name, n = draft.name(entry), len(entry.values) // 2
    if n < 2 or any(entry.values[i] >= entry.values[i + 1] for i in range(n - 1)):
        refuse(entry.place, "a spline needs two or more rising knots, then a value for each.")
    keys: dict[str, Any] = {
        "curve": "spline",
        "knots": f"{name}[1:{n}]",
        "values": f"{name}[{n + 1}:{2 * n}]",
        "extrapolate": 1,
        "transform": "logistic",
    }
    return keys | ({"normalise": plain(row.extras["fsZ"])} if row.extras["fsZ"] > 0 else {})
