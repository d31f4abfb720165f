"""TCSAM02's population model and objective for a toy, in plain NumPy loops."""

from functools import cache
from itertools import product

import numpy as np
from scipy.special import expit, gammainc, gammaln
from tcsam02 import equations
from tcsam02.toy import CUTS, FIRST, LAST, WEIGHTS, YEARS, Z

SHAPE = (2, 2, 2, len(Z))
NAMES = (("MALE", "FEMALE"), ("IMMATURE", "MATURE"), ("NEW_SHELL", "OLD_SHELL"))
WEIGHT = np.array([a * Z**b / 1000 for a, b in WEIGHTS.values()]).reshape(2, 2, 1, -1)
# For each fit type, the axes that are fitted apart and those that are joined.
FITS = {"BY_TOTAL": ("", ""), "BY_X": ("0", ""), "BY_XM": ("01", ""), "BY_XS": ("02", "")}
FITS |= {"BY_XMS": ("012", ""), "BY_XE": ("", "0"), "BY_X_ME": ("0", "1"), "BY_X_SE": ("0", "2")}
FITS |= {"BY_X_MSE": ("0", "12"), "BY_XME": ("", "01"), "BY_XM_SE": ("01", "2")}
FITS |= {"BY_X_MATONLY": ("01", "")}
NO_PRIOR = ("pDevsM", "pHM", "pLnEffX", "pLgtRet", "pLnDirMul")


def mask(crab):
    """1 for the classes that words like `MALE ALL NEW_SHELL` name."""
    words = [*crab.split(), "ALL", "ALL"]
    axes = [
        [word in ("ALL", name) for name in names] for word, names in zip(words, NAMES, strict=False)
    ]
    return np.einsum("x,m,s->xms", *np.array(axes, float))[..., None]


def split(crab, axes):
    choices = [NAMES[k] if str(k) in axes else [word] for k, word in enumerate(crab.split())]
    return [" ".join(words) for words in product(*choices)]


def value(row, key, year=None, absent=0.0):
    if key not in row:
        return absent
    entry = row[key]
    return (
        entry.value
        if year is None
        else dict(zip(entry.index, entry.value, strict=True)).get(year, 0)
    )


def top_bin(size):
    return np.searchsorted(CUTS, size, side="right") - 1


