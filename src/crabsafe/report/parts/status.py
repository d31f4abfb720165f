"""The status and OFL tables, and the three status determinations."""

from typing import Any

import numpy as np
import pandas as pd

from crabsafe.report.markup import amount, decimals, escape, is_number, listing, plain, slug
from crabsafe.report.quantities import POUNDS, status_units
from crabsafe.report.results import WEIGHTS, Results
from crabsafe.report.tables import Formats
from crabsafe.report.writer import Writer

YEARS_SHOWN = 5
_STATUS = {
    "msst": "MSST",
    "mmb": "MMB at mating",
    "tac": "TAC",
    "retained_catch": "Retained catch",
    "total_catch": "Total catch",
    "ofl": "OFL",
    "abc": "ABC",
}
_BASIS = {
    "tier": "Tier",
    "bmsy": "B_MSY",
    "projected_mmb": "Projected MMB",
    "status": "MMB/B_MSY",
    "fofl": "F_OFL (per year)",
    "gamma": "γ",
    "bmsy_years": "Years defining B_MSY",
    "natural_mortality": "M (per year)",
}


def bmsy_years(results: Results) -> str:
    """The years whose recruitment (Tier 3) or MMB (Tier 4) defines B_MSY."""
    summary = results.preferred.summary
    return summary["windows"]["recruitment" if summary["tier"] == 3 else "biomass"].replace(
        ":", "–"
    )


def _natural_mortality(results: Results) -> float:
    """That of the Tier 4 rule, or else of mature males in the last year."""
    advice, run = results.model.advice, results.preferred
    if advice.tier == 4:
        return run.value("fmsy") / advice.gamma
    rows = run.tables["processes"].query(
        "process == 'natural_mortality' and sex != 'female' and maturity != 'immature'"
    )
    last = results.model.last_year
    return float(rows[(rows["first_year"] <= last) & (last <= rows["last_year"])]["value"].mean())


def record(results: Results, years: int = YEARS_SHOWN) -> tuple[pd.DataFrame, list[str]]:
    """The adopted rows, brought up to date, and which catches the model had to supply."""
    run, year = results.preferred, results.advice_year
    rows: dict[Any, dict[Any, Any]] = results.adopted.to_dict("index")
    completed = rows.setdefault(year - 1, {})
    completed |= {"msst": run.value("msst"), "mmb": run.at("mmb", year - 1)}
    estimated = []
    for column, quantity in (("retained_catch", "retained_catch"), ("total_catch", "dead_catch")):
        if not is_number(completed.get(column)):
            completed[column] = run.at(quantity, year - 1)
            estimated.append(column)
    advice = results.model.advice
    rows[year] = {
        key: run.value(key) for key in ("ofl", "abc", "bmsy", "projected_mmb", "fofl")
    } | {
        "mmb": run.value("projected_mmb"),
        "status": run.value("status"),
        "tier": f"{run.summary['tier']}{run.summary['level']}",
        "gamma": advice.gamma if advice.tier == 4 else np.nan,
        "bmsy_years": bmsy_years(results),
        "natural_mortality": plain(_natural_mortality(results), 3),
        "buffer": advice.buffer,
    }
    frame = pd.DataFrame.from_dict(rows, orient="index").reindex(columns=results.adopted.columns)
    numbers = [*WEIGHTS, "status", "fofl", "gamma", "buffer"]
    frame[numbers] = frame[numbers].apply(pd.to_numeric).astype(float)
    return frame.sort_index().loc[year - years + 1 :], estimated


def _places(results: Results, unit: str) -> int:
    """Two decimal places, as is usual, unless the OFL is too large or too small for them."""
    ofl = results.preferred.value("ofl") * status_units(results)[unit]
    if ofl >= (50 if unit == "t" else 500):
        return 0
    return min(decimals(ofl, 2), 5) if 0 < ofl < 0.1 else 2


def _in_each_unit(
    results: Results,
    out: Writer,
    name: str,
    caption: str,
    rows: pd.DataFrame,
    names: dict[str, str],
) -> str:
    """The table in tonnes and in pounds, converted before it is rounded."""
    weights = [column for column in WEIGHTS if column in names]
    references = []
    for unit, factor in status_units(results).items():
        table = rows[list(names)].copy()
        table[weights] *= factor
        table = table.rename(columns=names).rename_axis("Year").reset_index()
        places = _places(results, unit)
        formats: Formats = {"Year": results.year, "γ": plain, "MMB/B_MSY": 2, "": places}
        references.append(
            out.table(
                f"{name}-{slug(unit)}" if unit == POUNDS else name,
                caption.replace("\n", f" ({unit.replace('1000', '1,000')})\n", 1),
                table,
                [results.preferred],
                {"F_OFL (per year)": 3, **formats},
            )
        )
    return " and ".join(references)


