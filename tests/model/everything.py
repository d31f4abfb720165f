"""One model with every partition, step, kind of data and likelihood, and its tables."""

import numpy as np
import pandas as pd
import toy
from toy import free

EDGES = [60, 70, 85, 105, 135]
FIRST, LAST = 2001, 2006
YEARS = list(range(FIRST, LAST + 1))
SHELLS = ["new", "old", "oldest"]
SEASONS = {
    "summer": (0.3, "continuous"),
    "autumn": (0.1, "pulse"),
    "winter": (0.4, "capture_pulse"),
    "spring": (0.2, "exploitation"),
}
FLEETS = {"pot": "summer", "net": "autumn", "trawl": "winter", "dive": "spring"}
F = {"pot": 0.4, "net": 0.1, "trawl": 0.05, "dive": 0.08}
COHORTS = [0.3, -0.2]
HEAT = np.array([0.5, -1.0, 0.2, 1.1, -0.4, 0.0, 0.0])
GRADES = [[1, 0], [0.7, 0.3], [0.2, 0.8], [0, 1]]
FRANCIS = {"curve": "francis", "z1": 70, "g1": free(16, 5, 30), "z2": 120, "g2": 12, "shape": 0.8}


def season(name):
    return {"season": name, "m_share": SEASONS[name][0], "fishing": SEASONS[name][1]}


def fleet(name, **keys):
    rule = free(F[name], 1e-3, 2, scale="log", season=FLEETS[name], years="first:last")
    gear = {"selectivity": {"curve": "gear"}, "retention": [0.6], "handling_mortality": 0.25}
    return {"fishing": [rule]} | gear | keys


CHANGES = {
    "last_year": LAST,
    "population": {
        "sizes": EDGES,
        "areas": ["east", "west"],
        "sexes": ["male", "female"],
        "maturity": True,
        "shells": SHELLS,
    },
    "steps": [
        *(season("summer"), "move", season("autumn"), "recruit", season("winter"), "mating"),
        *("molt", season("spring"), "recruit"),
    ],
    "parameters": {"q": free(0.8, 0.1, 3, prior={"dist": "lognormal", "median": 0.8, "sd": 0.2})},
    "curves": {
        "gear": {"curve": "logistic", "z50": free(90, 60, 130), "width": 10},
        "francis_line": FRANCIS,
    },
    "proportion_mature": [],
    "natural_mortality": [
        {"value": 0.2, "covariates": [free(0.3, -2, 2, series="heat", phase=2)]},
        {"sex": "female", "maturity": "mature", "value": 0.3},
    ],
    "molting": {"curve": "logistic", "z50": 120, "width": 20, "falling": True},
    "terminal_molt": True,
    "maturation": {"curve": "logistic", "z50": free(95, 60, 130), "width": 8},
    "growth": [
        {"size_after": {"curve": "francis_line"}, "sd": free(5, 1, 15), "distribution": "normal"},
        {"sex": "female", "increment": 10, "beta": free(1.5, 0.1, 8)},
    ],
    "movement": [
        {"area": "east", "to": "west", "log_odds": free(-1.0, -6, 3)},
        {"area": "west", "to": "east", "sex": "male", "years": "2003:"}
        | {"log_odds": {"curve": "linear", "intercept": -3, "slope": 0.02}},
    ],
    "recruitment": {
        "male_share": free(0.6, 0.1, 0.9),
        "numbers": [
            {"area": "west", "sex": "female", "value": "0.1 * recruitment.total"},
            {"area": "east", "pulse": 2, "value": 5e4},
        ],
        "sizes": {"curve": "values", "values": [4, 1, 0]},
    },
    "initial": {"method": "equilibrium", "recruits": 9e5, "fishing": {"pot": 0.2}}
    | {"cohort_deviations": COHORTS},
    "fleets": {
        "pot": fleet("pot"),
        "net": fleet("net", areas="east"),
        "trawl": fleet("trawl"),
        "dive": fleet("dive", areas="west", selectivity_of="deaths"),
        "survey": {"catchability": "q"},
    },
    "observations": {
        "series": {
            "kept": {"likelihood": "normal", "extra_cv": 0.1},
            "thrown": {"likelihood": "squares", "weight": 1e-7},
            "dead": {"extra_cv": 0.1, "extra_cv_form": "add"},
            "all_caught": {"extra_cv": 2, "extra_cv_form": "multiply", "pool": "sex"},
            "biomass": {"extra_cv": free(0.1, 0.01, 1), "bias_correction": True},
            "cpue": {"catchability": "analytic", "analytic_sd": True, "exponent": 0.7},
            "heavy": {"likelihood": "student_t", "df": 4, "catchability": "0.5 * q"},
            "counted": {"likelihood": "normal", "catchability": "analytic"},
            "joined": {"separate": "area"},
            "coarse": {"likelihood": "dirichlet_multinomial", "dispersion": free(2, 0.1, 50)},
            "grades": {"likelihood": "punt_kennedy", "conversion": GRADES},
            "tagged": {"likelihood": "normal", "measurement_sd": 1.5, "outliers": 0.05},
            "clumped": {"dispersion": 0.5},
            "patchy": {"dispersion": 2},
            "held": {"likelihood": "lognormal"},
        }
    },
}


