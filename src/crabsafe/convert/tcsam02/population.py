"""The stock: its year, weight, mortality, growth, maturation, recruitment and first numbers."""

from functools import partial
from typing import Any

from crabsafe.convert.tcsam02.names import identifier
from crabsafe.convert.tcsam02.parameters import Draft, plain
from crabsafe.convert.tcsam02.records import AXES, CLASSES, Entry, Row, refuse
from crabsafe.convert.tcsam02.rules import (
    Cell,
    Keys,
    as_rules,
    by_year,
    everywhere,
    last_rows,
    shortest,
)

_ZERO: Keys = {"value": 0}


def population(draft: Draft) -> Keys:
    config = draft.config
    last = len(config.midpoints) - 1
    limits = {
        sex: plain(size)
        for sex, size in config.max_sizes.items()
        if config.bin_of(size) not in (None, last)
    }
    return {
        "sizes": [plain(cut) for cut in config.cuts],
        "sexes": list(AXES["sex"]),
        "maturity": True,
        "shells": list(AXES["shell"]),
    } | ({"max_size": limits} if limits else {})


def fishing_season(draft: Draft, year: int) -> str:
    fishing, mating = draft.inputs.data.biology.timing[year]
    return "fishery" if fishing <= mating else "late_fishery"


def steps(draft: Draft) -> list[Any]:
    """Natural deaths between the pulse of fishing, mating with the molt, and recruitment."""
    biology = draft.inputs.data.biology
    if any(fishing != mating for fishing, mating in biology.timing.values()):
        draft.note(
            f"{biology.place}: mating is at the time that this file gives. TCSAM02 puts it at the "
            "time of the fishery instead; make the two equal to reproduce its results."
        )
    pulses = {fishing_season(draft, year) for year in biology.timing}

    def season(name: str, share: Any, always: bool = False) -> list[Keys]:
        shares = {year: plain(round(share(*times), 14)) for year, times in biology.timing.items()}
        keys = {"season": name, "m_share": by_year(shares, draft.config.last_year)}
        return [keys] if always or any(shares.values()) else []

    return [
        *season("summer", min, always=True),
        *[{"season": name} for name in pulses & {"fishery"}],
        *season("before_mating", lambda fishing, mating: max(mating - fishing, 0)),
        *("mating", "molt"),
        *season("after_mating", lambda fishing, mating: max(fishing - mating, 0)),
        *[{"season": name} for name in pulses & {"late_fishery"}],
        *season("spring", lambda fishing, mating: 1 - max(fishing, mating)),
        "recruit",
    ]


def weight(draft: Draft) -> Any:
    biology, years = draft.inputs.data.biology, draft.config.years
    grid: dict[Cell, Keys] = {(year, crab): _ZERO for year in years for crab in CLASSES}
    for group, values in biology.weights.items():
        if biology.tabulated:
            name = identifier("_".join([*group.keys().values(), "weight"]))
            draft.at_size[name] = values
            keys = {"curve": "table", "table": name}
        else:
            keys = {"curve": "power", "a": values[0], "b": values[1]}
        grid |= {(year, crab): keys for year in years for crab in group.classes()}
    return shortest(as_rules(grid, years))


def _process(draft: Draft, section: str, keys: Any) -> Any:
    years = draft.config.years
    grid = everywhere(draft.info.rows[section], years, partial(keys, draft), _ZERO)
    return shortest(as_rules(grid, years))


def natural_mortality(draft: Draft) -> Any:
    return _process(draft, "natural_mortality", _mortality)


def _mortality(draft: Draft, row: Row) -> Keys:
    factors = draft.terms(row, ["pM", "pDevsM"])
    offsets = draft.terms(row, [f"pDM{k}" for k in range(1, 5)])
    if offsets and not draft.options.m_multipliers:
        offsets = [f"exp({' + '.join(offsets)})"]
    rate = " * ".join(factors + offsets) or 1
    if 0 < row.extras["zScaling"] <= draft.info.last_phase:
        return {"curve": "power", "a": rate, "b": -1, "reference": plain(draft.info.reference_size)}
    return {"value": rate}


