"""The species of the Bering Sea surveys, with NMFS' and ADF&G's codes and constants."""

import re
from typing import NamedTuple

Power = tuple[float, float]


class Species(NamedTuple):
    """A species. Weights are (a, b) of a z^b grams, as in NMFS' weight regression table."""

    name: str
    nmfs_code: int
    adfg_code: int | None
    measure: str
    """The carapace measurement that is its size."""
    largest: float
    """A larger size is flagged as implausible."""
    male: Power
    female: Power
    """Females without eggs, barren mature ones included."""
    egg_bearing: Power
    mature_size: float | None
    """The size from which males count as mature."""
    cut_line: Power | None = None
    other_names: str = ""


_SNOW = ((0.000267, 3.097253), (0.001047, 2.708367), (0.001158, 2.708793))
_BLUE, _HAIR, _GOLDEN = (0.02065, 2.27), (0.001194533, 2.86), (0.001424, 2.781)

# fmt: off
SPECIES = {s.name: s for s in (
    Species("tanner", 68560, 931, "width", 220, (0.00027, 3.022134), (0.000562, 2.816928),
            (0.000441, 2.898686), 113, (-2.943842, 1.249757), "bairdi bairditanner brd ebt wbt"),
    Species("snow", 68580, 932, "width", 190, *_SNOW, 95, (-2.362748, 1.177166), "opilio opi bssc"),
    Species("hybrid", 68590, None, "width", 220, *_SNOW, None, None, "hybridtanner tannerhybrid"),
    Species("red king", 69322, 921, "length", 230, (0.000403, 3.141334), (0.000408, 3.127956),
            (0.003593, 2.666076), 120, None, "red rkc bbrkc pirkc camtschaticus"),
    Species("blue king", 69323, 922, "length", 210, (0.000502, 3.107158), _BLUE, _BLUE, 105, None,
            "blue bkc smbkc platypus"),
    Species("pribilof blue king", 69323, 922, "length", 210, (0.000508, 3.106409), _BLUE, _BLUE,
            120, None, "pibkc pribilofblue"),
    Species("golden king", 69310, 923, "length", 220, (0.0002988, 3.135), _GOLDEN, _GOLDEN, 107,
            None, "golden gkc pigkc aigkc brownking aequispinus"),
    Species("hair", 69400, None, "length", 160, (0.00071731, 3.02), _HAIR, _HAIR, None, None,
            "horsehair koreanhorsehair isenbeckii"),
)}
# fmt: on
TANNER_MATURE_WEST = 103.0
"""The mature size of male Tanner crab west of 166 W."""

_FILLER = re.compile(
    r"\b(crabs?|chionoecetes|paralithodes|lithodes|erimacrus|[cple]|ebs|eastern|bering|sea|"
    r"bristol|bay|st|saint|matthews?|pribilofs?|islands?|aleutians?|norton|sound)\b"
)


def find_species(given: object) -> Species | None:
    """The species with this common name, scientific name, abbreviation or code."""
    text = re.sub(r"[\W_]+", " ", str(given).casefold().removesuffix(".0"))
    key = _FILLER.sub("", text).replace(" ", "").removesuffix("crab")
    for species in SPECIES.values():
        names = [species.name.replace(" ", ""), *species.other_names.split()]
        if key in (*names, str(species.nmfs_code), str(species.adfg_code or species.nmfs_code)):
            pribilof = species.name == "blue king" and "prib" in text
            return SPECIES["pribilof blue king"] if pribilof else species
    return None


def species_name(given: object) -> str:
    """Our name for a species, for config classes."""
    if species := find_species(given):
        return species.name
    raise ValueError(f"unknown species '{given}'. Use one of: {', '.join(SPECIES)}.")
