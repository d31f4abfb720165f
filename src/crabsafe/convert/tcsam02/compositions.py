"""Size compositions."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from crabsafe.convert.tcsam02.fleets import fleet_cells
from crabsafe.convert.tcsam02.groups import (
    Group,
    Series,
    Tables,
    cover,
    groups,
    labels,
    pooled_axes,
    series_name,
)
from crabsafe.convert.tcsam02.parameters import Draft, plain
from crabsafe.convert.tcsam02.records import Block, Crab, refuse
from crabsafe.convert.tcsam02.rules import Cell, Keys, as_rules, shortest, through_gaps

_LIKELIHOODS: dict[str, Keys] = {
    "NONE": {"offset": 0.001},
    "MULTINOMIAL": {"offset": 0.001},
    "MULTINOMIALP": {"offset": 0},
    "DIRICHLET": {"likelihood": "dirichlet_multinomial", "offset": 1e-10},
    "DIRICHLETP": {"likelihood": "dirichlet_multinomial", "offset": 0},
}
_USE, _DM, _YEAR, _SAMPLE, _BINS = 0, 1, 2, 3, slice(4, None)


def compositions(draft: Draft, fleet: str, block: Block) -> Iterator[Series]:
    cuts = block.cuts
    if draft.config.version < "2023.03.13":
        # Until then data bins were matched with the model's by position, whatever their edges.
        cuts = draft.config.cuts
        if len(cuts) != len(block.cuts):
            refuse(block.place, f"this version needs the model's {len(cuts)} cut points here.")
    for group in groups(block):
        yield _series(draft, fleet, block, group, cuts)


def _series(draft: Draft, fleet: str, block: Block, group: Group, cuts: np.ndarray) -> Series:
    name, weight = series_name(fleet, block, group.crab), block.weight * group.fitted
    parts = {part: _as_scored(draft, part, tables) for part, tables in group.parts.items()}
    scored = _scored_years(draft, fleet, block, group.crab, parts)
    bins = {"size_lower": cuts[:-1], "size_upper": cuts[1:]}
    frames = []
    for crab, rows in (item for tables in parts.values() for item in tables.items()):
        columns = {"series": name, **labels(draft, fleet, block, crab, rows[:, _YEAR])}
        columns |= {"sample_size": rows[:, _SAMPLE], "use": scored & (rows[:, _USE] > 0)}
        frame = pd.DataFrame(columns).merge(pd.DataFrame(bins), how="cross")
        frames.append(frame.assign(value=rows[:, _BINS].ravel()))
    options = _LIKELIHOODS[block.likelihood] | {"weight": plain(weight)} | pooled_axes(parts)
    options |= {"constant": "saturated", "tail_compression": [plain(tail) for tail in block.tails]}
    options |= _bin_options(draft, cuts)
    if "DIRICHLET" in block.likelihood:
        options |= _dispersion(draft, block, parts, scored, weight)
        options |= {"score_parts_alone": True} if len(parts) > 1 else {}
        if len(parts) > 1 and block.likelihood == "DIRICHLETP":
            draft.note(
                f"{block.place}: each joined part is rescaled to sum to 1, as the density needs. "
                "TCSAM02's DIRICHLETP does not do that, so its results will differ."
            )
    return Series("compositions", name, pd.concat(frames), options)


def _as_scored(draft: Draft, part: Crab, tables: Tables) -> Tables:
    """Before 2024 a part was used whole or not at all, and compared with all of its crab."""
    if draft.options.version >= "2024.08.07":
        return tables
    stacked = np.array(list(tables.values()))
    stacked[..., _USE] = stacked[..., _USE].sum(axis=0)
    if cover(tables, part):
        return dict(zip(tables, stacked, strict=True))
    total = stacked.max(axis=0)
    total[:, _SAMPLE:] = stacked[..., _SAMPLE:].sum(axis=0)
    return {part: total}


def _scored_years(
    draft: Draft, fleet: str, block: Block, crab: Crab, parts: dict[Crab, Tables]
) -> np.ndarray:
    """The rows with a sample, in years in which the model's fleet takes any of these crab."""
    stacked = np.array([rows for tables in parts.values() for rows in tables.values()])
    used = stacked * (stacked[..., [_USE]] > 0)
    sampled = used[..., _SAMPLE].any(axis=0) & used[..., _BINS].any(axis=(0, 2))
    effort, curves = draft.inputs.data.fleets[fleet].effort, draft.info.rows["selectivities"]
    needed = ["selectivity", "retention"] if block.type == "retained" else ["selectivity"]
    taken = {
        year
        for (year, own), row in fleet_cells(draft, fleet).items()
        if crab.holds(own) and (effort.get(year) or not row.extras.get("useEffX"))
        if all(
            (k := int(row.extras[key])) < 0 or (k > 0 and year in curves[k - 1].years)
            for key in needed
        )
    }
    return sampled & np.isin(stacked[0, :, _YEAR], list(taken))


def _bin_options(draft: Draft, cuts: np.ndarray) -> Keys:
    """Where oversize observations go, and what becomes of model bins that straddle the data's."""
    config, limits = draft.config, {}
    for sex, size in config.max_sizes.items():
        if (top := config.bin_of(size)) is not None:
            # From 2023 they go to the bin above the largest size, where the model has no crab.
            edge = config.cuts[top + (config.version >= "2023.03.13")]
            place = int(np.searchsorted(cuts, edge, side="right")) - 1
            if 0 <= place < len(cuts) - 2:
                limits[sex] = plain((cuts[place] + cuts[place + 1]) / 2)
    aligned = np.isin(cuts, config.cuts).all() and (cuts[[0, -1]] == config.cuts[[0, -1]]).all()
    return ({"max_size": limits} if limits else {}) | ({} if aligned else {"partial_bins": "drop"})


def _dispersion(
    draft: Draft, block: Block, parts: dict[Crab, Tables], scored: np.ndarray, weight: float
) -> Keys:
    """theta for each part and year, from the dm column."""
    entries, years = draft.info.lists.get("pLnDirMul", []), draft.config.survey_years
    grid: dict[Cell, Keys] = {}
    for part, tables in parts.items():
        for rows in np.array(list(tables.values())).transpose(1, 0, 2)[scored]:
            year, used = int(rows[0, _YEAR]), rows[rows[:, _USE] > 0]
            numbers = [int(k) for k in set(used[:, _DM]) if k]
            if len(numbers) == 1 and numbers[0] <= len(entries):
                keys = {"value": f"exp({draft.name(entries[numbers[0] - 1])})"}
                grid |= {(year, crab): keys for crab in part.classes()}
            elif len(used) and weight:
                refuse(block.place, f"the rows of {year} need one dm, an entry of pLnDirMul.")
    values = {keys["value"] for keys in grid.values()}
    if len(values) <= 1:
        return {"dispersion": values.pop()} if values else {}
    return {"dispersion": shortest(as_rules(through_gaps(grid, years), years))}
