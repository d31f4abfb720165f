"""Checks of the settings of the uncertainty analyses against a model, which need no fit."""

import numpy as np
import pandas as pd

from crabsafe.analyses.fallback import chosen_years, observed_deaths, survey_biomass
from crabsafe.analyses.profile import check_profile
from crabsafe.model.observations.compositions import Compositions
from crabsafe.model.problem import Problem
from crabsafe.schema.analyses import Analysis
from crabsafe.schema.assessment import Assessment
from crabsafe.schema.errors import InputError, blaming
from crabsafe.schema.uncertainty import (
    Fallback,
    OneStepAhead,
    Posterior,
    Profile,
    Projection,
    SelfTest,
    Sensitivity,
    Tier5,
)


def check_analyses(assessment: Assessment, model: str, problem: Problem) -> None:
    """Refuse any analysis that the config asks of this model and that it cannot run."""
    for name, settings in assessment.analyses:
        if isinstance(settings, Analysis) and model in assessment.models_of(name):
            check_analysis(name, settings, problem, model)


def check_analysis(name: str, settings: Analysis, problem: Problem, model: str) -> None:
    with blaming(f"assessment.yaml, for model '{model}'"):
        _check(name, settings, problem)


def _check(name: str, settings: Analysis, problem: Problem) -> None:
    grid = problem.structure.grid
    advice_year = grid.last + (problem.advice.year == "next")
    if isinstance(settings, Posterior | SelfTest | Sensitivity) and not problem.free.any():
        raise InputError(f"analyses.{name}: the model estimates nothing. Give a parameter a phase.")
    match settings:
        case Profile():
            check_profile(problem, settings)
        case Projection():
            _check_projection(problem, settings)
        case OneStepAhead():
            datasets = problem.structure.datasets.items()
            sizes = [key for key, own in datasets if isinstance(own, Compositions)]
            if not any(problem.data[key]["weight"].any() for key in sizes):
                raise InputError("analyses.osa: the model fits no compositions. Remove osa.")
        case Fallback():
            years = survey_biomass(_totals(problem), settings)[1].index
            span = np.arange(years.min(), max(years.max(), advice_year) + 1)
            chosen_years(settings.years, span, grid.first, grid.last, "fallback.years")
        case Tier5():
            observed_deaths(_totals(problem), settings.series or {})
            span = np.arange(grid.first, advice_year)
            chosen_years(settings.years, span, grid.first, grid.last, "tier5.years")


def _totals(problem: Problem) -> pd.DataFrame:
    data = problem.data["totals"]
    return problem.structure.totals.rows.assign(**data, fitted=data["weight"] > 0)


def _check_projection(problem: Problem, settings: Projection) -> None:
    grid, windows = problem.structure.grid, {"recruitment.years": settings.recruitment.years}
    for name, scenario in settings.all_scenarios().items():
        if scenario.recruitment:
            windows[f"scenarios.{name}.recruitment.years"] = scenario.recruitment.years
    if rule := settings.state_rule:
        windows["state_rule.reference_years"] = rule.reference_years
        for sex in (rule.sex, "male"):
            grid.class_mask("sex", [sex], "analyses.projection.state_rule")
        if rule.legal_size >= grid.edges[-1]:
            raise InputError(
                "analyses.projection.state_rule.legal_size: no crab is that large; the last bin "
                f"ends at {grid.edges[-1]:g}. Lower it."
            )
    for key, text in windows.items():
        if text:
            chosen_years(text, grid.years[:-1], grid.first, grid.last, f"projection.{key}")
