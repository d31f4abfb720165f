"""The layout of a bridge's results. Every table has `step`, from 1, and the step's `label`."""

from crabsafe.schema.results import RESULTS

MARKED_CHANGE = 5.0
"""A change in an objective component beyond this is marked."""
ALL_COMPONENTS = "all"
"""The component that is a group's total, and the group that is the whole objective."""

_STEP = "step label"

BRIDGE: dict[str, tuple[str, str]] = {
    "steps": (
        f"{_STEP} kind source objective max_gradient converged n_parameters",
        "kind is fit, evaluation, gmacs or tables. converged is blank where it is not known, and "
        "for an evaluation.",
    ),
    "components": (
        f"{_STEP} group component weight objective change marked comparable reason",
        "Every component in every step; objective is blank where a step lacks it. Component `all` "
        "is its group's total, and group `all` the whole objective. change is from the step "
        "before, and marked if beyond 5. Where comparable is false, reason says why.",
    ),
    "advice": (
        f"{_STEP} quantity value change change_percent unit",
        "Management quantities of all fleets together, with the change from the step before.",
    ),
    "mard": (
        f"{_STEP} against_step against_label sex season mard largest cells years",
        "The mean and largest |N_a - N_b| / N_a over the years and sizes that both have, at the "
        "start of the season and where N_a > 0. a is the step before, and also the first step.",
    ),
    "compositions": (
        f"{_STEP} series fleet sex maturity shell size observed predicted",
        "Mean fitted compositions over years, weighted by sample size.",
    ),
    **{
        table: (f"{_STEP} {RESULTS['fit'][table][0]}", "As in a fit, for overlays.")
        for table in ("series", "processes", "observations", "increments", "maturity")
    },
}

BRIDGE_SUMMARY = "steps labels converged marked not_comparable mard"
"""The keys of summary.json. converged is false if any step is a fit that did not converge. mard
lists, for each step from the second, its label and by sex its MARD from the step before."""
