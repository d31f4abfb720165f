"""Numbers at the start of the first year."""

import jax
import jax.numpy as jnp
import numpy as np

from crabsafe.model.curve_table import ZEROS, CurveTable
from crabsafe.model.dynamics import Calendar, Rates, equilibrium, in_year, run_year
from crabsafe.model.fishing import Fishing
from crabsafe.model.grid import CELLS, Array
from crabsafe.model.recruitment import Recruitment, at_size, by_sex
from crabsafe.model.special import take
from crabsafe.model.tape import ZERO
from crabsafe.schema.errors import InputError
from crabsafe.schema.model import Model


class Initial:
    """Given numbers; or an equilibrium or an empty stock, and then any earlier cohorts."""

    def __init__(
        self, model: Model, table: CurveTable, recruitment: Recruitment, fishing: Fishing
    ) -> None:
        self.spec, self.parameters, self.grid = model.initial, table.parameters, table.grid
        spec, tape = self.spec, table.parameters.tape
        self._first = self.grid.years == self.grid.first
        self.rows = table.process(spec.numbers, "initial.numbers", ZEROS)[0]
        if spec.total is not None:
            self._total = tape.output(self._value(spec.total, "total"))
        if spec.cohort_deviations is not None:
            where = "initial.cohort_deviations"
            self._cohorts = tape.output(self.parameters.by_year(spec.cohort_deviations, where)[0])
        if spec.method == "equilibrium" or spec.cohort_deviations is not None:
            self._recruits = tape.output(self._recruit_nodes(recruitment.nodes[0]))
            if fishing.known and (spec.fishing or spec.fishing_years):
                raise InputError("initial: a fished equilibrium needs fleets without known_catch.")
            self._years = self.grid.year_mask(spec.fishing_years or "first:last")
            if not self._years.any():
                raise InputError("initial.fishing_years: holds none of the model's years.")
            fleets = [fleet for _, fleet in fishing.fisheries]
            self._same_fleet = np.equal.outer(fleets, fleets).astype(float)
            self._given = np.isin(fleets, list(spec.fishing))
            given = {fleet: self._value(f, f"fishing.{fleet}") for fleet, f in spec.fishing.items()}
            for fleet in given:
                if not fishing.open[self._years][:, np.equal(fleets, fleet)].any():
                    raise InputError(
                        f"initial.fishing.{fleet}: the fleet does not fish in fishing_years."
                    )
            self._f = tape.output(np.array([given.get(fleet, ZERO) for fleet in fleets]))

    def _value(self, spec: object, key: str) -> Array:
        return self.parameters.scalar(spec, f"initial.{key}", self._first)[0]

    def _recruit_nodes(self, first_year: Array) -> Array:
        spec, tape = self.spec, self.parameters.tape
        usual = tape.total(first_year.ravel())
        total = np.array(usual) if spec.recruits is None else self._value(spec.recruits, "recruits")
        if spec.male_share is None and first_year.size > 1:
            return tape.multiply(first_year, tape.divide(total, usual))
        share = self._value(0.5 if spec.male_share is None else spec.male_share, "male_share")
        if first_year[..., 0].size > 1:
            both_sexes = [[tape.total(area) for area in pulse] for pulse in first_year]
            total = tape.multiply(both_sexes, tape.divide(total, usual))
        return by_sex(self.parameters, np.broadcast_to(total, first_year.shape[:2]), share)

    def __call__(
        self,
        calendar: Calendar,
        values: list[jax.Array],
        curves: jax.Array,
        rates: Rates,
        recruit_sizes: jax.Array,
    ) -> jax.Array:
        spec = self.spec
        if spec.method == "empty" and spec.cohort_deviations is None:
            return jnp.zeros(calendar.shape)
        if spec.method == "numbers":
            n = take(curves, self.rows)
            return n if spec.total is None else n * values[self._total] / n.sum()
        recruits = at_size(values[self._recruits], recruit_sizes[0])
        first = in_year(rates, 0)._replace(f=self._fishing(values, rates.f), recruits=recruits)
        n = jnp.zeros(calendar.shape) if spec.method == "empty" else equilibrium(calendar, first)
        if spec.cohort_deviations is None:
            return n

        def year(n: jax.Array, deviation: jax.Array) -> tuple[jax.Array, None]:
            own = first._replace(recruits=recruits * jnp.exp(deviation))
            return run_year(calendar, n, own).end, None

        return jax.lax.scan(year, n, values[self._cohorts])[0]

    def _fishing(self, values: list[jax.Array], f: jax.Array) -> jax.Array:
        """The equilibrium's F: a mean over years, rescaled for fleets whose F is given."""
        if not (self.spec.fishing or self.spec.fishing_years):
            return jnp.zeros(f.shape[1:])
        mean = jnp.tensordot(self._years / self._years.sum(), f, 1)
        peak = self._same_fleet @ mean.max(CELLS)
        others = 1.0 if self.spec.fishing_years else 0.0
        scale = jnp.where(self._given, values[self._f] / (peak + 1e-100), others)
        return mean * scale.reshape(-1, 1, 1, 1, 1, 1)
