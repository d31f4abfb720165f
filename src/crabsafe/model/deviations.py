"""Yearly deviations of a parameter, and their density."""

from typing import TYPE_CHECKING

import numpy as np

from crabsafe.model.formulas import Term
from crabsafe.model.grid import Array
from crabsafe.model.naming import Place
from crabsafe.model.tape import ZERO
from crabsafe.schema.errors import InputError
from crabsafe.schema.parameters import Deviations, Prior

if TYPE_CHECKING:
    from crabsafe.model.parameters import Parameters


def deviations_of(parameters: "Parameters", spec: Deviations, place: Place) -> Array:
    """Declare a parameter's deviations, and return the shift d that acts in each year."""
    grid, tape, name = parameters.grid, parameters.tape, f"{place.name}.deviations"
    years = grid.year_mask(spec.years or place.years)
    if spec.years is None:
        years &= grid.years <= grid.last
    count = int(years.sum())
    starts = np.zeros(count) if spec.values is None else np.array(spec.values)
    if not count or len(starts) != count or np.size(spec.phase) not in (1, count):
        raise InputError(f"{name}: has {count} model years. It needs a value and a phase for each.")
    free = slice(1 if spec.centred else 0, None)
    owners = np.full(len(years), -1)
    nodes = np.full(len(years), ZERO)
    if len(own := np.flatnonzero(years)[free]):
        owners[own] = len(parameters.rows) + np.arange(len(own))
        nodes[own] = parameters.declare(
            [f"{name}[{year}]" for year in grid.years[own]],
            (starts - starts.mean() * spec.centred)[free],
            spec.model_copy(update={"phase": np.broadcast_to(spec.phase, count)[free]}),
            {"kind": "deviation", "year": grid.years[own], "vector": name, "scale": "natural"}
            | {"centred": spec.centred},
        )
    if spec.centred:
        nodes[years.argmax()] = tape.scale(tape.total(nodes[own]), -1.0)
    parameters.define(name, Term(nodes[:, None].copy(), years))
    if spec.process == "random_walk":
        nodes = nodes[np.maximum.accumulate(np.where(years, np.arange(len(years)), 0))]
    if spec.sd is None:
        return nodes
    correction = _score(parameters, spec, name, nodes, years, owners)
    return np.where(years, tape.subtract(nodes, correction), nodes)


def _score(
    parameters: "Parameters", spec: Deviations, name: str, d: Array, years: Array, owners: Array
) -> Array:
    """Add the density N(e; 0, sd), and return the bias correction that is to act on the value.

    e_y = (d_y - mean) - rho (d_{y-1} - mean), with rho = 1 in a random walk.
    """
    grid, tape = parameters.grid, parameters.tape
    scored = years if spec.scored_years is None else grid.year_mask(spec.scored_years)
    sd, mean, rho, share = (
        parameters.scalar(getattr(spec, key), f"{name}.{key}", scored)
        for key in ("sd", "mean", "autocorrelation", "bias_correction")
    )
    if (tape.values(sd[scored]) <= 0).any():
        raise InputError(f"{name}.sd: must be positive.")
    if (np.abs(tape.values(rho[scored])) > 1).any():
        raise InputError(f"{name}.autocorrelation: must lie between -1 and 1.")
    if spec.random:
        parameters.spreads.update(sd[scored].tolist(), rho[scored].tolist())
    if spec.bias_ramp:
        share = share if "bias_correction" in spec.model_fields_set else tape.constant(1.0)
        share = tape.scale(share, _ramp(grid.years, spec.bias_ramp))
    correction = tape.multiply(tape.scale(share, 0.5), tape.multiply(sd, sd))
    centred = tape.subtract(d, mean)[scored]
    before = np.append(ZERO, centred[:-1])
    if spec.process == "independent":
        before = tape.multiply(rho[scored], before)
    e = tape.subtract(centred, before)
    if spec.bias_in == "density":
        e = tape.add(e, correction[scored])
    prior = Prior(mean=0, sd=1, weight=spec.weight)
    arguments = {"mean": np.array(ZERO), "sd": sd[scored]}
    component = name.removesuffix(".deviations")
    parameters.priors.add(
        "deviations", component, prior, e, arguments, grid.years[scored], owners[scored]
    )
    return correction if spec.bias_in == "value" else np.full(len(d), ZERO)


def _ramp(years: Array, corners: tuple[int, int, int, int]) -> Array:
    """0 up to the first year, 1 from the second to the third, and 0 from the fourth."""
    t1, t2, t3, t4 = corners
    rising, falling = (years - t1) / max(t2 - t1, 1), (t4 - years) / max(t4 - t3, 1)
    return np.where(years <= t3, np.clip(rising, 0, 1), np.clip(falling, 0, 1))