def _tables():
    def catch(series, fleet, type, **more):
        return toy.catch(series=series, fleet=fleet, type=type, year=YEARS, cv=0.1, **more)

    def indices(series, **more):
        return toy.indices(series=series, year=YEARS, **more)

    def sizes(series, edges=EDGES, **more):
        return toy.compositions(series=series, year=YEARS, edges=edges, **more)

    sexes, areas = ["male", "female"], ["east", "west"]
    released = {"sex": "male", "release_size": 65, "count": 10}
    return {
        "catch": [
            catch("kept", "pot", "retained"),
            catch("thrown", "net", "discarded", quantity="abundance", unit="crab"),
            catch("dead", "trawl", "dead", area="west"),
            catch("all_caught", "dive", "total", sex=sexes),
        ],
        "indices": [
            indices("biomass", area=areas),
            indices("cpue", fleet="pot", season="summer", timing=0.5, maturity="mature"),
            indices("heavy", sex="female", shell="old"),
            indices("counted", quantity="abundance", unit="crab"),
        ],
        "compositions": [
            sizes("joined", area=areas, sex=sexes),
            sizes("coarse", [60, 80, 95, 135], fleet="pot"),
            sizes("grades", [0, 1, 2], fleet="net", type="retained"),
        ],
        "growth": [
            toy.rows(series="tagged", sex="male", size=80, years_at_liberty=[0.5, 2]).assign(
                increment=[6, 33]
            ),
            toy.rows(series="molts", sex="female", size=72, increment=[8, 11.5]),
            toy.rows(series="held", sex="female", size=90, increment=9, cv=0.2),
        ],
        "tags": toy.rows(
            series="by_size", fleet="pot", year=2004, years_at_liberty=2, **released
        ).merge(pd.DataFrame({"recapture_size": [80, 100]}), how="cross"),
        "recaptures": toy.rows(
            series=["by_area", "clumped"],
            year=[2004, 2006],
            years_at_liberty=2,
            release_area="east",
            recapture_area=areas,
            **released,
        ),
        "maturity": toy.binned(
            [85, 105, 135],
            series=["chelae", "patchy"],
            fleet="survey",
            year=2003,
            sex="male",
            shell="new",
        ).assign(sample_size=50, value=[0.5, 0.9] * 2),
        "mortality": toy.rows(
            series="rates", year=2002, area="east", sex="male", size=110, cv=0.3
        ).merge(pd.DataFrame({"type": ["total", "fishing"], "value": [0.5, 0.3]}), how="cross"),
        "covariates": toy.rows(name="heat", year=[*YEARS, LAST + 1]).assign(value=HEAT),
    }


TABLES = _tables()
