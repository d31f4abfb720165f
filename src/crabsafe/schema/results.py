"""The layouts of results: for each folder, its Parquet tables and their columns."""

_CLASS = "area sex maturity shell"
REFIT = "objective max_gradient converged"
HEADLINE = (
    *("mmb", "mean_recruitment", "b100", "bmsy", "fmsy", "msy", "fofl", "ofl", "abc"),
    *("projected_mmb", "status"),
)
"""The management quantities that every table of fits gives."""
ADVICE = " ".join(HEADLINE)

RESULTS: dict[str, dict[str, tuple[str, str]]] = {
    "fit": {
        "parameters": (
            "name kind year value se estimate start lower upper phase scale estimated gradient "
            "on_bound unidentified",
            "One row a parameter, on the natural scale but for estimate and gradient. "
            "kind is value, block, covariate or deviation.",
        ),
        "objective": (
            "group component value weight objective",
            "objective = weight x value, and it sums to the total. group is a table's name, "
            "deviations, priors, penalties, or one that the model names.",
        ),
        "observations": (
            f"table series fleet year season {_CLASS} type quantity observed predicted unit cv sd "
            "residual fitted objective",
            "Catch, index and mortality rows. residual is standardised by sd.",
        ),
        "compositions": (
            f"series fleet year season {_CLASS} type composition size_lower size_upper size "
            "observed predicted sample_size effective_sample_size residual fitted",
            "Proportions as scored, summing to 1 for each `composition`, and Pearson residuals. "
            "A composition of crab that the model's fleet never meets is left out.",
        ),
        "increments": (
            "series year sex size observed predicted residual fitted",
            "Molt and tag increments.",
        ),
        "tags": (
            "table series year sex release years_at_liberty recapture count probability fitted",
            "Recaptures by size or by area.",
        ),
        "maturity": (
            "series fleet year sex size sample_size observed predicted residual fitted",
            "Proportions mature.",
        ),
        "fit_statistics": (
            "table series n sdnr sdnr_limit mar runs_p francis mcallister_ianelli",
            "By series. francis and mcallister_ianelli are factors on the present sample sizes.",
        ),
        "series": (
            "quantity year area sex fleet value se unit",
            "By year: mmb, dynamic_b0, recruitment, abundance, mature_biomass, fishing_mortality, "
            "retained_catch, dead_catch. Totals have area, sex and fleet `all`.",
        ),
        "numbers": (
            f"year season {_CLASS} size value unit",
            "Numbers at the start of each season, and of the year after the last.",
        ),
        "processes": (
            f"process fleet first_year last_year {_CLASS} size value unit",
            "Curves, with runs of equal years merged: natural_mortality, weight, "
            "proportion_mature, "
            "maturation, molting, increment, recruit_sizes, selectivity, availability, retention, "
            "handling_mortality, catchability, and `movement to AREA` out of the row's area.",
        ),
        "growth": (
            f"first_year last_year {_CLASS} size size_after value",
            "The chance of each size after a molt.",
        ),
        "advice": (
            "quantity fleet value se unit corrected",
            f"{ADVICE}, msst, retained_ofl; fmsy, fofl and ofl also by fleet. "
            "corrected is the value with the advice's accidents switched off.",
        ),
        "covariance": ("row column value", "Of the estimates, on the optimiser's scale."),
    },
    "retrospective": {
        "peels": (
            f"peel last_year {REFIT} {ADVICE} recruitment mmb_error recruitment_error",
            "One row a peel; peel 0 is the fit. Errors are relative to the fit in that year.",
        ),
        "series": ("peel last_year quantity year value unit converged", "MMB and recruitment."),
        "hindcast": (
            "series peel year observed predicted previous converged",
            "Each peel's prediction of the first index year that it did not see.",
        ),
        "mase": ("series n mase adjusted_mase", "Under 1 beats a forecast of no change."),
    },
    "missing_survey": {
        "pairs": (
            "window last_year quantity with_survey without_survey error_percent converged",
            "window is `terminal` or `year_before`: where the recruitment window ends.",
        ),
        "rms": ("window quantity n rms", "The root mean square of error_percent."),
        "bracket": (
            "run quantity value change_percent unit converged",
            "run is base (no survey), low or high.",
        ),
        "draws": (f"draw {REFIT} {ADVICE}", "Refits to surveys drawn from the error model."),
    },
    "reweighting": {
        "iterations": (
            f"method iteration series multiplier factor {REFIT} {ADVICE}",
            "Each fit's multipliers, and the factor that the method then asks for.",
        ),
        "weights": (
            "method series configured multiplier settled",
            "The model's own multipliers beside those that each method ends at.",
        ),
    },
    "jitter": {
        "runs": (
            f"run {REFIT} failed evaluations minimum better {ADVICE}",
            "One row a run. better marks a run that beats the fit by more than 0.01.",
        ),
        "minima": (
            f"minimum runs objective change is_fit {ADVICE}",
            "Converged runs within 0.01 of each other share a minimum; 1 is the lowest.",
        ),
        "components": ("minimum group component objective", "The objective at each minimum."),
        "separating": (
            "minimum name value best_value distance",
            "The parameters that differ most from minimum 1, in standard errors, or in twentieths "
            "of the range if those are smaller.",
        ),
    },
}

SUMMARIES = {
    "fit": f"model estimated {REFIT} positive_definite n_parameters on_bound unidentified "
    f"evaluations first_year last_year advice_year tier level {ADVICE} msst buffer "
    "ofl_corrected accidents advice_warning windows multipliers units",
    "retrospective": "peels converged rho_mmb rho_recruitment",
    "missing_survey": "peels converged rms_ofl missing_year residual draws ofl_interval",
    "reweighting": "method converged iterations",
    "jitter": "runs converged failed at_best better minima best_objective adopted",
}
"""The keys of each folder's summary.json, beside format_version."""
