"""The units of a GMACS run. Its labels change nothing there, so they are often wrong."""

import re

import numpy as np

from crabsafe.convert.gmacs.values import Draft
from crabsafe.schema.units import NUMBERS, WEIGHTS

HEAVIEST_CRAB = (0.05e-3, 20e-3)
"""Tonnes. The range is under a thousandfold, so it tells units of numbers apart."""
LARGEST_CATCH = (1.0, 5e5)
"""Tonnes."""
_WORDS = {
    r"thousands?|1,?000s?|000s": "1000",
    r"millions?|mil": "million",
    r"billions?": "billion",
    r"metric tons?|tonnes?|tons?|mt": "t",
    r"kt": "1000 t",
    r"pounds?|lbs": "lb",
    r"kilograms?|kgs": "kg",
    r"ones?|units?|numbers?|individuals?|crabs": "crab",
}


def _plain(label: str) -> str:
    """A label in our own words, where it has any."""
    words = re.sub(r"[_\s]+|\bof\b", " ", label.lower().replace("_", " ")).strip()
    for pattern, word in _WORDS.items():
        words = re.sub(rf"\b(?:{pattern})\b", word, words)
    words = re.sub(r"(?<=.) crab$", "", words)
    return "thousand" if words == "1000" else words


def _heaviest(d: Draft) -> float:
    """The greatest weight of one unit of numbers."""
    c, largest = d.control, d.data.midpoints[-1]
    with np.errstate(all="ignore"):
        by_class = [
            w[0] * np.float64(largest) ** w[1] if c.weight_type == 1 else w for w in c.weights
        ]
    return float(max(np.max(weights) for weights in by_class))


def settle_units(d: Draft) -> dict[str, str]:
    """The labels, or the units that the weights and catches show if a label cannot be right.

    No value is converted. A note says which label was replaced, and why.
    """
    setup, heaviest = d.inputs.setup, _heaviest(d)
    numbers, biomass = _plain(setup.numbers_unit), _plain(setup.weight_unit)
    catches = [r.value * r.multiplier for frame in d.data.catch for r in frame if r.units == 1]

    def possible(numbers: str, biomass: str) -> bool:
        if numbers not in NUMBERS or biomass not in WEIGHTS:
            return False
        crab, catch = heaviest * WEIGHTS[biomass] / NUMBERS[numbers], max(catches, default=0)
        catch_fits = not catch or LARGEST_CATCH[0] < catch * WEIGHTS[biomass] < LARGEST_CATCH[1]
        return HEAVIEST_CRAB[0] < crab < HEAVIEST_CRAB[1] and catch_fits

    if possible(numbers, biomass):
        return {"numbers": numbers, "biomass": biomass}
    # Authors read biomass and not numbers, so the first label is the more often right. A wrong one
    # is wrong by thousands, and not between pounds and tonnes.
    alike = [unit for unit in WEIGHTS if unit.endswith("lb") == biomass.endswith("lb")]
    mended = [(unit, biomass) for unit in NUMBERS] + [(numbers, unit) for unit in alike]
    found = next((pair for pair in mended if possible(*pair)), None)
    given = f"gmacs.dat gives the units as {setup.weight_unit} and {setup.numbers_unit}, which"
    if found is None:
        d.note(f"{given} the weights and catches do not bear out. They are kept as mere labels.")
        numbers, biomass = (x.replace("_", " ") for x in (setup.numbers_unit, setup.weight_unit))
        return {"numbers": f"{numbers} (unchecked)", "biomass": f"{biomass} (unchecked)"}
    d.note(
        f"{given} do not fit the weights and catches. They are taken to be '{found[1]}' and "
        f"'{found[0]}'. No value is converted; if that is wrong, mend gmacs.dat and import again."
    )
    return {"numbers": found[0], "biomass": found[1]}
