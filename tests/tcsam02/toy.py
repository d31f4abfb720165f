"""A small made-up stock, written as TCSAM02 input files of any version. Its data are simulated."""

from dataclasses import dataclass, field

import numpy as np

FIRST, LAST = 2000, 2009
YEARS = list(range(FIRST, LAST + 1))
CUTS = np.arange(20.0, 101.0, 10.0)
Z = (CUTS[1:] + CUTS[:-1]) / 2
NEWEST = ("2023.03.23", "2023.03.10", "2024.08.07")
WEIGHTS = {
    "MALE IMMATURE": (3e-4, 3.0),
    "MALE MATURE": (3e-4, 3.05),
    "FEMALE IMMATURE": (5e-4, 2.8),
    "FEMALE MATURE": (4e-4, 2.9),
}
ALL = "ALL ALL ALL"
LIVE = [
    f"{sex} {kind}"
    for sex in ("MALE", "FEMALE")
    for kind in ("IMMATURE NEW_SHELL", "MATURE NEW_SHELL", "MATURE OLD_SHELL")
]
# Each section's lists and extras. `name@version` is a list that came with that version.
SECTIONS = {
    "recruitment": ("pLnR pRCV pRX pRa pRb pDevsLnR", "nllWgt"),
    "initialNatZ@2022.04.10": ("pLnBaseInitN pvLnInitNatZ", ""),
    "natural_mortality": ("pM pDM1 pDM2 pDM3 pDM4 pDevsM@2022.09.27", "zScaling"),
    "growth": ("pGrA pGrB pGrBeta", "zA zB"),
    "molt_to_maturity": ("pvLgtPrM2M", ""),
    "selectivities": (
        "pS1 pS2 pS3 pS4 pS5 pS6 pDevsS1 pDevsS2 pDevsS3 pDevsS4 pDevsS5 pDevsS6 pvNPSel "
        "pvCubSplns@2020.02.29",
        "fsZ function",
    ),
    "fisheries": ("pHM pLnC pDC1 pDC2 pDC3 pDC4 pDevsLnC pLnEffX pLgtRet", "sel ret useEffX"),
    "surveys": ("pQ pDQ1 pDQ2 pDQ3 pDQ4 pLnXCV@2020.02.18 pA", "avail sel"),
    "DirichletMultinomial@2020.11.27": ("pLnDirMul", ""),
    "MSE": ("pMSE_LnC", ""),
}


def since(names, version):
    return [name.split("@")[0] for name in names if version >= name.partition("@")[2]]


def line(*items):
    return " ".join(str(x) for item in items for x in np.ravel(np.array(item, dtype=object)))


def block(indices):
    return f"[{';'.join(map(str, indices))}]"


@dataclass(eq=False)
class P:
    """A parameter, or with `index` a vector."""

    value: object
    index: object = None
    prior: tuple = ("none",)
    weight: float = 1.0
    phase: int = 1
    scale: str = "ARITHMETIC"
    bounds: tuple = (-500, 500)

    def fields(self):
        kind, *arguments = self.prior
        limits = arguments[2:] or "none"
        start = 0 if self.index else self.value
        head = ("ON", self.bounds, start, self.scale, self.phase, "OFF", self.weight)
        return line(*head, kind, arguments[:2] or "none", limits, "label")

    def saved(self):
        values, (low, high) = np.atleast_1d(self.value).astype(float), self.bounds
        if self.scale == "LOGIT":
            return np.log((values - low) / (high - values))
        return np.log(values) if self.scale == "LOG" else values


@dataclass
class Data:
    """A block of totals (use, year, value, cv) or sizes (use, dm, year, sample size, numbers)."""

    quantity: str
    fit: str
    likelihood: str
    tables: dict
    weight: float = 1.0
    tails: tuple = (0, 0)
    cuts: object = field(default_factory=lambda: CUTS)


def totals(rng, quantity, fit, likelihood, classes, mean, years=YEARS[2:], weight=1.0):
    def table():
        return [[1, y, mean * rng.uniform(0.5, 2), rng.uniform(0.1, 0.4)] for y in years]

    return Data(quantity, fit, likelihood, {crab: table() for crab in classes}, weight)


