"""Made-up results in the layouts of the schema, so that the chapter is tested without a fit."""

import json
from dataclasses import dataclass, field
from itertools import product

import numpy as np
from report import made_up_analyses, made_up_uncertainty
from report.made_up_analyses import ADVICE, AWKWARD, REFIT, bridge, extracted, laid_out

from crabsafe.files.config import Folder
from crabsafe.files.folder import yaml_text
from crabsafe.files.parquet import write_results
from crabsafe.schema.advice import ACCIDENTS
from crabsafe.schema.extracted import EXTRACTED
from crabsafe.schema.results import RESULTS
from crabsafe.schema.tables import TABLES
from crabsafe.schema.uncertainty_results import UNCERTAINTY_RESULTS

CLASS = {"area": "all", "sex": "male", "maturity": "all", "shell": "all"}
LAYOUTS = RESULTS | UNCERTAINTY_RESULTS


@dataclass
class Stock:
    """A stock's dimensions. `write` makes its assessment folder and its results."""

    models: tuple[str, ...] = ("base",)
    fisheries: tuple[str, ...] = ("pot",)
    surveys: tuple[str, ...] = ("trawl",)
    years: range = range(2005, 2016)
    bins: int = 3
    biomass: str = "t"
    failed: tuple[str, ...] = ()
    analyses: dict = field(default_factory=dict)
    report: dict = field(default_factory=dict)
    advice: dict = field(default_factory=dict)
    mixed: bool = True
    """Whether the posterior has converged."""
    everything: bool = False
    """Add growth, tag and maturity data, and the tables about raw records."""
    title: str = "A made-up stock"

    def write_config(self, root):
        folder = root / "stock"
        (folder / "text").mkdir(parents=True)
        keys = {
            "format_version": 1,
            "title": self.title,
            "units": {"biomass": self.biomass},
            "models": {name: {"description": f"Model {name}"} for name in self.models},
            "analyses": self.analyses,
            "report": self.report,
        }
        (folder / "assessment.yaml").write_text(yaml_text(keys), encoding="utf-8")
        return Folder(folder)

    def write(self, root):
        results = root / "results"
        fits = [self._write_model(results / "models" / m, i) for i, m in enumerate(self.models)]
        write_results(results / "data", self._data(fits[0]), {"simulated": self.everything}, [])
        if "bridge" in self.analyses:
            write_results(results / "bridge", bridge(self, fits), {"steps": len(fits)}, [])
        return self.write_config(root), results

    @property
    def edges(self):
        return np.linspace(90, 135, self.bins + 1)

    @property
    def sizes(self):
        return (self.edges[1:] + self.edges[:-1]) / 2

    def config(self, place=0):
        curve = {"curve": "logistic", "z50": {"value": 100, "phase": 1}, "width": 5}
        return {
            "first_year": self.years[0],
            "last_year": self.years[-1],
            "population": {"sizes": self.edges.tolist()},
            "steps": [{"season": "1", "m_share": 1}, "mating", "molt", "recruit"],
            "weight": 0.001,
            "natural_mortality": {
                "value": 0.18 + place / 100,
                "prior": {"dist": "lognormal", "median": 0.18, "sd": 0.1},
            },
            "growth": {"increment": 14, "beta": 1},
            "recruitment": {"total": {"value": 1, "deviations": {"sd": 1}}, "sizes": 1},
            "initial": {"method": "empty"},
            "fleets": {f: {"selectivity": curve, "fishing": 0.1} for f in self.fisheries}
            | {f: {"selectivity": curve} for f in self.surveys},
            "advice": {"tier": 4, "directed": self.fisheries[0], "buffer": 0.2} | self.advice,
        }

    def _write_model(self, path, place):
        tables = self._fit(place)
        summary = REFIT | {
            "model": path.name,
            "converged": path.name not in self.failed,
            "positive_definite": True,
            "n_parameters": 3,
            "advice_year": self.years[-1] + 1,
            "tier": self.advice.get("tier", 4),
            "level": "b",
            "windows": {"recruitment": "2005:2014", "biomass": "2005:2015"},
            "multipliers": {f"{self.surveys[0]} sizes": 1 + place / 2},
            "accidents": [key for key in self.advice if key in ACCIDENTS],
            "advice_warning": None,
        }
        write_results(path / "fit", tables, summary, [])
        about = {"name": path.name, "model": self.config(place)}
        (path / "model.json").write_text(json.dumps(about), encoding="utf-8")
        for kind in set(self.analyses) & set(LAYOUTS) if place == 0 else ():
            rows, found = getattr(
                made_up_analyses if kind in RESULTS else made_up_uncertainty, kind
            )(self, tables)
            write_results(path / kind, laid_out(LAYOUTS[kind], rows), found, [])
        return tables

    def _mmb(self, year, place=0):
        return ADVICE["mmb"] * (1 + 0.5 * np.sin((year - self.years[-1]) / 4)) * (1 - 0.06 * place)

    def _fit(self, place):
        random, rows = np.random.default_rng(1), {name: [] for name in RESULTS["fit"]}
        for fleet in (*self.fisheries, *self.surveys):
            self._fleet(rows, fleet, place, random)
        for year, (quantity, scale, unit) in product(
            self.years,
            [
                *(("mmb", 1, self.biomass), ("dynamic_b0", 1.3, self.biomass)),
                *(("retained_catch", 0.05, self.biomass), ("dead_catch", 0.06, self.biomass)),
                *(("recruitment", 300, "crab"), ("abundance", 1500, "crab")),
            ],
        ):
            value = scale * self._mmb(year + 6 * (unit == "crab"), place)
            rows["series"].append(
                {"quantity": quantity, "year": year, "area": "all", "sex": "all", "fleet": "all"}
                | {"value": value, "se": value / 10, "unit": unit}
            )
        for name, kind, bound in (("M", "value", False), (f"q.{AWKWARD}", "value", True)):
            rows["parameters"].append(
                {"name": name, "kind": kind, "value": 0.18, "se": 0.02, "lower": 0, "upper": 1}
                | {"phase": 1, "scale": "log", "estimated": True}
                | {"on_bound": bound, "unidentified": False}
            )
        wrong = 0.9 if "ofl_catch_rate" in self.advice else np.nan
        rows["advice"] = [
            {"quantity": q, "fleet": "all", "value": v * (1 - 0.06 * place), "se": v / 5}
            | {"corrected": v * wrong}
            for q, v in ADVICE.items()
        ]
        self._process(rows, "natural_mortality", "all", self.years, 0.18 + 0 * self.sizes)
        self._process(rows, "molting", "all", self.years, 90 / self.sizes)
        if self.everything:
            self._biology(rows, place, random)
        return laid_out(RESULTS["fit"], rows)

    def _process(self, rows, process, fleet, years, values):
        rows["processes"] += [
            {"process": process, "fleet": fleet, "first_year": years[0], "last_year": years[-1]}
            | CLASS
            | {"size": size, "value": value}
            for size, value in zip(self.sizes, values, strict=True)
        ]

    def _fleet(self, rows, fleet, place, random):
        fishes = fleet in self.fisheries
        table, common = "catch" if fishes else "indices", {"fleet": fleet, "season": "1"} | CLASS
        for i, year in enumerate(self.years):
            if fishes and i % 9 == 4:
                continue
            residual, predicted = random.normal(), self._mmb(year, place) / (20 if fishes else 1)
            rows["observations"].append(
                {"table": table, "series": fleet, "year": year, "quantity": "biomass"}
                | {"observed": predicted * np.exp(0.2 * residual), "predicted": predicted}
                | {"unit": self.biomass, "cv": 0.2, "residual": residual + place / 5}
                | {"fitted": i > 0, "type": "retained" if fishes else "total"}
                | common
            )
            p = np.exp(-(((self.sizes - 112 - 6 * np.sin(i) - place) / 14) ** 2))
            p = p / p.sum()
            o = random.multinomial(100, p) / 100
            rows["compositions"] += [
                {"series": f"{fleet} sizes", "year": year, "composition": year, "type": "total"}
                | {"size_lower": self.edges[k], "size_upper": self.edges[k + 1]}
                | {"size": self.sizes[k], "observed": o[k], "predicted": p[k], "fitted": True}
                | {"sample_size": 100.0, "effective_sample_size": 60.0 + 40 * (i % 5) + place}
                | {"residual": (o[k] - p[k]) / np.sqrt(p[k] * (1 - p[k]) / 100)}
                | common
                for k in range(self.bins)
            ]
            if fishes:
                rows["series"].append(
                    {"quantity": "fishing_mortality", "year": year, "area": "all", "sex": "male"}
                    | {"fleet": fleet, "value": predicted / 900, "unit": "per year"}
                )
        for group, series in ((table, fleet), ("compositions", f"{fleet} sizes")):
            rows["objective"].append(
                {"group": group, "component": series, "objective": 9.0 + place}
            )
            rows["fit_statistics"].append(
                {"table": group, "series": series, "n": 9, "sdnr": 1.7, "sdnr_limit": 1.4}
                | {"mar": 0.7, "runs_p": 0.4}
            )
        for years, z50 in ((self.years[:4], 105), (self.years[4:], 100)):
            curve = 1 / (1 + np.exp((z50 + place - self.sizes) / 5))
            self._process(rows, "selectivity", fleet, years, curve)

    def _biology(self, rows, place, random):
        for size in range(92, 130, 2):
            z, common = random.normal(), {"sex": "male", "fitted": True, "year": self.years[1]}
            rows["increments"].append(
                {"series": "molts", "size": size, "observed": 14 + z, "residual": z}
                | {"predicted": 14.0 + place / 3}
                | common
            )
            p = 1 / (1 + np.exp((110 + place - size) / 4))
            rows["maturity"] += [
                {"series": "chelae", "size": size, "observed": round(p, 1), "predicted": p}
                | common
                | {"residual": z, "year": year}
                for year in self.years[-3:]
            ]
            rows["tags"].append(
                {"table": "tags", "series": "tags", "release": str(size), "probability": 0.3}
                | {"recapture": str(size + 14), "years_at_liberty": 1 + size % 3, "count": 2.0}
                | common
            )
        rows["tags"].append(
            rows["tags"][0]
            | {"table": "recaptures", "series": "areas", "release": "east", "recapture": "west"}
        )
        self._process(rows, "movement to west", "all", self.years, self.sizes / 500)

    def _data(self, fit):
        seen = fit["observations"].rename(columns={"observed": "value"}).assign(effort=10.0)
        rows = {name: seen[seen["table"] == name] for name in ("catch", "indices")}
        rows["compositions"] = fit["compositions"].rename(columns={"observed": "value"})
        tables = {
            name: t.reindex(columns=[c.name for c in TABLES[name]]) for name, t in rows.items()
        }
        return tables | laid_out(EXTRACTED, extracted(self) if self.everything else {})


def full_stock(**changes):
    """A stock with every kind of data and analysis, and awkward names."""
    settings = {
        "title": f"Crabe de Saint-Éloi: {AWKWARD}",
        "models": ("base", "24.0b"),
        "fisheries": (AWKWARD,),
        "surveys": ("=chalut d'été",),
        "failed": ("24.0b",),
        "everything": True,
        "advice": {"ofl_catch_rate": "capture"},
        "report": {"authors": ["José *Núñez*", "Zoë <b>"], "date": "September 2016"},
    } | changes
    analyses = {kind: {} for kind in LAYOUTS if kind != "fit"}
    analyses["projection"] = {"state_rule": {"rates": [[0.5, 0.1], [1, 0.2]]}}
    analyses |= {
        "retrospective": {"peels": 3},
        "bridge": [{"model": m} for m in settings["models"]],
    }
    return Stock(**{"analyses": analyses} | settings)