class Reference:
    def __init__(self, toy):
        self.toy = toy
        self.growth, self.mortality = cache(self.growth), cache(self.mortality)
        self.numbers, self.taken, self.mmb = {FIRST: self.initial()}, {}, {}
        for year in YEARS:
            self.numbers[year + 1] = self.run(year, self.numbers[year], self.recruits(year))

    def by_class(self, section, year, of, fleet=None, skip=lambda row: False):
        found = np.zeros(SHAPE)
        rows = sorted(self.toy.rows[section], key=lambda row: bool(row.get("useEffX")))
        for row in rows:
            if year in row["years"] and row.get("fleet") == fleet and not skip(row):
                found = np.where(mask(row["crab"]), of(row), found)
        return found

    def row(self, section, year, sex="MALE"):
        rows = self.toy.rows[section]
        return [r for r in rows if year in r["years"] and r.get("crab", sex) == sex][-1]

    def curve(self, number, year=None):
        if number < 0:
            cuts, values = self.toy.empirical[-number - 1]
            coarse = len(values) < len(Z)
            return (
                values[np.searchsorted(cuts, Z) - 1]
                if coarse
                else values.reshape(len(Z), -1).mean(1)
            )
        row = self.toy.rows["selectivities"][number - 1]
        if not number or (year and year not in row["years"]):
            return 0 * Z
        p = [value(row, f"pS{k}") + value(row, f"pDevsS{k}", year or 0) for k in range(1, 7)]
        vector = np.array(value(row, "pvNPSel", absent=value(row, "pvCubSplns")), float)
        return equations.selectivity(row["function"], np.array(p), row["fsZ"], vector)

    def mortality(self, year):
        def rate(row):
            factors = [value(row, f"pDM{k}") for k in range(1, 5) if f"pDM{k}" in row]
            m = value(row, "pM") * (
                np.prod(factors) if self.toy.options["M"] else np.exp(sum(factors))
            )
            return m * (50 / Z if row.get("zScaling") else 1) * np.exp(value(row, "pDevsM", year))

        return self.by_class("natural_mortality", year, rate)

    def mean_size(self, row, z):
        a, b, option = value(row, "pGrA"), value(row, "pGrB"), self.toy.options["growth"][0]
        power = np.log(b / a) / np.log(row["zB"] / row["zA"]) if option == 1 else b
        return a * (z / row["zA"]) ** power if option else np.exp(a) * z**b

    def growth(self, year, x):
        row, (_, integrated, reach) = (
            self.row("growth", year, NAMES[0][x]),
            self.toy.options["growth"],
        )
        mean, beta, matrix = self.mean_size(row, Z), value(row, "pGrBeta"), np.eye(len(Z))
        for i in range(len(Z) - 1):
            if integrated:
                below = gammainc((mean[i] - Z[i]) / beta, (CUTS[i + 1 : -1] - Z[i]) / beta)
                weights = np.diff([0, *below, 1])
            else:
                d = Z[i:] - CUTS[i]
                weights = d ** ((mean[i] - CUTS[i]) / beta - 1) * np.exp(-d / beta)
            weights[reach:] = 0
            matrix[i:, i] = weights / weights.sum()
        top = top_bin(self.toy.max_sizes[x])
        matrix[top] += matrix[top + 1 :].sum(0)
        matrix[top + 1 :] = matrix[:, top + 1 :] = 0
        return matrix

    def maturation(self, row):
        entry, chance = row["pvLgtPrM2M"], np.ones(len(Z))
        chance[: entry.index[0] - 1] = 0
        chance[np.array(entry.index) - 1] = expit(entry.value)
        return chance

    def recruits(self, year, total=None):
        row = self.row("recruitment", year)
        a, b, d, top = (
            value(row, "pRa"),
            value(row, "pRb"),
            Z - CUTS[0],
            top_bin(self.toy.max_recruit),
        )
        shares = np.bincount(
            np.minimum(range(len(Z)), top), d ** (a / b - 1) * np.exp(-d / b), len(Z)
        )
        if total is None and "pDevsLnR" in row:
            total = np.exp(value(row, "pLnR") + value(row, "pDevsLnR", year))
        total = total or self.mean_recruits(row)
        return total * np.outer([value(row, "pRX"), 1 - value(row, "pRX")], shares / shares.sum())

    def mean_recruits(self, row):
        return np.exp(value(row, "pLnR") + np.log1p(value(row, "pRCV") ** 2) / 2)

    def capture(self, fleet, year, extrapolated=True):
        def rate(row):
            if row.get("useEffX"):
                ratio = self.rate_per_effort(self.toy.scenarios[row["useEffX"] - 1][2])
                return np.exp(value(row, "pLnEffX")) * ratio * self.toy.effort["TRAWL"][year]
            offsets = sum(value(row, f"pDC{k}") for k in range(1, 5))
            return np.exp(value(row, "pLnC") + offsets + value(row, "pDevsLnC", year))

        return self.by_class(
            "fisheries", year, rate, fleet, lambda row: row.get("useEffX") and not extrapolated
        )

    def rate_per_effort(self, years):
        rates = sum(self.capture(2, year, extrapolated=False) for year in years)
        return rates / sum(self.toy.effort["TRAWL"][year] for year in years)

    def gear(self, fleet, year):
        """Selectivity, retention and handling mortality."""

        def retention(row):
            return self.curve(row.get("ret", 0), year) * expit(value(row, "pLgtRet", absent=np.inf))

        parts = (
            lambda r: self.curve(r["sel"], year),
            retention,
            lambda r: value(r, "pHM", absent=1),
        )
        return [self.by_class("fisheries", year, part, fleet) for part in parts]

    def rates(self, year):
        """Each fishery's rate of capture, retention and handling mortality."""
        gears = [self.gear(fleet, year) for fleet in (1, 2)]
        return [(self.capture(k, year) * s, r, h) for k, (s, r, h) in enumerate(gears, 1)]

    def fish(self, n, rates, label):
        total = sum(c * (r + h * (1 - r)) for c, r, h in rates) + np.zeros(SHAPE)
        exposed = n * -np.expm1(-total) / np.where(total > 0, total, 1)
        for name, (c, r, h) in zip(self.toy.fisheries, rates, strict=False):
            shares = {"total": 1, "retained": r, "discarded": 1 - r, "killed": h * (1 - r)}
            self.taken |= {(name, kind, label): c * s * exposed for kind, s in shares.items()}
        return n * np.exp(-total)

    def molt(self, n, year):
        after = np.zeros(SHAPE)
        for x, sex in enumerate(NAMES[0]):
            grown = self.growth(year, x) @ n[x, 0, 0]
            chance = self.maturation(self.row("molt_to_maturity", year, sex))
            after[x, :, 0] = (1 - chance) * grown, chance * grown
            after[x, 1, 1] = n[x, 1].sum(0)
        return after

    def run(self, year, n, recruits, rates=None, label=None):
        fishing, mating = self.toy.unusual.get(year, self.toy.timing)
        m, now = self.mortality(year), 0
        for time, event in sorted([(fishing, "fishing"), (mating, "mating")]):
            n, now = n * np.exp(-m * (time - now)), time
            if event == "fishing":
                n = self.fish(n, self.rates(year) if rates is None else rates, label or year)
            else:
                self.mmb[label or year] = (n * WEIGHT)[0, 1].sum()
                n = self.molt(n, year)
        n = n * np.exp(-m * (1 - now))
        n[:, 0, 0] += recruits
        return n

    def equilibrium(self, year, recruits, rates=()):
        n = np.zeros(SHAPE)
        for _ in range(150):
            n = self.run(year, n, recruits, rates, "equilibrium")
        return n

    def initial(self):
        self.taken, self.mmb, n = {}, {}, np.zeros(SHAPE)
        option, _, rescaled, _ = self.toy.options["initial"]
        if option == 1:
            mean = self.mean_recruits(self.row("recruitment", FIRST))
            return self.equilibrium(FIRST, self.recruits(FIRST, mean))
        rows = self.toy.rows["initialNatZ"] if option else []
        for row in rows:
            entry, base = row["pvLnInitNatZ"], np.exp(value(row, "pLnBaseInitN"))
            shares = np.exp(entry.value) if option == 2 else expit(entry.value)
            n[..., np.array(entry.index) - 1] += base * shares * mask(row["crab"])
            if option == 2 and row is rows[0]:
                n[0, 0, 0, entry.index[0] - 2] = base
        return n / self.initial_shares() if option == 3 and rescaled == 1 else n

    def initial_shares(self):
        return sum(expit(entry.value).sum() for entry in self.toy.entries("pvLnInitNatZ"))

    def seen(self, name, kind, year):
        if kind != "index":
            return self.taken[name, kind, year]

        def q(row):
            offsets = np.exp(sum(value(row, f"pDQ{k}") for k in range(1, 5)))
            scale = value(row, "pQ", absent=1) * value(row, "pA", absent=1) * offsets
            available = self.curve(row["avail"], year) if "avail" in row else 1
            return scale * available * self.curve(row["sel"], year)

        fleet = self.toy.surveys.index(name) + 1
        return self.numbers[year] * self.by_class("surveys", year, q, fleet)

    def extra_cv(self, name, year):
        rows = [r for r in self.toy.rows["surveys"] if self.toy.surveys[r["fleet"] - 1] == name]
        last = [row for row in rows if year in row["years"]][-1:]
        return sum(np.exp(value(row, "pLnXCV", absent=-np.inf)) for row in last)

    def data_terms(self):
        """The objective of each block of data, by the start and the end of its series' names."""
        return {
            (name if kind == "index" else f"{name}_{kind}", data.quantity): data.weight
            * sum((self.sizes if data.quantity == "sizes" else self.totals)(name, kind, data))
            for name, sections in self.toy.data.items()
            for kind, blocks in sections.items()
            for data in blocks
        }

    def totals(self, name, kind, data):
        for group in split("ALL ALL ALL", FITS[data.fit][0]):
            inside = [np.array(t) for c, t in data.tables.items() if (mask(c) <= mask(group)).all()]
            tables = np.array([data.tables[group]] if group in data.tables else inside)
            if not inside or (data.fit == "BY_X_MATONLY" and "IMMATURE" in group):
                continue
            for use, (year, *_), o, cv in tables.transpose(1, 2, 0):
                weight = WEIGHT if data.quantity == "biomass" else 1
                p = (self.seen(name, kind, year) * weight * mask(group)).sum()
                pooled, offset = np.linalg.norm(o * cv) / o.sum(), 1e-6 if kind == "index" else 1e-4
                extra = self.extra_cv(name, year)
                yield use.any() * equations.total_term(
                    data.likelihood, o.sum(), p, pooled, extra, offset
                )

    def segment(self, name, kind, data, part, place):
        """Observed and predicted numbers, the sample size and theta."""
        rows = {c: t[place] for c, t in data.tables.items() if (mask(c) <= mask(part)).all()}
        rows = {crab: row for crab, row in rows.items() if row[0]}
        if not rows:
            return None
        _, dm, year, *_ = next(iter(rows.values()))
        holds = (data.cuts[:-1, None] <= CUTS[:-1]) & (CUTS[1:] <= data.cuts[1:, None])
        p = holds @ (self.seen(name, kind, year) * sum(map(mask, rows))).sum((0, 1, 2))
        o = np.zeros(len(p))
        for crab, row in rows.items():
            edge = CUTS[top_bin(self.toy.max_sizes[crab.startswith("FEMALE")]) + 1]
            top = np.searchsorted(data.cuts, edge, side="right") - 1
            o += np.bincount(np.minimum(range(len(p)), top), row[4:], len(p))
        theta = np.exp(self.toy.entries("pLnDirMul")[dm - 1].value) if dm else 0
        return *equations.compressed(o, p, data.tails), sum(r[3] for r in rows.values()), theta

    def sizes(self, name, kind, data):
        apart, joined = FITS[data.fit]
        places = range(len(next(iter(data.tables.values()))))
        for group, place in product(split("ALL ALL ALL", apart), places):
            parts = [self.segment(name, kind, data, part, place) for part in split(group, joined)]
            parts = [part for part in parts if part]
            observed, predicted, n = (sum(np.sum(part[k]) for part in parts) for k in range(3))
            for o, p, _, theta in parts:
                yield equations.size_term(data.likelihood, o / observed, p / predicted, n, theta)

    def growth_terms(self):
        for sex, rows in zip(NAMES[0], self.toy.growth, strict=True):
            row, before, gain = self.row("growth", FIRST + 3, sex), rows[:, 0], np.diff(rows)[:, 0]
            beta = value(row, "pGrBeta")
            shapes = np.array([self.mean_size(row, before) - before, gain + beta]) / beta
            terms = (
                shapes * np.log(beta) + gammaln(shapes) - (shapes - 1) * np.log(gain) + gain / beta
            )
            yield 2.0 * (terms[0] - self.toy.options["saturated"] * terms[1]).sum()

    def maturity_terms(self):
        for kind, cuts, rows in self.toy.maturity:
            for year, size, *number, n, share in rows:
                seen = self.seen("NET", "index", year)[int(kind != "chela"), :, 0]
                low, high = cuts[number[0] - 1 :][:2] if number else CUTS[top_bin(size) :][:2]
                overlap = np.clip(np.minimum(CUTS[1:], high) - np.maximum(CUTS[:-1], low), 0, None)
                immature, mature = seen @ overlap / 10
                yield equations.binomial_term(share, mature / (immature + mature + 1e-10), n)

    def prior_terms(self):
        keys = {key for rows in self.toy.rows.values() for row in rows for key in row}
        for key in (key for key in keys if key.startswith("p") and key not in NO_PRIOR):
            for entry in self.toy.entries(key):
                yield -entry.weight * equations.log_prior(np.array(entry.value), *entry.prior)
        for number, weight, kind, a, b in self.toy.curve_priors:
            yield -weight * equations.log_prior(self.curve(number), kind, a, b)

    def penalty_terms(self):
        toy, options = self.toy, self.toy.options
        for key in ("pDevsLnR", "pDevsM", "pDevsLnC", *(f"pDevsS{k}" for k in range(1, 7))):
            yield from (100 * np.sum(entry.value) ** 2 for entry in toy.entries(key))
        cv, falls, ends = options["capture"]
        weight = max(0, ends - 1) / max(1, ends - falls) / np.log1p(cv**2)
        yield from (weight * np.sum(e.value**2) / 2 for e in toy.entries("pDevsLnC"))
        for row in (row for row in toy.rows["recruitment"] if "nllWgt" in row):
            d = np.array([value(row, "pDevsLnR", year) for year in row["years"] if year <= LAST])
            v = np.log1p(value(row, "pRCV") ** 2)
            yield row["nllWgt"] * np.sum(d**2 / v + np.log(v)) / 2
        *sizes, weight, least = options["small_growth"]
        for row, z in product(toy.rows["growth"], [*Z, *sizes]):
            yield weight * 0.01 * min(0, self.mean_size(row, z) - z - least) ** 2
        yield from self.shape_penalties()
        if options["initial"][::2] == (3, 2):
            yield options["initial"][3] * (self.initial_shares() - 1) ** 2
        for crab, parameter, years, weight in toy.scenarios:
            for year in years if parameter else ():
                ratio = self.rate_per_effort(years) * np.exp(toy.entries("pLnEffX")[0].value)
                implied = (self.capture(2, year, extrapolated=False) / ratio)[..., :1]
                errors = np.log((toy.effort["TRAWL"][year] + 0.001) / (implied + 0.001))
                yield weight * (mask(crab) * errors**2).sum() / np.log(1.01)

    def shape_penalties(self):
        def rough(v):
            return np.sum(np.diff(v, 2) ** 2) / 2

        toy, (smooth, rising) = self.toy, (self.toy.options[k] for k in ("smooth", "rising"))
        for k, row in enumerate(toy.rows["molt_to_maturity"], 1):
            logits, chance = np.array(value(row, "pvLgtPrM2M")), self.maturation(row)
            yield smooth[k] * rough(chance if smooth[0] else logits)
            d = np.diff(chance if rising[0] > 1 else logits)
            soft = 0.01 * np.maximum(0, 1 - d / 0.01) ** 9
            yield rising[k] * np.sum(np.exp(-10 * d) if rising[0] % 2 else soft)
        yield from (toy.options["M devs"][2] * rough(e.value) for e in toy.entries("pDevsM"))
        _, on_curve, *weights = toy.options["free"]
        free = [(n, r) for n, r in enumerate(toy.rows["selectivities"], 1) if "pvNPSel" in r]
        for (number, row), weight in zip(free, weights, strict=True):
            v = value(row, "pvNPSel")
            yield weight * rough(self.curve(number)[: len(v)] if on_curve else v)
