"""TCSAM02's Tier 3 calculation, with the accidents that move its OFL."""

from crabsafe.convert.tcsam02.parameters import Draft
from crabsafe.convert.tcsam02.records import refuse
from crabsafe.convert.tcsam02.rules import Keys

_HANDLING_YEARS = 5
_ITERATIONS = 10
_AVERAGES: list[Keys] = [
    {"average": "factors", "mean_f": "compounded"},
    {"average": "capture"},
]


def advice(draft: Draft) -> Keys:
    config, options = draft.config, draft.options
    directed, (start, offset) = config.fisheries[0], config.recruitment_window
    if len(set(options.average_capture.values())) > 1:
        refuse(f"{options.path}, OFL", "give every fishery the same averaging option, 0 or 1.")

    def window(years: int) -> str:
        years = min(years, len(config.years))
        return f"last-{years - 1}:last" if years > 1 else "last"

    usual = window(options.average_years[directed])
    fleets: Keys = {}
    for name in config.fisheries:
        own = window(options.average_years[name])
        keys = {} if own == usual else {"fishing": own, "selectivity": own}
        if own != window(_HANDLING_YEARS) or keys:
            keys["handling_mortality"] = window(_HANDLING_YEARS)
        fleets |= {name: keys} if keys else {}
    recruitment = f"{start}:last" + (f"-{offset}" if offset else "")
    return {
        "tier": 3,
        "directed": directed,
        "years": {"recruitment": recruitment, "fishing": usual, "selectivity": usual},
        **({"fleets": fleets} if fleets else {}),
        "closed_years": "skip",
        "f_measure": "peak",
        "iterations": _ITERATIONS,
        "iterate_from": "fmsy",
        **_AVERAGES[options.average_capture[directed]],
        "other_retained_catch": "omit",
    }
