"""TCSAM02's selectivity functions, as curves of our library with formulas for arguments."""

from typing import NamedTuple


class Function(NamedTuple):
    """In the formulas {0}, {1}, ... are the parameters pS1, pS2, ... and {f} is the row's fsZ."""

    roles: str
    curve: str
    arguments: dict[str, str]
    falling: dict[str, str] = {}
    """The descending limb of a double logistic."""


def _logistic(roles: str, falling: dict[str, str] | None = None, **arguments: str) -> Function:
    return Function(roles, "logistic", arguments, falling or {})


def _through(roles: str, peak: str, size: str, value: str) -> Function:
    """A half normal that has `value` at `size`."""
    width = f"({peak} - {size}) / sqrt(-2 * log({value}))"
    return Function(roles, "half_normal", {"peak": peak, "width": width})


def _dome(roles: str, **arguments: str) -> Function:
    usual = {"peak": "{0}", "width": "{1}", "right_width": "{3}"}
    return Function(roles, "double_normal", usual | arguments)


def _gap(z50: str) -> dict[str, str]:
    return {"z50": f"{z50} + exp({{1}}) + exp({{2}}) + exp({{3}})", "spread": "exp({3})"}


FUNCTIONS = {
    "asclogistic": _logistic("z50 slope", z50="{0}", slope="{1}"),
    "asclogisticln50": _logistic("log_z50 slope", z50="exp({0})", slope="{1}"),
    "asclogistic5095": _logistic("z50 spread", z50="{0}", spread="{1}"),
    "asclogistic50ln95": _logistic("z50 log_spread", z50="{0}", spread="exp({1})"),
    "asclogisticln50ln95": _logistic("log_z50 log_spread", z50="exp({0})", spread="exp({1})"),
    "asclogistic95ln50": _logistic("z95 log_spread", z50="{0} - exp({1})", spread="exp({1})"),
    "asclogistic5099": _logistic("z50 z99", z50="{0}", slope="log(99) / ({1} - {0})"),
    "dbllogistic": _logistic(
        "z50 slope right_z50 right_slope", {"z50": "{2}", "slope": "{3}"}, z50="{0}", slope="{1}"
    ),
    "dbllogisticlnd50": _logistic(
        "z50 slope log_gap right_slope",
        {"z50": "{0} + exp({2})", "slope": "{3}"},
        z50="{0}",
        slope="{1}",
    ),
    "dbllogistic5095": _logistic(
        "z50 spread right_z50 right_spread",
        {"z50": "{2}", "spread": "{3}"},
        z50="{0}",
        spread="{1}",
    ),
    "dbllogistic50ln95": _logistic(
        "z50 log_spread log_gap log_right_spread", _gap("{0}"), z50="{0}", spread="exp({1})"
    ),
    "dbllogisticln50ln95": _logistic(
        "log_z50 log_spread log_gap log_right_spread",
        _gap("exp({0})"),
        z50="exp({0})",
        spread="exp({1})",
    ),
    "ascnormal": Function("peak width", "half_normal", {"peak": "{0}", "width": "{1}"}),
    "ascnormal2": _through("peak reference_value", "{0}", "{f}", "{1}"),
    "ascnormal2a": _through("peak reference_size", "{0}", "{1}", "{f}"),
    "ascnormal2b": Function(
        "peak reference_gap", "half_normal", {"peak": "{0}", "width": "{1} / sqrt(-2 * log({f}))"}
    ),
    "ascnormal3": _through("peak_gap reference_value reference_size", "{f} - {0}", "{2}", "{1}"),
    "dblnormal4": _dome("peak width plateau right_width", plateau="{2}"),
    "dblnormal4a": _dome("peak width plateau_share right_width", plateau="{2} * ({f} - {0})"),
    "dblnormal6": _dome(
        "peak width right_peak right_width left_floor right_floor",
        plateau="{2} - {0}",
        left_floor="{4}",
        right_floor="{5}",
    ),
}
OTHER_FUNCTIONS = ("constant", "nonparametric", "nonparametric1", "cubic_spline")
