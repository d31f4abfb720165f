"""The tables about the data that stand beside the model tables in `results/NAME/data/`.

Assembly writes every one, empty if it has no rows. `source` is the name of an extraction under
`data:`, or for a supplied table its file. Sizes are in mm.
"""

EXTRACTED: dict[str, tuple[str, str]] = {
    "sources": (
        "source kind file records",
        "Each file that was read. kind is what its rows are (hauls, crab, pots) or a model table.",
    ),
    "dropped": ("source kind reason records", "Every record that was left out, counted by reason."),
    "flags": (
        "source year message",
        "What is implausible or needs the author's eye. year is blank if no one year is meant.",
    ),
    "changes": (
        "against table series year status column previous current change_percent",
        "One row for each series and year that differs. against is `previous` (last year's tables) "
        "or `replaced` (supplied rows that an extraction replaced). status is added, removed or "
        "revised; a revision shows the number that moved most, compositions as proportions.",
    ),
    "hauls": (
        "source year station stratum latitude longitude haul_type area_swept male female",
        "Survey hauls that count, for station maps. area_swept is in nmi2. male and female are "
        "crab per nmi2 (or per pot), blank where the haul does not count for that sex.",
    ),
    "sample_sizes": (
        "source series year measured sample_size bootstrap_mean",
        "Crab measured and the input sample size. With a bootstrap, sample_size is the harmonic "
        "mean over replicates and bootstrap_mean the arithmetic one.",
    ),
    "fishery_totals": (
        "source year fishery sex quantity total retained discarded dead unit",
        "By ADF&G fishery. discarded is as estimated, even if negative; dead counts that as 0.",
    ),
    "growth_lines": (
        "source sex n intercept slope sd",
        "Least squares: ln(size after) = intercept + slope ln(size before).",
    ),
    "cut_lines": (
        "source intercept slope estimated",
        "A male is mature if ln(chela height) >= intercept + slope ln(size).",
    ),
    "chela_troughs": (
        "source log_size log_height n",
        "The density minima that an estimated cut line is fitted to.",
    ),
    "study_numbers": (
        "source year sex size whole inside reference availability catchability",
        "Side-by-side numbers at size, in the unit of the input: the whole survey, the survey's "
        "trawl inside the study area, and the reference (BSFRF) trawl there. availability is "
        "inside / whole and catchability inside / reference, blank where the divisor is 0.",
    ),
    "availability": (
        "source year sex size raw fitted lower upper residual edf",
        "Smooths of availability with 95% intervals. residual is standardised; edf is the smooth's "
        "effective degrees of freedom.",
    ),
    "catchability": (
        "source sex size measured measured_reference density density_reference raw fitted lower "
        "upper sd",
        "The chosen catch-comparison curve with 95% bootstrap intervals. density is summed over "
        "pairs, and raw is density / density_reference.",
    ),
    "catchability_models": (
        "source sex model parameters aic bic delta_aic delta_bic dispersion chosen",
        "Each candidate curve. dispersion is Pearson's statistic over its degrees of freedom.",
    ),
}

KINDS = {
    "text": "source kind file reason message against table series status column station stratum "
    "fishery sex quantity unit model",
    "integer": "records year haul_type n parameters",
    "flag": "estimated chosen",
}
"""Every other column holds numbers."""

SUMMARY = "rows dropped flags changes compared simulated units"
"""The keys of summary.json: rows by model table; three counts; whether last year's tables were
compared; and whether the records are simulated, which the chapter must then say."""
