"""Movement between areas."""

import jax
import jax.numpy as jnp
import numpy as np

from crabsafe.model.curve_table import UNSET, ZEROS, CurveTable
from crabsafe.model.grid import collapse
from crabsafe.model.special import take
from crabsafe.schema.model import Model


class Movement:
    """Rows (year, destination, origin, sex, maturity, shell) of the log odds against staying."""

    def __init__(self, model: Model, table: CurveTable) -> None:
        grid, areas = table.grid, table.grid.shape[0]
        rows = np.repeat(grid.full(UNSET)[:, None], areas, axis=1)
        for rule in model.movement:
            to = grid.class_mask("area", [rule.to], "movement.to")[..., None]
            own = table.by_year(rule.log_odds, "movement", grid.year_mask(rule.years))
            mask = grid.mask(rule, "movement")[:, None] & to
            rows = np.where(mask, own.reshape(-1, 1, 1, 1, 1, 1), rows)
        rows[:, np.arange(areas), np.arange(areas)] = ZEROS
        self.rows = collapse(rows, keep=[1, 2])

    def __call__(self, curves: jax.Array) -> jax.Array:
        """The share that moves to each area: exp(log odds) over the sum for all destinations."""
        odds = jnp.exp(take(curves, np.maximum(self.rows, ZEROS))) * (self.rows != UNSET)[..., None]
        return odds / odds.sum(axis=1, keepdims=True)
