"""Made-up results of the analyses that refit a model, and tables about made-up raw records."""

from itertools import product

import numpy as np
import pandas as pd

from crabsafe.schema.bridged import BRIDGE

AWKWARD = "A_b|c #1 <x> $5"
ADVICE = {
    "mmb": 2229.3,
    "mean_recruitment": 640_000.0,
    "b100": 7000.0,
    "bmsy": 2692.0,
    "msst": 1346.0,
    "fmsy": 0.18,
    "msy": 500.0,
    "fofl": 0.1457,
    "ofl": 141.37,
    "abc": 113.1,
    "projected_mmb": 2230.0,
    "status": 0.828,
}
REFIT = {"objective": 100.0, "max_gradient": 1e-7, "converged": True} | ADVICE


def laid_out(layouts, tables):
    """Every table of the layouts with exactly its columns; a misspelt column is an error."""
    frames = {}
    for name, (columns, _) in layouts.items():
        frame = pd.DataFrame(tables.get(name, []))
        assert set(frame) - {"msst"} <= set(columns.split()), (name, list(frame))
        frames[name] = frame.reindex(columns=columns.split())
    return frames


def extracted(stock):
    source, years, sexes = {"source": AWKWARD}, stock.years[-2:], ("male", "female")
    curve = [
        source | {"sex": sex, "size": z, "raw": p + 0.05 * np.sin(z), "fitted": p}
        | {"lower": p - 0.1, "upper": p + 0.1}
        for sex, z in product(sexes, range(30, 130, 10))
        for p in [z / 160]
    ]  # fmt: skip
    return {
        "sources": [source | {"kind": "hauls", "file": "haul.csv", "records": 1200}],
        "dropped": [source | {"kind": "hauls", "reason": "a failed tow", "records": 17}],
        "flags": [source | {"year": years[0], "message": "a negative discard"}],
        "changes": [
            {"against": "previous", "table": "catch", "series": "pot", "year": years[0]}
            | {"status": "revised", "change_percent": -2.5}
        ],
        "hauls": [
            source | {"year": y, "latitude": 56 + a / 3, "longitude": -170 + b / 2}
            | {"area_swept": 0.01, "male": 10.0 * a * b, "female": 5.0 * a}
            for y, a, b in product(years, range(8), range(12))
        ],
        "study_numbers": [
            source | {"year": y, "sex": sex, "size": z, "whole": 200.0 - z, "inside": z / 3}
            | {"reference": z / 2, "catchability": 2 / 3}
            for y, sex, z in product(years, sexes, range(30, 130, 10))
        ],
        "availability": [
            row | {"year": y, "residual": np.sin(row["size"] + y), "edf": 2.5}
            for y, row in product(years, curve)
        ],
        "catchability": [row | {"density": 1.0, "density_reference": 2.0} for row in curve],
        "catchability_models": [
            source | {"sex": "male", "model": f"{k} knots", "parameters": k, "aic": 9.0 + k}
            | {"bic": 9.0 + k, "delta_aic": k - 3.0, "delta_bic": k - 3.0, "chosen": k == 3}
            for k in (3, 4)
        ],
    }  # fmt: skip


def retrospective(stock, fit):
    peels, last = range(stock.analyses["retrospective"].get("peels", 10) + 1), stock.years[-1]
    series = fit["series"].query("quantity in ('mmb', 'recruitment')")
    rows = {
        "peels": [
            REFIT | {"peel": k, "last_year": last - k, "converged": k != 2}
            | {"mmb_error": 0.05 * k, "recruitment_error": -0.1}
            for k in peels
        ],
        "series": [
            {"peel": k, "last_year": last - k, "quantity": q, "year": year, "unit": unit}
            | {"value": value * (1 + 0.05 * k), "converged": k != 2}
            for k in peels
            for q, year, value, unit in series[["quantity", "year", "value", "unit"]].to_numpy()
            if year <= last - k
        ],
        "hindcast": [
            {"series": stock.surveys[0], "peel": k, "year": last - k + 1, "converged": k != 2}
            | {"observed": 2000.0 + k, "predicted": 2100.0 - 90 * k}
            for k in peels[1:]
        ],
        "mase": [{"series": stock.surveys[0], "n": 3, "mase": 0.8, "adjusted_mase": 0.7}],
    }  # fmt: skip
    return rows, {"peels": len(peels) - 1, "rho_mmb": 0.123, "rho_recruitment": -0.1}


