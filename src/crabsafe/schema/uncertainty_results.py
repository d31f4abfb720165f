"""The layouts of the results of `schema.uncertainty`, in the manner of `schema.results`."""

from crabsafe.schema.results import ADVICE, REFIT

_SPREAD = "mean sd lower q25 median q75 upper"
"""lower and upper are the 2.5% and 97.5% quantiles."""
_MIXING = "rhat ess_bulk ess_tail"
_RECOVERY = "n median_error lower upper rmse coverage"
_STATUS = "ofl_median ofl_interval p_star max_abc abc p_overfished p_projected_below_msst"

UNCERTAINTY_RESULTS: dict[str, dict[str, tuple[str, str]]] = {
    "posterior": {
        "parameters": (
            f"name kind estimate {_SPREAD} {_MIXING}",
            "One row an estimated parameter, on the natural scale. estimate is the fit's.",
        ),
        "advice": (f"quantity estimate {_SPREAD} {_MIXING} unit", f"One row each of {ADVICE}."),
        "series": (f"quantity year estimate {_SPREAD} unit", "mmb and recruitment by year."),
        "draws": (
            f"chain draw objective divergent gradients {ADVICE}",
            "One row a kept draw. divergent and gradients include the iterations thinned away.",
        ),
        "parameter_draws": (
            "chain draw name estimate",
            "Every draw of every sampled parameter, on the optimiser's scale.",
        ),
        "chains": (
            "chain draws step_size acceptance divergences at_max_depth gradients",
            "How the sampler fared after burn-in.",
        ),
    },
    "projection": {
        "scenarios": (
            "scenario harvest f multiplier bycatch recruitment recruitment_years rebuilt_year "
            "years_to_rebuild",
            "rebuilt_year is the first in which p_above_bmsy reaches 0.5, if there is one. "
            "years_to_rebuild counts from the year of the advice, which is 0.",
        ),
        "series": (
            f"scenario quantity year {_SPREAD} unit",
            "mmb, status, recruitment, f (directed), dead_catch, retained_catch, and the ofl in "
            "scenarios that follow a rule.",
        ),
        "probabilities": (
            "scenario year p_above_bmsy p_below_msst p_closed",
            "Each path is held against its own B_MSY. p_closed is the chance of no directed F.",
        ),
        "draws": (f"draw {ADVICE}", "The advice at each path's parameters."),
        "advice": (f"quantity estimate {_SPREAD} unit", "The distribution of those draws."),
        "determinations": (
            "question year value limit probability answer unit",
            "question is overfished, overfishing or approaching_overfished. Overfishing needs "
            "that year's total catch and OFL in adopted.csv, and has no answer without them.",
        ),
        "rebuilding": (
            "quantity years year",
            "t_min, t_max, and the three candidates for a T_min over 10: twice_t_min, generation "
            "and three_quarters_ofl. Blank where the projection does not reach it.",
        ),
    },
    "profile": {
        "points": (
            f"name point value change is_fit {REFIT} {ADVICE}",
            "One row a refit, and one for the fit. change is the objective less the fit's.",
        ),
        "components": (
            "name point value group component objective change",
            "The same by component of the objective.",
        ),
        "intervals": (
            "name kind estimate best lower upper unit",
            "kind is quantity, estimated or fixed. lower and upper are where the profile is 1.92 "
            "above its lowest point, best; blank if the values tried do not reach that far.",
        ),
    },
    "self_test": {
        "runs": (f"run {REFIT} positive_definite", "One row a simulated data set."),
        "estimates": (
            "run kind name truth estimate lower upper error covered converged",
            "kind is quantity (terminal mmb, the last recruitment that the advice averages, bmsy, "
            "ofl) or parameter (all but deviations). error is (estimate - truth) / |truth|, and "
            "lower and upper are the 95% interval.",
        ),
        "recovery": (
            f"kind name truth median_estimate {_RECOVERY}",
            "Over converged runs. lower and upper are the 2.5% and 97.5% quantiles of error.",
        ),
        "errors": ("run quantity year error converged", "error of mmb and recruitment by year."),
        "series": ("quantity year median_error lower q25 q75 upper", "The spread of those errors."),
    },
    "sensitivity": {
        "effects": (
            "kind name year quantity value derivative elasticity",
            "elasticity is the % change in the quantity for 1% more of: the weight of a `series`, "
            "of a `year` of all series, of one `series_year`, or of a `prior` or penalty; the "
            "`level` of a series' observations; or a fixed `parameter`. value is that "
            "parameter's, and otherwise 1.",
        ),
        "checks": (
            "kind name year quantity step predicted_percent refitted_percent converged",
            "The change in the quantity for a step in value: predicted, and by refits each way.",
        ),
    },
    "osa": {
        "residuals": (
            "series fleet year season area sex maturity shell type composition size residual",
            "One row a bin. The last bin of a composition has none, nor has one that cannot vary.",
        ),
        "statistics": (
            "series likelihood n mean sdnr sdnr_lower sdnr_upper",
            "By series, with the limits that hold 95% of the SDNRs of a correct model.",
        ),
    },
    "fallback": {
        "biomass": (
            "year observed cv smoothed lower upper unit",
            "The survey, and the random walk with its 95% interval, up to the year of the advice.",
        ),
    },
    "tier5": {
        "catch": ("year value averaged unit", "Catch mortality, and the years that count."),
        "draws": ("draw ofl", "The bootstrap."),
    },
}

UNCERTAINTY_SUMMARIES = {
    "posterior": "converged warning chains draws max_rhat min_ess divergences divergent_share "
    f"min_ess_tail worst_rhat worst_ess advice_max_rhat advice_min_ess held gradients {_STATUS}",
    "projection": "converged warning parameters draws dropped first_year last_year scenarios "
    "overfished overfishing approaching_overfished p_approaching_overfished t_min t_min_year "
    f"t_max t_max_year t_max_method {_STATUS}",
    "profile": "names points converged better warning",
    "self_test": "runs converged coverage_mmb coverage_ofl bias_mmb bias_ofl redrawn priors "
    "warning",
    "sensitivity": "quantities checks max_check_error converged warning",
    "osa": "n sdnr converged warning",
    "fallback": "series process_sd year biomass bmsy bmsy_years status level natural_mortality "
    "gamma fmsy fofl ofl buffer abc catch_equation",
    "tier5": "years series ofl ofl_interval buffer abc max_abc converged warning",
}
"""The keys of each folder's summary.json. `warning` is null, or sentences that must be shown
wherever the numbers are. `converged` counts refits in profile and self_test."""
