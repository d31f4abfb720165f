"""Simulated records of the pot fishery and of groundfish bycatch. The vessels are made up."""

import numpy as np
import pandas as pd

from crabsafe.extract.fishery_records import TONNES_PER_POUND
from crabsafe.extract.simulated import stock
from crabsafe.extract.simulated.sampling import draw_crab, patchy

VESSELS = np.arange(990001, 990009)
_LIFTS_PER_F = 400_000
_COUNT_POTS, _MEASURE_POTS, _DELIVERIES = 250, 50, 8
_LEGAL_SIZE = 120


def _days(year: int, count: int, form: str, rng: np.random.Generator) -> pd.Index:
    days = pd.Timestamp(year, 10, 15) + pd.to_timedelta(rng.integers(150, size=count), "D")
    return days.strftime(form)


def _sample(numbers: np.ndarray, crab: int, samples: int, rng: np.random.Generator) -> pd.DataFrame:
    """About `crab` crab in all, measured down to a whole mm."""
    drawn = draw_crab(np.tile(numbers * crab / samples / numbers.sum(), (samples, 1, 1, 1, 1)), rng)
    return drawn.assign(size=drawn["size"].astype(int))


def _pot_fishery(year: int, truth: stock.Year, rng: np.random.Generator) -> dict[str, pd.DataFrame]:
    code, lifts = f"TT{year % 100:02}", round(_LIFTS_PER_F * truth.pot_f)
    torn = rng.random(_COUNT_POTS) < 0.02
    pots = pd.DataFrame(
        {
            "fishery": code,
            "adfg": rng.choice(VESSELS, _COUNT_POTS),
            "sampdate": _days(year, _COUNT_POTS, "%m/%d/%Y", rng),
            "spn": np.arange(_COUNT_POTS) + 1,
            "biotwine_ok": np.where(torn, "N", "Y"),
        }
    )
    held = np.where(torn, 0.1, 1.0).reshape(-1, 1, 1, 1, 1)
    crab = draw_crab(truth.pot / lifts * patchy(_COUNT_POTS, 3, rng) * held, rng)
    crab["legal"] = np.where(crab["sex"] == 2, -7, crab["size"] >= _LEGAL_SIZE)
    counts = {
        group: np.bincount(crab["sample"][crab["legal"] == legal], minlength=_COUNT_POTS)
        for group, legal in (("female", -7), ("sublegal", 0), ("tot_legal", 1))
    }
    measured = crab.set_index("sample")[["sex", "size", "legal", "shell", "clutch"]]
    retained = truth.pot * stock.RETENTION
    landed = _sample(retained, 600, _DELIVERIES, rng).groupby(["sample", "size", "shell"]).size()
    deliveries = pots[["fishery", "adfg", "sampdate"]].head(_DELIVERIES).assign(adfg=VESSELS)
    landings = {"number": retained.sum(), "lbs": (retained * stock.TONNES).sum() / TONNES_PER_POUND}
    ticket = {
        f"{state}_{unit}": round(share * amount)
        for state, share in (("live", 0.99), ("deadloss", 0.01))
        for unit, amount in landings.items()
    }
    species = stock.TANNER.adfg_code
    return {
        "potsum": pots.assign(**counts, msr_pot=np.where(pots.index < _MEASURE_POTS, "Y", "N")),
        "crab_dump": pots.head(_MEASURE_POTS).assign(spcode=species).join(measured, how="inner"),
        "dockside": deliveries.rename(columns={"sampdate": "sample_date"})
        .assign(spcode=species)
        .join(landed.rename("numcrab").reset_index(["size", "shell"]), how="inner"),
        "fish_tickets": pd.DataFrame([{"fishery": code, "effort": lifts, **ticket}]),
    }


def _bycatch(year: int, truth: stock.Year, rng: np.random.Generator) -> dict[str, pd.DataFrame]:
    seen = rng.lognormal(0, 0.15) * (1.0 if year in stock.YEARS else 0.1)
    shares = seen * rng.dirichlet(np.ones(len(VESSELS)))
    estimates = {
        "Crab Year": year,
        "Agency Gear Code": rng.choice(["NPT", "PTR"], len(VESSELS), p=[0.9, 0.1]),
        "Reporting Area Code": rng.choice([509, 513, 517], len(VESSELS)),
        "Vessel ID": VESSELS + 100,
        "Estimate Wt (kg crab)": (shares * (truth.trawl * stock.TONNES).sum() * 1000).round(1),
        "Estimate Num (Sum)": (shares * truth.trawl.sum()).round(),
    }
    crab = _sample(truth.trawl, 300, 1, rng).value_counts(["sex", "size"], sort=False).reset_index()
    lengths = {
        "Species Name": "BAIRDI TANNER CRAB",
        "Haul Offload Date": _days(year, len(crab), "%d-%b-%y", rng),
        "Sex": np.where(crab["sex"] == 1, "M", "F"),
        "Length (cm)": crab["size"],
        "Frequency": crab["count"],
    }
    return {"bycatch": pd.DataFrame(estimates), "bycatch_lengths": pd.DataFrame(lengths)}


def fishery_records(
    years: dict[int, stock.Year], rng: np.random.Generator
) -> dict[str, pd.DataFrame]:
    """ADF&G's four tables and AKFIN's two, by file name. Bycatch runs into the unfinished year."""
    files: dict[str, list[pd.DataFrame]] = {}
    for year, truth in years.items():
        fished = truth.pot_f > 0 and year in stock.YEARS
        tables = (_pot_fishery(year, truth, rng) if fished else {}) | _bycatch(year, truth, rng)
        for name, rows in tables.items():
            files.setdefault(name, []).append(rows)
    return {name: pd.concat(parts) for name, parts in files.items()}
