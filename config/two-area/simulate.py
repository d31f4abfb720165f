"""Writes this example's simulated data: `python simulate.py`.

The data are drawn from model.yaml, with the parameters below in place of its starting values.
"""

from pathlib import Path

import numpy as np
import pandas as pd

from crabsafe.files.assemble import stack
from crabsafe.files.config import Folder
from crabsafe.files.folder import write_csv
from crabsafe.model.problem import build_problem, scaled
from crabsafe.schema.tables import TABLES

SEED = 1
TRUTH = {
    "moving_out.log_odds": np.log(0.25 / 0.75),
    "moving_in.log_odds": np.log(0.1 / 0.9),
    "M.temperature": 0.3,
    "recruitment_sd": 0.6,
    "R": 2e6,
    "inshore_share": 0.75,
    "pot_q": 0.008,
    "pots.z50": 118,
    "pots.spread": 18,
    "selectivity.survey.z50": 90,
}
FOLDER = Folder(Path(__file__).parent)
MODEL = FOLDER.model()
YEARS = np.arange(MODEL.first_year, MODEL.last_year + 1)
AREAS, EDGES = MODEL.population.areas, MODEL.population.sizes
RECAPTURES = {1: 60, 2: 35, 3: 20}
"""How many crab of one release are caught, by years at liberty."""


def rows(**columns):
    """A row for every combination of the columns' values."""
    values = [np.atleast_1d(value) for value in columns.values()]
    return pd.MultiIndex.from_product(values, names=list(columns)).to_frame(index=False)


def design(rng):
    """Temperature and effort, and a row with a stand-in value for every observation."""
    temperature = np.sin((YEARS - YEARS[0]) / 2) + rng.normal(0, 0.5, len(YEARS))
    effort = np.r_[np.linspace(30, 60, len(YEARS)), np.linspace(15, 55, len(YEARS))]
    effort = (effort * rng.lognormal(0, 0.2, len(effort))).round(1)
    biomass = {"year": YEARS, "quantity": "biomass", "value": 1.0, "unit": "t"}
    sizes = {"year": YEARS, "sample_size": 100, "size_lower": EDGES[:-1], "value": 1.0}
    tables = {"catch": [], "indices": [], "compositions": []}
    for area in AREAS:
        pots, survey = {"fleet": f"{area}_pots"}, {"fleet": "survey", "area": area}
        landings = rows(series=f"{area}_landings", **pots, type="retained", **biomass, cv=0.1)
        tables["catch"].append(landings)
        tables["indices"].append(rows(series=f"{area}_biomass", **survey, **biomass, cv=0.2))
        for name, who in (("pot", pots), ("survey", survey)):
            bins = rows(series=f"{area}_{name}_sizes", **who, **sizes)
            tables["compositions"].append(bins.assign(size_upper=EDGES[1:] * len(YEARS)))
    tags = rows(
        series="tags",
        release_year=YEARS[2:-3:6],
        release_area=AREAS,
        release_size=115,
        years_at_liberty=list(RECAPTURES),
        recapture_area=AREAS,
    )
    tables["recaptures"] = [tags.assign(year=tags.release_year + tags.years_at_liberty)]
    tables["covariates"] = [rows(name="temperature", year=YEARS).assign(value=temperature.round(2))]
    fleets = [f"{area}_pots" for area in AREAS]
    tables["effort"] = [rows(fleet=fleets, year=YEARS).assign(value=effort)]
    return {name: stack(name, tables.get(name, [])).assign(source=name) for name in TABLES}


def simulate():
    """The model tables, and the true MMB."""
    rng = np.random.default_rng(SEED)
    tables = design(rng)
    problem = build_problem(MODEL, tables, FOLDER.assessment.units)
    parameters = problem.structure.parameters.set_index("name")
    truth = parameters.start.copy()
    truth[list(TRUTH)] = list(TRUTH.values())
    truth[parameters.random] = rng.normal(0, TRUTH["recruitment_sd"], len(YEARS))
    outputs = problem.outputs(scaled(parameters, truth))
    totals, sizes, tags = (
        {key: np.asarray(x) for key, x in outputs.scores.datasets[name].items()}
        for name in ("totals", "multinomial", "recaptures")
    )
    drawn = rng.lognormal(np.log(totals["predicted"]), totals["sd"]).round(1)
    tables["catch"]["value"], tables["indices"]["value"] = np.split(drawn, 2)
    tables["compositions"]["value"] = rng.multinomial(100, sizes["predicted"]).ravel()
    caught = tables["recaptures"].years_at_liberty[:: len(AREAS)].map(RECAPTURES).to_numpy(int)
    chances = tags["predicted"].reshape(-1, len(AREAS))
    tables["recaptures"]["count"] = rng.multinomial(caught, chances).ravel()
    return tables, pd.DataFrame({"year": YEARS, "mmb": outputs.series["mmb"][:-1], "unit": "t"})


if __name__ == "__main__":
    simulated, mmb = simulate()
    for table, frame in simulated.items():
        if len(frame):
            write_csv(FOLDER.path / "data" / f"{table}.csv", table, frame)
    mmb.to_csv(FOLDER.path / "true_mmb.csv", index=False, float_format="%.1f", lineterminator="\n")