def status_tables(results: Results, out: Writer, name: str) -> str:
    rows, estimated = record(results)
    done, coming = (results.year(results.advice_year - lag) for lag in (1, 0))
    caption = (
        f"Status and catch specifications\nPast rows are as adopted, but MSST and MMB for {done} "
        f"are from this assessment. MMB for {coming} is projected. "
    )
    if estimated:
        catches = listing(_STATUS[column].lower() for column in estimated)
        caption += f"The {catches} for {done} {'are' if estimated[1:] else 'is'} the model's. "
    if "total_catch" in estimated:
        caption += "Its total is the weight of all crab killed, after handling mortality. "
    caption += results.assessment.report.total_catch or ""
    return _in_each_unit(results, out, name, caption + _sources(results), rows, _STATUS)


def _sources(results: Results) -> str:
    sources = results.adopted["source"].tail(YEARS_SHOWN - 1).dropna().unique()
    return f" Source of past rows: {'; '.join(sources).rstrip('.')}." if len(sources) else ""


def basis_tables(results: Results, out: Writer, name: str) -> str:
    rows = record(results)[0].dropna(subset=list(_BASIS), how="all")
    names = {key: text for key, text in _BASIS.items() if key != "gamma" or rows[key].notna().any()}
    caption = (
        "Basis for the OFL\nPast rows are as adopted. MMB is as projected when each OFL was set, "
        "and so may differ from that in the table of status."
    )
    return _in_each_unit(results, out, name, caption, rows, names)


def current_status_table(results: Results, out: Writer) -> str:
    row = record(results)[0].loc[results.advice_year - 1]
    unit, factor = next(iter(status_units(results).items()))
    table = pd.DataFrame(
        {
            "Year": [results.advice_year - 1],
            "MSST": row["msst"] * factor,
            "B_MSY": row["bmsy"] * factor,
            "MMB after fishing": row["mmb"] * factor,
            "MMB/B_MSY": row["mmb"] / row["bmsy"] if row["bmsy"] > 0 else np.nan,
            "OFL": row["ofl"] * factor,
            "Total catch": row["total_catch"] * factor,
            "Rebuilding status": row["rebuilding"],
        }
    )
    caption = (
        f"Status in the year just completed ({unit.replace('1000', '1,000')})\nMSST and MMB are "
        "from this assessment. B_MSY and the OFL are those adopted for that year."
    )
    formats: Formats = {"Year": results.year, "MMB/B_MSY": 2, "": _places(results, unit)}
    return out.table("current-status", caption, table, [results.preferred], formats)


def determinations(results: Results, out: Writer) -> list[str]:
    """Whether the stock is overfished, and whether overfishing occurred, as Markdown."""
    rows, estimated = record(results)
    row, year = rows.loc[results.advice_year - 1], out.cite("previous_year")
    mark = f" ({results.preferred.flaw})" if results.preferred.flaw else ""

    def weight(column: str) -> str:
        return escape(amount(row[column], results.units.biomass))

    if is_number(row["mmb"] + row["msst"]):
        low = row["mmb"] < row["msst"]
        overfished = (
            f"**The stock is {'overfished' if low else 'not overfished'}{mark}:** MMB in {year} "
            f"was {weight('mmb')}, {'below' if low else 'not below'} the minimum stock size "
            f"threshold (MSST) of {weight('msst')}."
        )
    else:
        overfished = "**Whether the stock is overfished cannot be determined** from this fit."
    if is_number(row["ofl"] + row["total_catch"]):
        over, modelled = row["total_catch"] > row["ofl"], "total_catch" in estimated
        overfishing = (
            f"**Overfishing {'occurred' if over else 'did not occur'} in {year}"
            f"{mark * modelled}:** the {'estimated ' * modelled}total catch of "
            f"{weight('total_catch')} {'exceeded' if over else 'did not exceed'} the adopted "
            f"OFL of {weight('ofl')}."
        )
    else:
        overfishing = (
            f"**Whether overfishing occurred in {year} cannot be determined** without the OFL "
            "that was adopted for that year."
        )
        out.content.unwritten.append(f"The OFL adopted for {year} (`adopted.csv`)")
    return [overfished, overfishing]
