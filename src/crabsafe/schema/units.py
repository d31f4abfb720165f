"""Units of numbers and weight."""

from crabsafe.schema.base import Strict

POUND = 0.45359237e-3
NUMBERS = {"crab": 1.0, "thousand": 1e3, "million": 1e6, "billion": 1e9}
WEIGHTS = {
    "g": 1e-6,
    "kg": 1e-3,
    "t": 1.0,
    "1000 t": 1e3,
    "lb": POUND,
    "1000 lb": 1e3 * POUND,
    "million lb": 1e6 * POUND,
}
RELATIVE = "relative"
"""The unit of an index that is only proportional to the stock. It is never converted."""


class Units(Strict):
    """The units that the models work and report in. Tables are converted to them."""

    numbers: str = "crab"
    """crab, thousand, million or billion. Any other word is a label, and converts to nothing."""
    biomass: str = "t"
    """g, kg, t, 1000 t, lb, 1000 lb or million lb. Any other word is a label."""
    weight: str | None = None
    """The unit of one crab's weight. Without it, numbers times weight is biomass as it stands."""
    size: str = "mm"
    """A label for the size axis."""

    def of(self, quantity: str) -> str:
        """The unit of `abundance` or `biomass`."""
        return self.biomass if quantity == "biomass" else self.numbers

    def weight_factor(self) -> float:
        """What turns numbers times weight into biomass."""
        if self.weight is None:
            return 1.0
        return factor(self.numbers, "crab") * factor(self.weight, self.biomass)


def factor(unit: str, target: str) -> float:
    """What a value in `unit` is multiplied by to be in `target`."""
    if unit == target:
        return 1.0
    for known in (NUMBERS, WEIGHTS):
        if unit in known and target in known:
            return known[unit] / known[target]
    choices = NUMBERS if target in NUMBERS else WEIGHTS if target in WEIGHTS else [target]
    raise ValueError(f"cannot convert '{unit}' to '{target}'. Use one of: {', '.join(choices)}.")