def sizes(rng, fit, likelihood, classes, dm=0, years=YEARS[5:], **more):
    bins = len(more.get("cuts", CUTS)) - 1

    def table():
        return [[1, dm, y, rng.uniform(5, 30), *rng.gamma(2, 5, bins).round(2)] for y in years]

    return Data("sizes", fit, likelihood, {crab: table() for crab in classes}, **more)


def curve(function, *parameters, f=0, years=(*YEARS, LAST + 1), **more):
    given = {f"pS{k}": P(value) for k, value in enumerate(parameters, 1)}
    return {"years": years, "function": function, "fsZ": f, **given, **more}


class Toy:
    """Two fisheries and a survey. Tests change its attributes before writing it."""

    def __init__(self):
        self.rng = rng = np.random.default_rng(4)
        self.fisheries, self.surveys = ["POT", "TRAWL"], ["NET"]
        self.max_sizes, self.max_recruit = (95, 75), 38
        self.timing, self.unusual = (0.6, 0.6), {}
        self.options = {
            "initial": (0, 1, 1, 0),
            "M": 1,
            "growth": (1, 1, 4),
            "saturated": 0,
            "small_growth": (10, 105, 1e6, 1),
            "smooth": (0, 1, 2),
            "rising": (0, 0, 0),
            "free": (0, 0),
            "capture": (1, 0, 1),
            "average": (0, 0),
        }
        self.empirical, self.curve_priors, self.scenarios, self.maturity = [], [], [], []
        self.rows = self._rows(rng)
        self.effort = {"TRAWL": {year: rng.uniform(50, 150) for year in YEARS}}
        self.data = {
            "POT": {"retained": [totals(rng, "biomass", "BY_X", "LOGNORMAL", ["MALE ALL ALL"], 1)]},
            "TRAWL": {"total": [totals(rng, "abundance", "BY_TOTAL", "NORM2", [ALL], 3)]},
            "NET": {
                "index": [
                    totals(rng, "biomass", "BY_TOTAL", "LOGNORMAL", [ALL], 5),
                    sizes(rng, "BY_XE", "MULTINOMIAL", LIVE),
                ]
            },
        }
        before = rng.uniform(25, 70, (2, 6)).round(1)
        self.growth = np.stack([before, before + rng.uniform(6, 14, (2, 6)).round(1)], axis=-1)

    def _rows(self, rng):
        def devs(**more):
            return P(rng.normal(0, 0.2, len(YEARS)), YEARS, **more)

        every = {"years": [*YEARS, LAST + 1]}
        base, beta = P(0.25, scale="LOG", bounds=(0.01, 2)), P(0.8)
        pot = {"fleet": 1, **every, "pHM": P(0.3, phase=-1), "pLnC": P(-1.0), "pDevsLnC": devs()}
        recruits = {"pLnR": P(5.0), "pRCV": P(0.5, phase=-1), "pRa": P(9.0), "pRb": P(4.0)}
        share = P(0.45, scale="LOGIT", bounds=(0.2, 0.8))
        growth = {**every, "pGrBeta": beta, "zA": 25, "zB": 80}
        return {
            "recruitment": [{**every, **recruits, "pRX": share, "pDevsLnR": devs()}],
            "natural_mortality": [
                {**every, "crab": ALL, "pM": base},
                {"years": YEARS[3:6], "crab": "MALE MATURE ALL", "pM": base, "pDM1": P(1.6)},
            ],
            "growth": [
                {**growth, "crab": "MALE", "pGrA": P(34.0), "pGrB": P(98.0)},
                {**growth, "crab": "FEMALE", "pGrA": P(33.0), "pGrB": P(92.0)},
            ],
            "molt_to_maturity": [
                {**every, "crab": "MALE", "pvLgtPrM2M": P([-2, -0.7, 0.1, 1.5], [3, 4, 5, 6])},
                {**every, "crab": "FEMALE", "pvLgtPrM2M": P([-1, 0.5, 0.4], [2, 3, 4])},
            ],
            "selectivities": [
                curve("asclogistic", 60, 0.15, f=95),
                curve("asclogistic5095", 70, 10),
                curve("ascnormal", 70, 25),
            ],
            "fisheries": [
                {**pot, "crab": "MALE ALL ALL", "sel": 1, "ret": 2, "pLgtRet": P(2.0)},
                {**pot, "crab": "FEMALE ALL ALL", "sel": 1, "pDC2": P(-1.5)},
                {"fleet": 2, **every, "crab": ALL, "pLnC": P(-3.0), "pDevsLnC": devs(), "sel": 3},
            ],
            "surveys": [{"fleet": 1, **every, "crab": ALL, "pQ": P(0.7), "sel": 3}],
        }

    def add_curve(self, row):
        self.rows["selectivities"].append(row)
        return len(self.rows["selectivities"])

    def add_survey(self, *blocks):
        """A new survey with these data. Returns the start of a row for it."""
        self.surveys.append(f"S{len(self.surveys)}")
        self.data[self.surveys[-1]] = {"index": list(blocks)}
        return {"fleet": len(self.surveys), "years": [*YEARS, LAST + 1]}

    def entries(self, key):
        rows = [row for section in self.rows.values() for row in section]
        return list(dict.fromkeys(row[key] for row in rows if key in row))

    def write(self, folder, versions=NEWEST):
        """Write every file, and return the configuration's path."""
        config, info, options = versions
        files = {
            "config.inp": self._config(config),
            "info.inp": self._info(info),
            "options.inp": self._options(options),
            "biology.inp": self._biology(config),
            "growth.inp": self._growth(),
            "toy.par": self._par(info),
            **{f"{name}.inp": self._fleet(name, info) for name in self.fisheries + self.surveys},
        }
        lists = [self.fisheries, self.surveys, ["growth"], [], []]
        for number, (kind, *given) in enumerate(self.maturity):
            files[f"maturity{number}.inp"] = self._maturity(kind, *given)
            lists[3 if kind == "chela" else 4].append(f"maturity{number}")
        files["datasets.inp"] = ["biology.inp"]
        for names in lists:
            files["datasets.inp"] += [len(names), *(f"{name}.inp" for name in names)]
        folder.mkdir(parents=True, exist_ok=True)
        for name, lines in files.items():
            text = "".join(f"{line(item)}\n" for item in ["# simulated", *lines])
            (folder / name).write_text(text, encoding="utf-8")
        return folder / "config.inp"

    def _config(self, version):
        yield from (version, "toy", FIRST, LAST + 1)
        if version >= "2020.07.08":
            yield FIRST, 0
        if version >= "2023.03.13":
            yield (100, 20, 10) if version == "2023.03.13" else (20, 100, 10)
        if version >= "2021.04.10":
            yield from (self.max_sizes, self.max_recruit)
        if version < "2023.03.13":
            yield from (len(Z), CUTS)
        yield from (len(self.fisheries), *self.fisheries, len(self.surveys), *self.surveys)
        yield from ("FALSE TRUE", "info.inp", "datasets.inp", "options.inp", "OFF 0.3 OFF 1")

    def _biology(self, version):
        tabulated = version < "2023.03.13"
        yield "BIO_DATA"
        yield from (5, len(Z), Z) if tabulated else ("2023.03.07", 5)
        yield from ("GM", 4)
        for crab, (a, b) in WEIGHTS.items():
            yield line(crab, a * Z**b if tabulated else (a, b))
        yield from (self.timing, len(self.unusual))
        yield from (line(year, times) for year, times in self.unusual.items())

    def _sections(self, version):
        for name in since(SECTIONS, version):
            lists, extras = next(v for key, v in SECTIONS.items() if key.split("@")[0] == name)
            yield name, since(lists.split(), version), extras.split()

    def _info(self, version):
        yield version
        for name, lists, extras in self._sections(version):
            rows = self.rows.get(name, [])
            yield from (name, *[50] * (name == "natural_mortality"))
            yield from ("PARAMETER_COMBINATIONS", len(rows))
            for number, row in enumerate(rows, 1):
                when = [block(row["years"])] if "years" in row else []
                indices = [self.entries(k).index(row[k]) + 1 if k in row else 0 for k in lists]
                selectors = (row.get("fleet", []), when, row.get("crab", []))
                yield line(number, *selectors, indices, [row.get(k, 0) for k in extras], "label")
            yield from ["PARAMETERS"] * bool(rows)
            for key in lists if rows else ():
                yield from self._list(key, version)

    def _list(self, key, version):
        entries, devs = self.entries(key), key.startswith("pDevs")
        phased = version >= ("2020.02.02" if devs else "2020.02.29")
        yield from (key, len(entries))
        for n, entry in enumerate(entries, 1):
            vector = [
                "YEAR" if devs else "SIZE",
                block(entry.index or ()),
                *["TRUE"] * (1 + phased),
            ]
            yield line(n, vector if entry.index else [], entry.fields())
        for n, entry in enumerate(entries, 1):
            if entry.index:
                yield from [line(n, [entry.phase] * len(entry.index))] * phased
                yield line([n] * (version >= "2020.02.02"), entry.value)

    def _par(self, version):
        for key in (key for _, lists, _ in self._sections(version) for key in lists):
            yield f"# {key}[1]:"
            yield from [entry.saved() for entry in self.entries(key)] or [0]

    def _options(self, version):
        own, newer = self.options, version >= "2023.03.07"
        yield from (version, own["initial"] if version >= "2022.08.05" else own["initial"][0])
        yield from (own["M"], *[own.get("M devs", 0)] * (version >= "2022.09.27"), own["growth"])
        yield from [own["saturated"]] * (version >= "2024.08.07")
        yield from (own["small_growth"], 2, own["smooth"], own["rising"], own["free"])
        if version >= "2020.04.12":
            yield len(self.empirical)
            for n, (cuts, values) in enumerate(self.empirical, 1):
                yield from (line(n, len(values)), cuts, values) if newer else (n, Z, values)
            yield len(self.curve_priors)
            for n, (number, weight, kind, a, b) in enumerate(self.curve_priors, 1):
                yield from (line(n, number, weight, kind, len(Z)), CUTS, a, b)
        yield len(self.scenarios)
        yield from (line(n, "TRAWL", block(s[2])) for n, s in enumerate(self.scenarios, 1))
        yield len(self.scenarios)
        for n, (crab, parameter, _, weight) in enumerate(self.scenarios, 1):
            yield line(n, "TRAWL", crab, parameter, n, 1, weight)
        yield from (own["capture"], (100, 1))
        for values in (own["average"], (3, 3), (-1, -1)):
            yield from zip(self.fisheries, values, strict=True)
        yield from ("0 6 5", (FIRST, LAST), 1, "HCR1", (FIRST, LAST))

    def _fleet(self, name, version):
        sections, flags = self.data[name], version >= "2020.11.27"
        yield from ("FISHERY" if name in self.fisheries else "SURVEY", name)
        kinds = ("index", "retained", "discarded", "total")
        yield [kind in sections for kind in kinds] + [name in self.effort]
        for blocks in (sections[kind] for kind in kinds if kind in sections):
            present = [data.quantity for data in blocks]
            yield from ("CATCH_DATA", [q in present for q in ("abundance", "biomass", "sizes")])
            for data in blocks:
                yield from self._block(data, flags, version >= "2020.11.29")
        if name in self.effort:
            yield from ("EFFORT_DATA", "[-1:-1] NORM2 1 ONES", len(self.effort[name]))
            yield from self.effort[name].items()

    def _block(self, data, flags, dm_column):
        sized, n = data.quantity == "sizes", len(next(iter(data.tables.values())))
        yield "SIZE_FREQUENCY_DATA" if sized else f"AGGREGATE_{data.quantity.upper()}"
        yield from (data.fit, data.likelihood, *[0] * (sized and flags and not dm_column))
        yield from (data.weight, *[data.tails] * (sized and flags), n)
        yield "THOUSANDS_MT" if data.quantity == "biomass" else "MILLIONS"
        yield from (len(data.cuts), data.cuts) * sized
        yield len(data.tables)
        for crab, rows in data.tables.items():
            yield crab
            for row in rows:
                yield row[:1] * flags + row[1:2] * (sized and dm_column) + row[1 + sized :]

    def _growth(self):
        yield from ("GROWTH_DATA", "molts", "GAMMA", 2.0, 2)
        for sex, rows in zip(("MALE", "FEMALE"), self.growth, strict=True):
            yield from (sex, len(rows), *(line(FIRST + 3, row) for row in rows))

    def _maturity(self, kind, cuts, rows):
        if kind == "chela":
            yield from ("CHELAHEIGHT_DATA", "chelae", "NET", "BINOMIAL", 1)
        else:
            yield from ("MATURITYOGIVE_DATA", "ogives", "NET", "FEMALE", "BINOMIAL", 1)
            yield from (len(cuts) - 1, cuts)
        yield from (len(rows), *rows)
