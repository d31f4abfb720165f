"""Side-by-side studies: availability and catchability, as tables and as curves for the model."""

import numpy as np
import pandas as pd

from crabsafe.extract import study_records as records
from crabsafe.extract.comparison import bootstrap, compare_curves
from crabsafe.extract.compositions import add_compositions, usual_bins
from crabsafe.extract.indices import add_indices
from crabsafe.extract.ledger import Ledger
from crabsafe.extract.smooth import smooth
from crabsafe.extract.survey import in_millions, read_survey, survey_design
from crabsafe.schema.extractions import Study, TrawlSurvey

_Z95 = 1.959964
_FEWEST_BINS = 5


def _add_curve(rows: pd.DataFrame, what: str, sex: str, ledger: Ledger) -> None:
    name = f"{ledger.name}_{what}_{sex}"
    ledger.add("at_size", rows.assign(name=name, value=rows["fitted"]))
    ledger.add("at_size", rows.assign(name=f"{name}_sd", value=rows["sd"]))


def _add_availability(numbers: pd.DataFrame, ledger: Ledger) -> None:
    """Smooth inside / whole. A ratio is weighted by its denominator, as a proportion would be."""
    for (year, sex), rows in numbers.groupby(["year", "sex"], sort=False):
        seen = rows.dropna(subset="availability")
        if len(seen) < _FEWEST_BINS or not seen["availability"].any():
            ledger.flag(f"Too few sizes of {sex} crab were caught to smooth availability.", year)
            continue
        size, ratio, whole = seen[["size", "availability", "whole"]].to_numpy().T
        curve = smooth(size, ratio, whole, rows["size"].to_numpy()).set_axis(rows.index)
        fitted, spread = curve["fitted"], np.exp((_Z95 * curve["log_sd"]).clip(upper=10))
        error = curve["sd"] / np.sqrt(rows["whole"] / seen["whole"].mean())
        rows = rows.assign(
            raw=rows["availability"],
            fitted=fitted,
            lower=fitted / spread,
            upper=fitted * spread,
            sd=fitted * curve["log_sd"],
            residual=(rows["availability"] - fitted) / error.where(error > 0),
            edf=curve["edf"],
        )
        if fitted.max() > 1:
            ledger.flag(f"The availability of {sex} crab reaches {fitted.max():.2f}, over 1.", year)
        ledger.add("availability", rows)
        _add_curve(rows, "availability", sex, ledger)


def _add_numbers(numbers: pd.DataFrame, ledger: Ledger) -> None:
    for ratio, divisor in (("availability", "whole"), ("catchability", "reference")):
        numbers[ratio] = numbers["inside"] / numbers[divisor].where(numbers[divisor] > 0)
    ledger.add("study_numbers", numbers)
    if numbers["whole"].notna().any():
        _add_availability(numbers, ledger)


def _raw_ratios(cells: pd.DataFrame, sizes: np.ndarray) -> pd.DataFrame:
    cells = cells.assign(
        **{f"density{g}": cells[f"caught{g}"] / cells[f"swept{g}"] for g in records.GEARS}
    )
    columns = [f"{what}{gear}" for what in ("measured", "density") for gear in records.GEARS]
    sums = cells.groupby("size")[columns].sum().reindex(sizes, fill_value=0.0).reset_index()
    reference = sums["density_reference"]
    return sums.assign(raw=sums["density"] / reference.where(reference > 0))


def _add_catchability(
    cells: pd.DataFrame, sex: str, sizes: np.ndarray | None, settings: Study, ledger: Ledger
) -> None:
    models, fits = compare_curves(cells, settings.splines, settings.polynomials)
    if models.empty or cells["pair"].nunique() < 2:
        ledger.flag(f"Too few pairs or sizes of {sex} crab were caught to compare the catches.")
        return
    chosen = models["model"][models[settings.criterion].idxmin()]
    gaps = {f"delta_{name}": models[name] - models[name].min() for name in ("aic", "bic")}
    ledger.add(
        "catchability_models", models.assign(**gaps, sex=sex, chosen=models["model"] == chosen)
    )
    basis, fit = fits[chosen]
    refits = bootstrap(cells, basis, settings.bootstrap, settings.seed)

    def curve(at: np.ndarray) -> dict[str, np.ndarray]:
        # Beyond the sizes that were caught, the curve keeps its last value.
        design = basis(at.clip(cells["size"].min(), cells["size"].max()))
        draws = np.exp((design @ refits.T).clip(-30, 30))
        lower, upper = np.quantile(draws, [0.025, 0.975], axis=1)
        fitted = np.exp((design @ fit.coefficients).clip(-30, 30))
        # From the interval, since one wild replicate would swamp a standard deviation.
        sd = (upper - lower) / (2 * _Z95)
        return {"size": at, "fitted": fitted, "lower": lower, "upper": upper, "sd": sd}

    caught = np.unique(cells["size"])
    ledger.add("catchability", _raw_ratios(cells, caught).assign(**curve(caught), sex=sex))
    _add_curve(pd.DataFrame(curve(caught if sizes is None else sizes)), "catchability", sex, ledger)


def _from_records(
    settings: Study, survey: TrawlSurvey, ledger: Ledger
) -> tuple[pd.DataFrame, np.ndarray]:
    """Write numbers at size and the reference trawl's series; return cells and midpoints."""
    # The survey's own extraction accounts for its records.
    elsewhere = Ledger(str(settings.survey), ledger.locate)
    _, hauls, crab = read_survey(survey, elsewhere)
    whole = survey_design(hauls, crab, survey, elsewhere)
    tows, rows = records.read_tows(settings, ledger)
    tows = records.pair_hauls(tows, hauls[hauls["measured"]], settings, ledger)
    inside = records.study_design(hauls.loc[tows["pair"].unique()], crab, elsewhere)
    reference = records.reference_design(tows, rows, survey, ledger)
    bins = settings.bins or survey.bins or usual_bins(crab["size"])
    designs = {"whole": whole, "inside": inside, "reference": reference}
    _add_numbers(records.numbers_from_designs(designs, bins), ledger)
    add_indices(reference, settings.indices, settings, ledger)
    samples = [(series, in_millions(reference)) for series in settings.compositions]
    add_compositions(samples, settings.model_copy(update={"bins": bins}), ledger, reference)
    return records.cells_from_designs(inside, reference, bins), records.midpoints(bins)


def study(settings: Study, survey: TrawlSurvey | None, ledger: Ledger) -> None:
    """All that the study's form of records allows. The catch comparison pools the years."""
    sizes: np.ndarray | None
    if settings.numbers:
        _add_numbers(records.numbers_from_table(settings, ledger), ledger)
        return
    if survey:
        cells, sizes = _from_records(settings, survey, ledger)
    else:
        cells = records.cells_from_file(settings, ledger)
        sizes = records.midpoints(settings.bins) if settings.bins else None
    for sex, part in records.with_offsets(cells, settings.empty_fraction).groupby("sex"):
        _add_catchability(part, sex, sizes, settings, ledger)
