"""A GMACS folder: gmacs.dat, the projection file, and which version's layout the files have."""

import re
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from crabsafe.convert.gmacs.inputs import WINDOWS, Control, Data, Inputs, Projection, Setup
from crabsafe.convert.gmacs.read_control import read_control
from crabsafe.convert.gmacs.read_data import MAX_YEARS, read_data
from crabsafe.convert.tokens import TokenError, Tokens
from crabsafe.files.text import read_text
from crabsafe.schema.errors import InputError

OLDEST, NEWEST = 14, 40
EXPORTED = "Exported by crabsafe for GMACS"


class Layout(NamedTuple):
    """Versions whose data and control files look alike, and the one that is assumed."""

    first: float
    last: float
    assumed: float

    def __str__(self) -> str:
        return " to ".join(dict.fromkeys(map(version_name, (self.first, self.last))))

    def holds(self, version: float) -> bool:
        return self.first <= version <= self.last


# The three common layouts come first.
LAYOUTS = (
    Layout(32.5, 34, 34),
    Layout(29, 31, 31),
    Layout(15, 26, 22),
    Layout(32, 32, 32),
    Layout(27, 28, 28),
    Layout(35, NEWEST, 37),
    Layout(OLDEST, 14, 14),
)


def version_name(version: float) -> str:
    return "2.20.32b" if version == 32.5 else f"2.20.{int(version):02}"


def parse_version(text: str) -> float:
    """The last part of a version such as 2.20.34, if it is one that can be read."""
    match = re.fullmatch(r"v?2\.20\.([0-9]{1,2})([a-z]?)", text.strip())
    if not match or not OLDEST <= int(match[1]) <= NEWEST:
        raise InputError(
            f"GMACS version '{text}' is not supported. crabsafe reads {version_name(OLDEST)} to "
            f"{version_name(NEWEST)}; versions 2.01 and 3.00 have other layouts."
        )
    return 32.5 if match.groups() == ("32", "b") else int(match[1])


def read_inputs(directory: Path, version: str | None = None) -> tuple[Inputs, str]:
    """The run in a folder, and a few sentences on which version was taken and why."""
    stated = None if version is None else parse_version(version)
    setup = _read_setup(directory)
    layout, data, control = _detect(setup, stated)
    if stated is None:
        taken, why = _assume(layout, setup, control, _reported_version(directory))
    else:
        taken, why = stated, f"Computed as by GMACS {version_name(stated)}, as stated."
        # From 2.20.29 to 2.20.34 the codes keep their meaning, so a later version's sums apply.
        later = 29 <= layout.first <= max(stated, 32.5 * (stated == 32)) and stated <= 34
        if not (later or layout.holds(stated)):
            raise InputError(
                f"{directory}: the files have the layout of GMACS {layout}, not of {version}. "
                "Correct --gmacs-version or leave it out."
            )
        why += "" if layout.holds(stated) else f" The files have the layout of {layout}."
    if taken != layout.assumed and layout.holds(taken):
        data, control = _read_pair(Tokens(setup.data), Tokens(setup.control), setup, taken)
    projection = _read_projection(Tokens(setup.projection), data, setup.peel)
    return Inputs(taken, setup, data, control, projection), why


def _assume(layout: Layout, setup: Setup, c: Control, reported: float | None) -> tuple[float, str]:
    """The version that a report names; or else the latest one without a known fault."""
    taken, source = layout.assumed, "the files have"
    if layout.last == 34 and not setup.jitters_pin:
        taken = 33
    elif layout.last == 31 and len(c.growth) == 2:
        taken = 29
    elif layout.last == 26 and c.initial == 5:
        # An empty start is newer than 2.20.22, and came with the Tanner curve of recruit sizes.
        taken = 26
    if reported is not None and layout.holds(reported):
        taken, source = reported, "a report or an export names it, and the files have"
    why = f"Assumed GMACS {version_name(taken)}: {source} the layout of {layout}."
    if layout.last == 31 and len(c.growth) == 2:
        why += " Only 2.20.30 and 2.20.31 add ln 2 to the recruitment residuals of two sexes."
    if layout.last == 26:
        why += (
            " Joined compositions are scaled differently from 2.20.20 on, and growth increments "
            "count from 2.20.22 on."
        )
    if layout.first < layout.last:
        why += " If another version ran these files, give --gmacs-version."
    return taken, why


def _read_pair(data: Tokens, control: Tokens, setup: Setup, version: float) -> tuple[Data, Control]:
    data.rewind()
    control.rewind()
    found = read_data(data, version)
    if setup.peel >= found.last_year - found.first_year:
        raise InputError(f"gmacs.dat: a peel of {setup.peel} years leaves too few. Lower it.")
    return found, read_control(control, version, found, setup.peel)


def _detect(setup: Setup, stated: float | None) -> tuple[Layout, Data, Control]:
    """The layout that reaches both end marks. Failing that, the closest one's fault."""
    data, control = Tokens(setup.data), Tokens(setup.control)
    faults = []
    for layout in LAYOUTS:
        # Otherwise a file of 2.20.34 that has lost a general control would pass as 2.20.32.
        if setup.jitters_pin and layout.last == 32 and (stated or 34) >= 34:
            continue
        try:
            return layout, *_read_pair(data, control, setup, layout.assumed)
        except TokenError as error:
            named = stated is not None and layout.holds(stated)
            # A damaged data file can fit a rare layout by chance, but its control file will not.
            chance = layout not in LAYOUTS[:3] and control.position and error.progress < 0.2
            faults.append(((named, not chance, control.position > 0, error.progress), error))
    raise max(faults, key=lambda pair: pair[0])[1]


