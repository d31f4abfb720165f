"""A run: every table and the summary of one fit or evaluation."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import jax
import numpy as np
import pandas as pd

from crabsafe.estimate.fit import Fit
from crabsafe.files.parquet import write_results
from crabsafe.model.problem import multipliers, natural
from crabsafe.schema.results import RESULTS
from crabsafe.schema.units import Units
from crabsafe.summarise import fits, population
from crabsafe.summarise import quantities as derived
from crabsafe.summarise.residuals import fit_statistics


@dataclass(frozen=True)
class Run:
    """The results of a fit or of an analysis."""

    tables: dict[str, pd.DataFrame]
    summary: dict[str, Any]
    units: Units

    def describe(self) -> str:
        """A fit's main figures in a few lines, led by anything that is wrong with it."""
        s, unit = self.summary, self.units.biomass
        state = (
            "converged"
            if s["converged"]
            else "DID NOT CONVERGE"
            if s["estimated"]
            else "not fitted"
        )
        lines = [
            f"{s['model']}: {state}; objective {s['objective']:.6f}, largest gradient "
            f"{s['max_gradient']:.1e}, {s['n_parameters']} parameters",
            f"MMB {s['mmb']:.6g} {unit}, B_MSY {s['bmsy']:.6g}, F_OFL {s['fofl']:.4g}, "
            f"OFL {s['ofl']:.6g}, ABC {s['abc']:.6g} (Tier {s['tier']}{s['level']})",
        ]
        if s["accidents"]:
            lines.append(f"OFL without {', '.join(s['accidents'])}: {s['ofl_corrected']:.6g}")
        for key, label in (
            ("on_bound", "On a bound"),
            ("unidentified", "Not identified by the data"),
        ):
            lines += [f"{label}: {', '.join(s[key])}"] if s[key] else []
        return "\n".join(lines + [s["advice_warning"]] * bool(s["advice_warning"]))

    def write(self, folder: Path | str, inputs: Iterable[Path] = ()) -> None:
        """Write the tables as Parquet, then `summary.json`, which marks the folder as finished."""
        biomass = ("mmb", "b100", "bmsy", "msy", "ofl", "abc", "projected_mmb")
        sizes = ("size", "size_lower", "size_upper", "size_after")
        units = dict.fromkeys(biomass, self.units.biomass) | dict.fromkeys(sizes, self.units.size)
        units |= dict.fromkeys(("mean_recruitment", "recruitment"), self.units.numbers)
        units |= dict.fromkeys(("fmsy", "fofl"), "per year")
        write_results(Path(folder), self.tables, self.summary, inputs, units)


def laid_out(step: str, tables: dict[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
    """The tables with just the columns that `schema.results` promises, in its order."""
    return {
        name: table.reindex(columns=RESULTS[step][name][0].split()).reset_index(drop=True)
        for name, table in tables.items()
    }


def parameters_table(fit: Fit) -> pd.DataFrame:
    table, free = fit.problem.structure.parameters, fit.problem.free
    value, se = natural(table, fit.x), np.full(len(table), np.nan)
    unidentified = np.zeros(len(table), bool)
    if fit.covariance is not None:
        se[free], unidentified[free] = (
            np.linalg.norm(fit.covariance.root, axis=1),
            fit.covariance.unidentified,
        )
    se = np.where(
        fit.on_bound | unidentified, np.nan, se * np.where(table.scale == "log", value, 1)
    )
    return table.assign(
        year=table.year.astype("Int64").where(table.kind.isin(["block", "deviation"])),
        value=value,
        se=se,
        estimate=fit.x,
        phase=fit.problem.phase,
        estimated=free,
        gradient=fit.gradient,
        on_bound=fit.on_bound,
        unidentified=unidentified,
    )


def covariance_table(fit: Fit) -> pd.DataFrame:
    if fit.covariance is None:
        return pd.DataFrame()
    names = fit.problem.structure.parameters.name[fit.problem.free].to_numpy()
    matrix = fit.covariance.root @ fit.covariance.root.T
    columns = {"row": np.repeat(names, len(names)), "column": np.tile(names, len(names))}
    return pd.DataFrame(columns | {"value": matrix.ravel()})


def summarise(fit: Fit, model: str) -> Run:
    """Everything that is reported about a fit, or about an evaluation if it has no covariance."""
    problem, structure = fit.problem, fit.problem.structure
    outputs, estimated = jax.device_get(problem.outputs(fit.x)), fit.covariance is not None
    values = derived.quantities(problem, fit.x)
    errors = derived.standard_errors(fit, values)
    fleet_q = {
        fleet: outputs.state.values[slot] for fleet, slot in structure.catchability_slots.items()
    }
    tables = laid_out(
        "fit",
        {
            "parameters": parameters_table(fit),
            "objective": fits.objective_table(problem, outputs.scores, fit.laplace),
            **fits.fit_tables(problem, outputs.scores),
            "series": derived.series_table(problem, values, errors, outputs.state.course.rates.f),
            "numbers": population.numbers_table(structure, outputs),
            "processes": population.processes_table(structure, outputs, fleet_q),
            "growth": population.growth_table(structure, outputs),
            "advice": derived.advice_table(fit, values, errors),
            "covariance": covariance_table(fit),
        },
    )
    tables |= laid_out("fit", {"fit_statistics": fit_statistics(tables)})
    parameters = tables["parameters"]
    summary = {
        "model": model,
        "estimated": estimated,
        "objective": fit.objective,
        "max_gradient": fit.max_gradient,
        "converged": estimated and fit.converged,
        "positive_definite": fit.covariance and fit.covariance.positive_definite,
        "n_parameters": int(problem.free.sum()),
        "on_bound": parameters.name[parameters.on_bound].tolist(),
        "unidentified": parameters.name[parameters.unidentified].tolist(),
        "evaluations": fit.evaluations,
        "first_year": structure.grid.first,
        "last_year": problem.last_year,
        **derived.advice_summary(problem, tables["advice"]),
        "multipliers": multipliers(problem),
        "units": structure.units.model_dump(),
    }
    return Run(tables, summary, structure.units)