def growth(draft: Draft) -> Any:
    years = draft.config.years
    grid = everywhere(draft.info.rows["growth"], years, partial(_growth, draft), {})
    for year, crab in (cell for cell, keys in grid.items() if not keys):
        refuse(f"{draft.info.path}, growth", f"no row covers {crab.sex}s in {year}. Add one.")
    return shortest(as_rules(grid, years))


def _growth(draft: Draft, row: Row) -> Keys:
    options = draft.options
    a, b, beta = (draft.name(row.need(key)) for key in ("pGrA", "pGrB", "pGrBeta"))
    first, second = plain(row.extras["zA"]), plain(row.extras["zB"])
    means: list[Keys] = [
        {"a": f"exp({a})", "b": b},
        {"z1": first, "y1": a, "z2": second, "y2": b},
        {"a": a, "b": b, "reference": first},
    ]
    keys = {"size_after": {"curve": "power"} | means[options.mean_growth], "beta": beta}
    keys |= {} if options.growth_integrated else {"distribution": "gamma_density"}
    *sizes, penalty, least = options.small_growth
    return keys | {
        "max_bins": options.growth_bins,
        **({"min_increment": plain(least)} if penalty else {}),
        **({"min_increment_weight": penalty / 100} if penalty not in (0, 1e6) else {}),
        **({"min_increment_sizes": [plain(size) for size in sizes]} if penalty else {}),
    }


def maturation(draft: Draft) -> Any:
    return _process(draft, "molt_to_maturity", _maturation)


def _maturation(draft: Draft, row: Row) -> Keys:
    return _in_bins(draft, row.need("pvLgtPrM2M"), "logistic({})", above=1)


def maturation_by_bin(draft: Draft, row: Row) -> str:
    """The name of a row's chance of maturing, as a list over all bins."""
    entry = row.need("pvLgtPrM2M")
    name = draft.name(entry).replace("_logits", "_by_bin")
    return draft.define(name, _by_bin(draft, entry, "logistic({})", above=1))


def _bins(draft: Draft, entry: Entry) -> tuple[int, ...]:
    bins = entry.index or ()
    if not 1 <= min(bins) <= max(bins) <= len(draft.config.midpoints):
        refuse(entry.place, "this block should hold the numbers of size bins. Correct it.")
    return bins


def _by_bin(draft: Draft, entry: Entry, formula: str, above: float) -> list[Any]:
    """A formula of each element in its bin; 0 before the first, and `above` in other bins."""
    bins, name = _bins(draft, entry), draft.name(entry)
    own = {number: formula.format(f"{name}[{k}]") for k, number in enumerate(bins, 1)}
    every = range(1, len(draft.config.midpoints) + 1)
    return [own.get(number, 0 if number < bins[0] else above) for number in every]


def _in_bins(draft: Draft, entry: Entry, formula: str, above: float) -> Keys:
    bins = _bins(draft, entry)
    if bins != tuple(range(bins[0], bins[0] + len(bins))):
        return {"curve": "values", "values": _by_bin(draft, entry, formula, above)}
    return {
        "curve": "values",
        "values": formula.format(draft.name(entry)),
        "from_size": plain(draft.config.midpoints[bins[0] - 1]),
        "above": above,
    }


def recruitment_rows(draft: Draft) -> dict[int, Row]:
    found = last_rows(draft.info.rows["recruitment"], draft.config.years)
    return {year: row for (year, _), row in found.items()}


def mean_recruits(draft: Draft, row: Row) -> str:
    """A row's mean recruitment, exp(pLnR + v/2) with v = ln(1 + cv^2)."""
    median, cv = draft.whole(row.need("pLnR")), draft.name(row.need("pRCV"))
    return f"exp({median}) * sqrt(1 + {cv} ** 2)"


