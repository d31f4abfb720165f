"""Toys that between them use the options that no public assessment does."""

import numpy as np
from tcsam02.reference import FITS
from tcsam02.toy import ALL, CUTS, LIVE, YEARS, P, Toy, Z, curve, sizes, totals

LOGISTIC = {
    "asclogistic": (55, 0.1),
    "asclogisticln50": (4.0, 0.12),
    "asclogistic5095": (50, 25),
    "asclogistic50ln95": (45, 3.1),
    "asclogisticln50ln95": (3.9, 3.0),
    "asclogistic95ln50": (80, 3.2),
    "asclogistic5099": (50, 90),
    "dbllogistic": (40, 0.15, 80, 0.1),
    "dbllogisticlnd50": (40, 0.15, 3.6, 0.1),
    "dbllogistic5095": (40, 15, 85, 25),
    "dbllogistic50ln95": (35, 2.7, 2.0, 3.2),
    "dbllogisticln50ln95": (3.6, 2.7, 2.0, 3.2),
}
PRIORS = [
    ("constant", 1),
    ("normal", 0.8, 0.2),
    ("truncated_normal", 0.8, 0.2, 0.1, 2),
    ("expnormal", 2, 0.5),
    ("logscale_normal", 0.8, 0.3),
    ("lognormal", 0.8, 0.3),
    ("cauchy", 0.5, 0.2),
    ("invgaussian", 0.9, 2),
    ("gamma", 3, 2),
    ("chisquare", 3),
    ("invgamma", 3, 2),
    ("invchisquare", 3),
    ("scaled_invchisquare", 4, 0.7),
    ("scaledCV_invchisquare", 4, 0.7),
    ("exponential", 2),
    ("t", 4),
]
SEXES = ["MALE ALL ALL", "FEMALE ALL ALL"]


def curves():
    spline = [30, 50, 70, 90, -2, 0.5, 1.5, 0]
    free = [-1, 0, 1, 1.5, 0.5, 0, -1]
    return [
        *(curve(name, *p, f=f) for name, p in LOGISTIC.items() for f in (0, 62, -1)),
        curve("ascnormal", 70, 25, f=60),
        curve("ascnormal2", 80, 0.3, f=45),
        curve("ascnormal2a", 80, 50, f=0.4),
        curve("ascnormal2b", 80, 30, f=0.4),
        curve("ascnormal3", 12, 0.3, 40, f=95),
        curve("dblnormal4", 50, 20, 12, 25),
        curve("dblnormal4a", 50, 20, 0.3, 25, f=95),
        curve("dblnormal6", 50, 12, 68, 10, 0.1, 0.3),
        curve("constant"),
        *(curve("nonparametric", f=f, pvNPSel=P(free, range(1, 8))) for f in (0, 4)),
        curve("nonparametric1", pvNPSel=P([0.2, 0.5, 0.9, 1, 0.7, 0.6], range(2, 8))),
        *(curve("cubic_spline", f=f, pvCubSplns=P(spline, range(1, 9))) for f in (0, 62)),
    ]


