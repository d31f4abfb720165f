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


def split(parameters: Parameters, total: Array, male_share: Array) -> Array:
    """Nodes (year, area, sex): the total shared equally by areas, and by `male_share` by sexes."""
    tape, (areas, sexes, *_) = parameters.tape, parameters.grid.shape
    shares = np.stack([male_share, tape.subtract(ONE, male_share)], -1) if sexes == 2 else ONE
    each = tape.multiply(tape.scale(total, 1 / areas)[:, None], shares)
    return np.repeat(each[:, None], areas, axis=1)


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
            nodes[:, 0] = split(parameters, total, share)
        for rule in spec.numbers:
            if rule.pulse > pulses or rule.maturity or rule.shell:
                raise InputError(
                    f"recruitment.numbers: select only years, area, sex and a pulse up to {pulses}."
                )
            own = parameters.by_class([rule], "recruitment.numbers", UNSET, None)[..., 0, 0]
            np.copyto(nodes[:, rule.pulse - 1], own, where=own != UNSET)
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