def recruitment(draft: Draft) -> Keys:
    config, rows = draft.config, recruitment_rows(draft)
    if not rows:
        refuse(f"{draft.info.path}, recruitment", "no row has a year of the model. Add one.")
    totals: dict[int, Any] = dict.fromkeys(config.years, 0)
    for year, row in rows.items():
        varying = f"exp({' + '.join(draft.terms(row, ['pLnR', 'pDevsLnR']))})"
        totals[year] = varying if "pDevsLnR" in row.uses else mean_recruits(draft, row)
    nearest = {year: rows.get(year, rows[min(rows)]) for year in config.years}
    shares = {year: draft.name(row.need("pRX")) for year, row in nearest.items()}
    sizes = {
        (y, crab): _recruit_sizes(draft, row) for y, row in nearest.items() for crab in CLASSES
    }
    return {
        "total": by_year(totals, config.last_year),
        "male_share": by_year(shares, config.last_year),
        "sizes": shortest(as_rules(sizes, config.years)),
    }


def _recruit_sizes(draft: Draft, row: Row) -> Keys:
    config = draft.config
    mean, beta = draft.name(row.need("pRa")), draft.name(row.need("pRb"))
    keys = {"curve": "gamma_density", "mean": mean, "beta": beta, "origin": plain(config.cuts[0])}
    if config.max_recruit_size is None or config.bin_of(config.max_recruit_size) is None:
        return keys
    return keys | {"max_size": plain(config.max_recruit_size), "tails": "accumulate"}


def initial(draft: Draft) -> Keys:
    option = draft.options.initial
    if option == 0:
        return {"method": "empty"}
    if option == 1:
        if not (row := recruitment_rows(draft).get(draft.config.first_year)):
            refuse(f"{draft.info.path}, recruitment", "no row has the first year. Add it.")
        return {"method": "equilibrium", "recruits": mean_recruits(draft, row)}
    rows = draft.info.rows["initialNatZ"]
    if not rows:
        refuse(str(draft.options.path), f"initial option {option} needs rows under initialNatZ.")
    return {"numbers": _log_numbers(draft, rows) if option == 2 else _logit_numbers(draft, rows)}


def _reference_bin(draft: Draft, rows: list[Row]) -> int:
    """The bin, from 0, of the immature new-shell males that other log numbers are relative to."""
    place = _bins(draft, rows[0].need("pvLnInitNatZ"))[0] - 2
    if place < 0:
        refuse(rows[0].place, "the first vector must leave the bin below it free. Start it at 2.")
    return place


def _log_numbers(draft: Draft, rows: list[Row]) -> list[Keys]:
    reference, place, rules = CLASSES[0], _reference_bin(draft, rows), []
    own: list[Any] = [0] * len(draft.config.midpoints)
    for row in rows:
        entry, formula = row.need("pvLnInitNatZ"), f"exp({_base(draft, row)} + {{}})"
        if row.crab.holds(reference):
            own = _by_bin(draft, entry, formula, above=0)
        if row.crab != reference:
            rules.append(row.crab.keys() | _in_bins(draft, entry, formula, above=0))
    own[place] = own[place] or f"exp({_base(draft, rows[0])})"
    return [*rules, reference.keys() | {"curve": "values", "values": own}]


def _base(draft: Draft, row: Row) -> str:
    return draft.name(row.need("pLnBaseInitN"))


def _logit_numbers(draft: Draft, rows: list[Row]) -> list[Keys]:
    vectors = [row.need("pvLnInitNatZ") for row in rows]
    total = " + ".join(f"sum(logistic({draft.name(vector)}))" for vector in vectors)
    name, weight = draft.define("initial_share_total", total), draft.options.initial_sum_weight
    if weight:
        keys = {"name": "initial shares sum to 1", "of": f"{total} - 1", "dist": "squares"}
        draft.penalties.append(keys | {"weight": plain(weight)})
    share = f"logistic({{}}) / {name}" if weight is None else "logistic({})"
    return [
        row.crab.keys() | _in_bins(draft, vector, f"exp({_base(draft, row)}) * {share}", above=0)
        for row, vector in zip(rows, vectors, strict=True)
    ]