def curves_priors_and_groups():
    """Every curve and prior, and every fit type, each with a survey of its own."""
    toy = with_initial_numbers(Toy(), (3, 1, 1, 0), -3)
    toy.options["rising"] = (0, 1e-6, 1e-6)
    numbers = [toy.add_curve(row) for row in curves()]
    toy.empirical = [(CUTS[::2], np.array([0.2, 0.9, 1, 0.5]))]
    toy.empirical += [(np.arange(20, 101, 5), np.linspace(0.1, 1, 16))]
    numbers += [-1, -2]
    toy.options["free"] = (3, 0, 1, 2, 3)
    fits = ["BY_TOTAL", "BY_X", "BY_XM", "BY_X_MATONLY", "BY_XS", "BY_XMS"]
    for k, fit in enumerate(fit for fit in FITS if fit != "BY_X_MATONLY"):
        likelihood = ("LOGNORMAL", "NORMAL", "NORM2")[k // 2 % 3]
        index = totals(toy.rng, "biomass", fits[k % 6], likelihood, LIVE[k // 8 :], 1, weight=0.5)
        sample = sizes(toy.rng, fit, "MULTINOMIAL", LIVE, tails=(0.1, 0.15) if k % 2 else (0, 0))
        index.tables[LIVE[3]][1][0] = sample.tables[LIVE[1]][2][0] = 0
        start = toy.add_survey(index, sample)
        for j, crab in enumerate(LIVE):
            row = {"crab": crab, "sel": numbers[(6 * k + j) % len(numbers)], "pDQ2": P(0.1 * j)}
            row |= {"pQ": P(0.6, prior=PRIORS[(6 * k + j) % len(PRIORS)], weight=1.5)}
            toy.rows["surveys"].append(start | row | ({"pLnXCV": P(-1.5)} if k < 4 else {}))
    return toy


def late_fishing_and_dirichlet():
    toy = Toy()
    rng, rows = toy.rng, toy.rows
    toy.timing = (0.7, 0.4)
    toy.options |= {"initial": (1, 1, 1, 0), "M": 0, "M devs": (1, 0, 3), "growth": (0, 0, 3)}
    toy.options |= {"smooth": (1, 1, 2), "rising": (1, 0.5, 0.2), "capture": (0.5, 0, 4)}
    toy.options |= {"small_growth": (10, 105, 50, 9), "average": (1, 1)}
    for row, a in zip(rows["growth"], (0.62, 0.6), strict=True):
        row |= {"pGrA": P(a), "pGrB": P(0.9)}
    changes = P(rng.normal(0, 0.1, 5), YEARS[2:7])
    rows["natural_mortality"][0] |= {"zScaling": 1, "pDM3": P(0.2), "pDevsM": changes}
    rows["natural_mortality"][1] |= {"pDM1": P(0.3)}
    rows["recruitment"][0] |= {"nllWgt": 0.7}
    rows["recruitment"][0]["pDevsLnR"].prior = ("ar1_normal", 0.1, 0.8)
    rows["fisheries"][0]["pDevsLnC"].prior = ("normal", 0.1, 0.8)
    rows["fisheries"][2]["pDevsLnC"].prior = ("cauchy", 0, 0.8)
    rows["selectivities"][0]["pDevsS1"] = P([2.0, -3.0, 1.5], YEARS[4:7])
    toy.curve_priors = [(1, 2.0, "normal", Z / 100, 0.2 + 0 * Z)]
    toy.curve_priors += [(3, 1.0, "logscale_normal", Z / 100, Z / 200)]
    thetas = [{"fleet": 1, "pLnDirMul": P(value)} for value in (0.5, 1.5)]
    rows["DirichletMultinomial"] = thetas
    joined = sizes(rng, "BY_XE", "DIRICHLET", SEXES, dm=1, tails=(0.05, 0.2))
    for row in joined.tables[SEXES[1]][1:]:
        row[1] = 2
    coarse = np.array([25.0, 50, 70, 100])
    toy.data["POT"]["total"] = [joined]
    toy.data["POT"]["discarded"] = [
        totals(rng, "abundance", "BY_X", "NORMAL", SEXES, 4),
        sizes(rng, "BY_X", "DIRICHLETP", SEXES, dm=2, cuts=coarse),
    ]
    toy.data["NET"]["index"][1] = sizes(rng, "BY_X", "MULTINOMIALP", SEXES[:1], tails=(0.2, 0.2))
    return toy


def with_initial_numbers(toy, options, shift):
    toy.options["initial"] = options
    base, spans = P(2.0), [range(2, 7), range(3, 9), range(3, 9), range(1, 4), *[range(2, 7)] * 2]
    toy.rows["initialNatZ"] = [
        {
            "crab": crab,
            "pLnBaseInitN": base,
            "pvLnInitNatZ": P(toy.rng.normal(shift, 0.5, len(bins)), bins),
        }
        for crab, bins in zip(LIVE, spans, strict=True)
    ]
    return toy


def effort_and_maturity():
    toy = with_initial_numbers(Toy(), (2, 1, 1, 0), 0)
    rows = toy.rows
    toy.timing, toy.unusual = (0.3, 0.6), {2003: (0.8, 0.5), 2005: (0.2, 0.2)}
    toy.options |= {"growth": (2, 1, 3), "saturated": 1, "rising": (2, 3, 1), "free": (1, 1, 5)}
    rows["growth"][0]["pGrBeta"].phase = -1
    for row in rows["growth"]:
        row["pGrB"] = P(0.9)
    rows["molt_to_maturity"][0]["pvLgtPrM2M"] = P([-2, -0.7, 1.5], [3, 4, 6])
    steady = {key: item for key, item in rows["recruitment"][0].items() if key != "pDevsLnR"}
    rows["recruitment"].append(steady | {"years": YEARS[:2], "pLnR": P(4.0), "pRX": P(0.6)})
    trawl = rows["fisheries"][2] | {"years": [2004, 2005, 2007, 2008, 2009]}
    toy.scenarios = [(SEXES[0], 1, YEARS[4:9], 0.01), (SEXES[1], 0, YEARS[5:], 1)]
    rows["fisheries"][2:] = [
        {**trawl, "years": YEARS[:5], "crab": SEXES[0], "useEffX": 1, "pLnEffX": P(0.2)},
        {**trawl, "years": YEARS[:3], "crab": SEXES[1], "useEffX": 2},
        trawl,
        {**trawl, "years": [2008], "crab": "MALE MATURE ALL", "pLnC": P(-2.0)},
    ]
    free = toy.add_curve(curve("nonparametric", f=3, pvNPSel=P([-1, 0, 1, 2, 1, 0], range(1, 7))))
    rows["surveys"].append(rows["surveys"][0] | {"years": [2008], "avail": free, "pA": P(0.8)})
    rows["surveys"].append(rows["surveys"][0] | {"years": [2006], "crab": ALL, "pLnXCV": P(-1.0)})
    toy.maturity = [
        ("chela", None, [(2005, 52, 20, 0.3), (2005, 57, 12, 0.5), (2006, 24, 9, 0.0)]),
        ("ogive", [32, 45, 62], [(2005, 38, 1, 20, 0.4), (2010, 53, 2, 15, 1.0)]),
    ]
    return toy


def penalised_initial_shares():
    toy = with_initial_numbers(Toy(), (3, 1, 2, 30), -3)
    toy.options["rising"] = (3, 1, 2)
    return toy


VARIANTS = [
    curves_priors_and_groups,
    late_fishing_and_dirichlet,
    effort_and_maturity,
    penalised_initial_shares,
]