def _reported_version(directory: Path) -> float | None:
    """The version in the first line of a report that lies with the inputs, or of our own export."""
    for name, words in (("Gmacsall.out", "Version"), ("gmacs.dat", EXPORTED)):
        with suppress(InputError):
            line = read_text(_find(directory, name)).partition("\n")[0]
            if match := re.search(rf"{words} (2\.20\.\w+)", line):
                return parse_version(match[1])
    return None


def _find(directory: Path, name: str) -> Path:
    """A file of the run. Folders made on Windows often differ from gmacs.dat in case."""
    path = directory / name.replace("\\", "/")
    with suppress(OSError, ValueError):
        if not path.exists():
            alike = [p for p in path.parent.iterdir() if p.name.lower() == path.name.lower()]
            path = alike[0] if len(alike) == 1 else path
        if path.is_file():
            return path
    raise InputError(f"{path}: no such file. Give the folder that holds gmacs.dat and its inputs.")


def _read_setup(directory: Path) -> Setup:
    t = Tokens(_find(directory, "gmacs.dat"))
    t.block = "file names and units"
    names = [t.word(f"the {name} file") for name in ("data", "control", "projection")]
    if not t.left:
        t.fail("only the three file names are given, as for GMACS 2.01, which cannot be read")
    weight, numbers, stock = (t.word(name) for name in ("a unit", "a unit", "the stock's name"))
    t.block = "run settings"
    count = next((n + 1 for n in range(min(t.left, 40)) if t.peek(n) == "9999"), t.left)
    if count not in (14, 15):
        t.words(min(count, t.left), "the settings")
        t.fail(
            f"14 or 15 values, the last being 9999, should follow the six names; found {count}. "
            "(GMACS 2.01 has fewer and GMACS 3.00 has more, and neither can be read)"
        )
    *_, jitter = (t.number("a jitter setting", 0, 100) for _ in range(count - 12))
    for _ in range(5):
        t.flag("a flag for standard errors")
    peel = t.integer("the years to peel", 0, MAX_YEARS)
    last_phase = t.integer("the last phase", -1)
    t.integer("the number of function calls")
    t.flag("the flag for reference points")
    uses_pin = t.flag("the flag for a pin file")
    t.integer("the verbosity")
    t.expect("9999")
    try:
        data, control, projection = (_find(directory, name) for name in names)
    except InputError as error:
        raise InputError(f"{t.path}, file names and units: {error}") from None
    settings = (peel, last_phase, uses_pin, count == 15)
    return Setup(data, control, projection, weight, numbers, stock, *settings, jitter)


def _read_projection(t: Tokens, data: Data, peel: int) -> Projection:
    try:
        return _projection(t, data, peel, economics=False)
    except TokenError as first:
        t.rewind()
        try:
            return _projection(t, data, peel, economics=True)
        except TokenError:
            raise first from None


def _projection(t: Tokens, data: Data, peel: int, economics: bool) -> Projection:
    t.block = "reference points"
    t.flag("the flag for MSY")
    # From 2.20.40 a second flag follows, and prices, costs and an option precede the last values.
    if economics:
        t.flag("the flag for maximum economic yield")
    held = t.integers(len(data.fleets), "a fleet's flag for fixed F", 0, 1)
    first, last = data.first_year, data.last_year

    def year(name: str, defaults: dict[int, int]) -> int:
        what = f"a year for {name.replace('_', ' ')}"
        given = t.integer(what)
        high = 9999 if name == "sex_ratio" else last + (name == "selectivity")
        return t.as_integer(defaults.get(given, given), what, first * (name != "sex_ratio"), high)

    windows = {}
    for n, name in enumerate(WINDOWS):
        start = year(name, {0: first, -1: first + 1} if n < 3 else {0: last})
        end = max((start if name == "growth" else year(name, {0: last})) - peel, first)
        windows[name] = (min(start, end), end)
    t.block = "control rule"
    target = t.number("the target ratio", 1e-6, 1 - 1e-6)
    tier = t.integer("the tier", 3, 4)
    alpha = t.number("alpha", 0, 0.999)
    beta = t.number("beta", alpha, 0.999)
    gamma, share = t.number("gamma", 0), t.number("the ABC's share of the OFL", 1e-6, 1)
    t.flag("the flag for a yield curve")
    _skip_projections(t, data, economics)
    return Projection(held, windows, target, tier, alpha, beta, gamma, share)


def _skip_projections(t: Tokens, data: Data, economics: bool) -> None:
    """Read on to the end mark, which is the only proof that nothing before it has shifted."""
    t.block = "projections"
    t.integer("the last year")
    t.integer("the type of projection", 1, 2)
    t.numbers(t.count("the number of levels"), "a level of F")
    for _ in range(3 + 13 + 8 + 2):
        t.number("a projection setting")
    for _ in range(t.count("the number of state parameters")):
        t.number("a state parameter")
    for _ in range(2 + economics * (data.classes + 2 * len(data.fleets) + 1)):
        t.number("a projection setting")
    t.expect("9999")
