"""Recruits by year, area and sex, and their sizes."""

import jax
import numpy as np

from crabsafe.model.curve_table import UNSET, CurveTable
from crabsafe.model.formulas import Term
from crabsafe.model.grid import SIZE, Array, collapse
from crabsafe.model.parameters import Parameters
from crabsafe.model.special import TINY, take
from crabsafe.model.tape import ONE, ZERO
from crabsafe.schema.errors import InputError
from crabsafe.schema.model import Model


def by_sex(parameters: Parameters, total: Array, male_share: Array) -> Array:
    """The nodes of a total, split along a last axis of sexes."""
    tape, sexes = parameters.tape, parameters.grid.shape[1]
    shares = np.stack([male_share, tape.subtract(ONE, male_share)], -1) if sexes == 2 else ONE
    return tape.multiply(total[..., None], shares)


class Recruitment:
    """R (year, pulse, area, sex) as tape nodes, and the rows of the recruits' sizes."""

    def __init__(self, model: Model, table: CurveTable) -> None:
        spec, parameters, grid = model.recruitment, table.parameters, table.grid
        pulses = model.count("recruit")
        nodes = np.full((len(grid.years), pulses, *grid.shape[:2]), ZERO)
        if spec.total is None and not spec.numbers:
            raise InputError("recruitment: give total, or numbers by sex or area.")
        if spec.total is not None:
            total = parameters.scalar(spec.total, "recruitment.total")
            parameters.define("recruitment.total", Term(total[:, None]))
            share = parameters.scalar(spec.male_share, "recruitment.male_share")
            each = parameters.tape.scale(total, 1 / grid.shape[0])
            nodes[:, 0] = by_sex(parameters, each, share)[:, None]
        for rule in spec.numbers:
            if rule.pulse > pulses or rule.maturity or rule.shell:
                raise InputError(
                    f"recruitment.numbers: select only years, area, sex and a pulse up to {pulses}."
                )
            own = parameters.by_class([rule], "recruitment.numbers", UNSET, None)[..., 0, 0]
            np.copyto(nodes[:, rule.pulse - 1], own, where=own != UNSET)
        starts = parameters.tape.values(nodes[:-1])
        if (starts < 0).any() or not starts.any():
            raise InputError(
                "recruitment: starts below 0, or at 0 in every year. Check its values, and that "
                "male_share lies between 0 and 1."
            )
        for i, sex in enumerate(grid.classes["sex"]):
            totals = [[parameters.tape.total(year[..., i].ravel())] for year in nodes]
            parameters.define(f"recruits.{sex}", Term(np.array(totals)))
        self.nodes, self.slot = nodes, parameters.tape.output(nodes)
        self.rows = table.required(spec.sizes, "recruitment.sizes")[:, :, :, :1, :1]

    def sizes(self, curves: jax.Array) -> jax.Array:
        """The share of recruits in each bin: (year, cells)."""
        shares = take(curves, collapse(self.rows))
        return shares / (shares.sum(SIZE, keepdims=True) + TINY)


def at_size(numbers: jax.Array, sizes: jax.Array) -> jax.Array:
    """Recruits (pulse, cells) from numbers (pulse, area, sex) and sizes (cells)."""
    return numbers[..., None, None, None] * sizes[..., None, :, :, :, :, :]
