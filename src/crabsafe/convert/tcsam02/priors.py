"""TCSAM02's priors, on parameters and on whole selectivity curves."""

import math
from typing import Any

import numpy as np

from crabsafe.convert.tcsam02.curves import curve
from crabsafe.convert.tcsam02.names import unique
from crabsafe.convert.tcsam02.parameters import Draft, is_devs, plain
from crabsafe.convert.tcsam02.records import CurvePrior, Entry, refuse
from crabsafe.convert.tcsam02.rules import Keys

_NEVER_APPLIED = ("pDevsM", "pHM", "pLnEffX", "pLgtRet", "pLnDirMul", "pMSE_LnC")
_APPLIED_SINCE = {"pvNPSel": "2020.02.29"}


def _density(kind: str, a: Any, b: Any = 0.0) -> tuple[str, Keys]:
    """The function of x that has a density, and that density."""
    spread = np.log1p(np.square(b))
    normal = {"mean": a, "sd": b}
    forms: dict[str, tuple[str, Keys]] = {
        "normal": ("{}", normal),
        "truncated_normal": ("{}", normal),
        "ar1_normal": ("diff({})", normal),
        "expnormal": ("exp({})", normal),
        "lognormal": ("{}", {"dist": "lognormal", "median": a, "sd": np.sqrt(spread)}),
        "cauchy": ("{}", {"dist": "cauchy", "median": a, "width": b}),
        "invgaussian": ("{}", {"dist": "inverse_gaussian", "mean": a, "shape": b}),
        "t": ("{}", {"dist": "student_t", "df": a, "sd": 1}),
        "gamma": ("{}", _gamma(a, b)),
        "chisquare": ("{}", _gamma(a / 2, 0.5)),
        "exponential": ("{}", _gamma(1, a)),
        "invchisquare": ("1 / {}", _gamma(a / 2, 0.5)),
        "scaled_invchisquare": ("1 / {}", _gamma(a / 2, a * b**2 / 2)),
        "scaledCV_invchisquare": ("1 / log(1 + {} ** 2)", _gamma(a / 2, a * spread / 2)),
    }
    if kind == "logscale_normal":
        return "log({})", {"mean": np.log(a), "sd": np.sqrt(spread)}
    return ("1 / {}", _gamma(a, 1 / b)) if kind == "invgamma" else forms[kind]


def _gamma(shape: Any, rate: Any) -> Keys:
    return {"dist": "gamma", "shape": shape, "rate": rate}


def add_priors(draft: Draft) -> None:
    for listed in draft.info.lists.values():
        for entry in listed:
            if entry.prior.weight and entry.prior.type not in ("none", "constant"):
                _add_prior(draft, entry)
    for prior in draft.options.curve_priors:
        if prior.weight:
            _add_curve_prior(draft, prior)


def _add_prior(draft: Draft, entry: Entry) -> None:
    kind, weight = entry.prior.type, entry.prior.weight
    if entry.list in _NEVER_APPLIED or draft.info.version < _APPLIED_SINCE.get(entry.list, ""):
        draft.note(f"{entry.place}: this prior is left out, because TCSAM02 never applies it.")
        return
    if kind == "ar1_normal" and len(entry.values) < 2:
        refuse(entry.place, "ar1_normal is a prior for vectors. Choose another.")
    target, keys = _density(kind, *entry.prior.arguments)
    keys = {key: value if key == "dist" else plain(value) for key, value in keys.items()}
    weighted = {} if weight == 1 else {"weight": plain(weight)}
    name, values, group = draft.name(entry), draft.whole(entry), "priors"
    if target == "{}" and not is_devs(entry):
        draft.written[entry]["prior"] = keys | weighted
    elif target == "{}" and "dist" not in keys:
        group, listed = "deviations", draft.written[entry].pop("values", None)
        draft.written[entry] |= {key: value for key, value in keys.items() if value} | weighted
        draft.written[entry] |= {"values": listed} if listed else {}
    else:
        name = values.removesuffix(".base")
        term = {"name": name, "group": "priors", "of": target.format(values)}
        draft.penalties.append(term | keys | weighted)
        if kind.startswith("scaled"):
            jacobian = f"-2 * log({term['of']})"
            draft.penalties.append(term | {"of": jacobian, "dist": "value"} | weighted)
    if is_devs(entry) and draft.info.version < "2020.02.02":
        # That version scores each vector with one more element, which is always 0.
        last = f"-{values}[{max(entry.index or ())}]" if kind == "ar1_normal" else target.format(0)
        draft.penalties.append({"name": name, "group": group, "of": last} | keys | weighted)
    if kind == "exponential":
        # TCSAM02 divides by the rate where the density multiplies by it.
        excess = 2 * math.log(entry.prior.arguments[0]) * len(entry.values) * weight
        draft.add_constant("priors", f"{name} (constant)", excess)
    if kind == "t":
        draft.note(
            f"{entry.place}: this is Student's t density. TCSAM02's rises away from 0, so its "
            "results will differ."
        )


def _add_curve_prior(draft: Draft, prior: CurvePrior) -> None:
    rows = draft.info.rows["selectivities"]
    if prior.curve > len(rows):
        refuse(prior.place, f"there is no selectivity function {prior.curve}. Correct the index.")
    location, spread = prior.arguments
    if (spread <= 0).any() or (prior.type not in ("normal", "cauchy") and (location <= 0).any()):
        refuse(prior.place, "this prior needs positive parameters in every bin of the model.")
    target, keys = _density(prior.type, location, spread)
    if target not in ("{}", "log({})"):
        refuse(prior.place, f"a curve cannot take the prior {prior.type}. Choose another.")
    name = unique("curve_with_prior", draft.curves)
    draft.curves[name] = curve(draft, rows[prior.curve - 1], devs=False)
    draft.penalties.append(
        {"name": name, "group": "priors", "curve": name, "weight": plain(prior.weight)}
        | ({} if target == "{}" else {"transform": "log"})
        | {key: value if key == "dist" else value.tolist() for key, value in keys.items()}
    )
