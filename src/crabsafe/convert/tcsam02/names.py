"""Names for TCSAM02's numbered parameters.

They are made from what uses each one. The files' own labels are free text, often out of date.
"""

import keyword
import re
from collections import Counter
from collections.abc import Container, Iterator
from itertools import chain, count, takewhile
from typing import NamedTuple

from crabsafe.convert.tcsam02.functions import FUNCTIONS
from crabsafe.convert.tcsam02.records import Crab, Entry, Inputs, Row
from crabsafe.schema.tables import ALL

_ROLES = {
    "pLnR": "log_recruits",
    "pRCV": "recruitment_cv",
    "pRX": "share_of_males",
    "pRa": "recruit_size_mean",
    "pRb": "recruit_size_beta",
    "pDevsLnR": "recruitment_change",
    "pLnBaseInitN": "log_initial_numbers",
    "pvLnInitNatZ": "initial_sizes",
    "pM": "M",
    "pDM": "M_factor",
    "pDevsM": "M_change",
    "pGrA": "growth_a",
    "pGrB": "growth_b",
    "pGrBeta": "growth_beta",
    "pvLgtPrM2M": "maturation_logits",
    "pS": "curve_argument",
    "pDevsS": "curve_change",
    "pvNPSel": "by_size",
    "pvCubSplns": "spline",
    "pHM": "handling_mortality",
    "pLnC": "log_F",
    "pDC": "log_F_offset",
    "pDevsLnC": "log_F_change",
    "pLnEffX": "log_effort_factor",
    "pLgtRet": "retention_logit",
    "pQ": "q",
    "pDQ": "log_q_offset",
    "pLnXCV": "log_extra_cv",
    "pA": "availability",
    "pLnDirMul": "log_theta",
    "pMSE_LnC": "strategy_log_F",
}
CURVE_USES = ("selectivity", "retention", "availability")


class Use(NamedTuple):
    role: str
    fleet: str
    crab: Crab
    year: int


def identifier(text: str) -> str:
    """Text as a name that formulas can use."""
    name = re.sub(r"[^A-Za-z0-9]+", "_", text).strip("_")
    return name if name[:1].isalpha() and not keyword.iskeyword(name) else f"x{name}"


def unique(name: str, taken: Container[str]) -> str:
    """The name, with a number if it is taken."""
    choices = chain([name], (f"{name}_{k}" for k in count(2)))
    return next(choice for choice in choices if choice not in taken)


def fleet_rows(inputs: Inputs) -> list[Row]:
    return inputs.info.rows["fisheries"] + inputs.info.rows["surveys"]


def parameter_names(inputs: Inputs) -> dict[Entry, str]:
    """A name like `TCF_male_log_z50` for each entry, with its first year if two would clash."""
    uses: dict[Entry, list[Use]] = {e: [] for listed in inputs.info.lists.values() for e in listed}
    for entry, use in _uses(inputs):
        uses[entry].append(use)
    stems = {e: describe(found or [_use(e, Row(""))], inputs) for e, found in uses.items()}
    clashes = Counter(stem for entry, stem in stems.items() if uses[entry])
    names: dict[str, Entry] = {}
    for entry in sorted(uses, key=lambda entry: not uses[entry]):
        year = min((use.year for use in uses[entry]), default=0)
        later = clashes[stems[entry]] > 1 and year
        names[unique(f"{stems[entry]}_{year}" if later else stems[entry], names)] = entry
    return {entry: name for name, entry in names.items()}


def describe(uses: list[Use], inputs: Inputs) -> str:
    """What all these uses share: fleet, class and role."""
    fleets = list(dict.fromkeys(use.fleet for use in uses if use.fleet))
    fished = [row.crab for row in fleet_rows(inputs) if row.fleet in fleets]
    parts = _fleet_words(fleets)
    for axis in Crab._fields:
        names = {getattr(use.crab, axis) for use in uses}
        # A survey of one sex needs no word for it.
        if len(names) == 1 and names != {ALL} and names != {getattr(c, axis) for c in fished}:
            parts += names
    return identifier("_".join([*parts, uses[0].role]))


def _fleet_words(fleets: list[str]) -> list[str]:
    fleets = [f for f in fleets if not any(other in f for other in fleets if other != f)]
    columns = zip(*(fleet.split("_") for fleet in fleets), strict=False)
    common = [words[0] for words in takewhile(lambda words: len(set(words)) == 1, columns)]
    return common or (fleets if len(fleets) <= 3 else [])


def _use(entry: Entry, row: Row) -> Use:
    role = _ROLES[entry.list.rstrip("123456")]
    return Use(role, row.fleet, row.crab, min(row.years, default=0))


def _uses(inputs: Inputs) -> Iterator[tuple[Entry, Use]]:
    info = inputs.info
    for section, rows in info.rows.items():
        if section not in ("selectivities", "DirichletMultinomial"):
            for row in rows:
                for entry in row.uses.values():
                    use = _use(entry, row)
                    yield entry, use._replace(role=_role(entry, row, use.role, inputs))
    curves = dict(enumerate(info.rows["selectivities"], 1))
    for row in fleet_rows(inputs):
        for process in CURVE_USES:
            if curve := curves.get(int(row.extras.get(process, 0))):
                prefix = "" if process == "selectivity" else f"{process}_"
                for entry in curve.uses.values():
                    use = _use(entry, row)
                    yield entry, use._replace(role=prefix + _role(entry, curve, use.role, inputs))
    for fleet in inputs.data.fleets.values():
        for block in (block for block in fleet.blocks if "DIRICHLET" in block.likelihood):
            for crab, table in block.tables.items():
                for k, entry in enumerate(info.lists.get("pLnDirMul", []), 1):
                    if k in table[:, 1]:
                        yield entry, Use("log_theta", fleet.name, crab, 0)


def _role(entry: Entry, row: Row, usual: str, inputs: Inputs) -> str:
    if entry.list.startswith(("pS", "pDevsS")) and row.function in FUNCTIONS:
        roles = dict(enumerate(FUNCTIONS[row.function].roles.split(), 1))
        role = roles.get(int(entry.list[-1]), usual)
        return f"{role}_change" if entry.index else role
    if entry.list.startswith("pDM") and not inputs.options.m_multipliers:
        return "log_M_offset"
    if entry.list in ("pGrA", "pGrB") and inputs.options.mean_growth == 1:
        return f"size_after_{row.extras[f'z{entry.list[-1]}']:g}"
    return usual