def missing_survey(stock, fit):
    windows, quantities = ("terminal", "year_before"), ("mean_recruitment", "bmsy", "ofl")
    rows = {
        "pairs": [
            {"window": w, "last_year": y, "quantity": q, "with_survey": ADVICE[q]}
            | {"without_survey": ADVICE[q] * (1 + y % 3 / 50), "error_percent": y % 3 * 2.0}
            | {"converged": y != stock.years[-2]}
            for w, y, q in product(windows, stock.years[-3:], quantities)
        ],
        "rms": [{"window": w, "quantity": q, "rms": 2.58} for w, q in product(windows, quantities)],
        "bracket": [
            {"run": run, "quantity": q, "value": ADVICE[q] * (1 + c / 100), "converged": True}
            | {"change_percent": c}
            for (run, c), q in product((("base", 0.0), ("low", -8.0), ("high", 9.0)), quantities)
        ],
        "draws": [REFIT | {"draw": i, "ofl": 140 + 20 * np.sin(i)} for i in range(40)],
    }
    found = {
        "peels": 3,
        "rms_ofl": 2.58,
        "missing_year": 2016,
        "residual": "predicted/observed",
    }
    return rows, found


def reweighting(stock, fit):
    methods, names = ("francis", "mcallister_ianelli"), fit["compositions"]["series"].unique()
    rows = {
        "iterations": [
            REFIT
            | {"method": m, "iteration": i, "series": s, "multiplier": (k + 2) ** (1 - 0.5**i)}
            for m, i, (k, s) in product(methods, range(4), enumerate(names))
        ],
        "weights": [
            {"method": m, "series": s, "configured": 1.0, "multiplier": 1.9}
            | {"settled": m == "francis"}
            for m, s in product(methods, names)
        ],
    }
    return rows, {"method": "francis", "converged": True, "iterations": 4}


def jitter(stock, fit):
    rows = {
        "runs": [
            REFIT | {"run": i, "objective": 100.0 + 3 * (i > 14), "converged": i != 19}
            for i in range(20)
        ],
        "minima": [
            ADVICE | {"minimum": m, "runs": n, "objective": 97.0 + 3 * m, "change": 3.0 * m - 3}
            | {"is_fit": m == 1}
            for m, n in ((1, 15), (2, 4))
        ],
        "components": [
            {"minimum": m, "group": "indices", "component": "trawl", "objective": 3.0 * m}
            for m in (1, 2)
        ],
        "separating": [
            {"minimum": 2, "name": "M", "value": 0.3, "best_value": 0.18, "distance": 6.0}
        ],
    }  # fmt: skip
    found = {"runs": 20, "converged": 19, "at_best": 15, "better": 0, "adopted": False}
    return rows, found | {"best_objective": 100.0}


def bridge(stock, fits):
    rows = {name: [] for name in BRIDGE}
    for place, (name, fit) in enumerate(zip(stock.models, fits, strict=True)):
        step, change = {"step": place + 1, "label": name}, 6.5 if place else np.nan
        rows["steps"].append(step | {"kind": "fit", "converged": name not in stock.failed})
        for i, row in enumerate(fit["objective"].to_dict("records")):
            rows["components"].append(
                step | {key: row[key] for key in ("group", "component", "objective")}
                | {"change": change, "marked": place > 0, "comparable": not (place and i)}
                | {"reason": "the weights differ"}
            )  # fmt: skip
        rows["advice"] += [
            step | {"quantity": q, "value": v, "change_percent": change} for q, v in ADVICE.items()
        ]
        if place:
            rows["mard"].append(step | {"against_label": "base", "sex": "male", "mard": 9e-7})
        pooled = fit["compositions"].groupby(["series", "size"])[["observed", "predicted"]]
        for table, frame in [
            ("compositions", pooled.mean().reset_index()),
            *(
                (t, fit[t])
                for t in ("series", "processes", "observations", "increments", "maturity")
            ),
        ]:
            rows[table] += frame.assign(**step).to_dict("records")
    return laid_out(BRIDGE, rows)
