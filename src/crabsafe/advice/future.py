"""The average year that equilibria, the OFL and projections all run."""

from dataclasses import dataclass, replace

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from crabsafe.advice.windows import Averages
from crabsafe.model import grid
from crabsafe.model.dynamics import FISHERY, Calendar, Course, Rates, equilibrium, run_year
from crabsafe.model.grid import CELLS, SEX
from crabsafe.model.mortality import hazard
from crabsafe.model.recruitment import at_size
from crabsafe.model.special import take
from crabsafe.model.stock import State
from crabsafe.model.structure import Structure

_BY_FISHERY = (-1, 1, 1, 1, 1, 1)


@dataclass(frozen=True)
class Future:
    """Averaged rates. Directed fleets are scaled so that their F sum to 1."""

    calendar: Calendar
    rates: Rates
    """With the F that the OFL uses."""
    equilibrium_f: Array
    fleet_f: Array
    """(fleet): each fishing fleet's F on the advice's measure."""
    directed: grid.Array
    """(fishery)"""
    retained: Array
    counted: Array
    """What one captured crab adds to the OFL, by fishery."""
    weight: Array
    mature_weight: Array
    swap_catch_rate: Array

    def at(self, f: Array | float, bycatch: Array | float = 1.0) -> Rates:
        """The rates with directed F at `f`, and the other fleets' at a multiple of their mean."""
        scale = jnp.where(self.directed, f, bycatch).reshape(_BY_FISHERY)
        return self.rates._replace(f=self.rates.f * scale)

    def year(self, n: Array, f: Array | float) -> Course:
        return run_year(self.calendar, n, self.at(f))

    def settled(self, f: Array | float, bycatch: Array | float = 1.0) -> Course:
        """A year at equilibrium."""
        rates = replace(self, rates=self.rates._replace(f=self.equilibrium_f)).at(f, bycatch)
        return run_year(self.calendar, equilibrium(self.calendar, rates), rates)

    def mmb(self, course: Course) -> Array:
        return (course.before("mating") * self.mature_weight).sum(CELLS)

    def catch(self, course: Course, per_crab: Array) -> Array:
        """Biomass by fishery. With `ofl_catch_rate: capture` the two rates change places."""
        rates, hazards = course.rates, list(course.hazards)
        for season in dict.fromkeys(season for season, _ in self.calendar.fisheries):
            own, method = self.calendar.fisheries_of(season), self.calendar.methods[season]
            rate = rates.deaths if method == "capture_pulse" else rates.capture
            total = (rates.f[own] * rate[own]).sum(FISHERY)
            swapped = hazard(method, rates.m_share[season] * rates.natural_mortality, total, total)
            exposure = jnp.where(self.swap_catch_rate, swapped.exposure, hazards[season].exposure)
            hazards[season] = hazards[season]._replace(exposure=exposure)
        return replace(course, hazards=hazards).catch(per_crab * self.weight)


def mean(x: Array, weights: grid.Array) -> Array:
    """The weighted mean over years."""
    return jnp.tensordot(weights, x, 1) if len(x) > 1 else x[0]


def fishing_fleets(calendar: Calendar) -> tuple[list[str], grid.Array]:
    """The fleets that fish, and the matrix (fleet, fishery) that sums over their seasons."""
    names = [fleet for _, fleet in calendar.fisheries]
    fleets = list(dict.fromkeys(names))
    return fleets, np.equal.outer(fleets, names).astype(float)


def average_year(structure: Structure, state: State, averages: Averages) -> Future:
    stock, rates, advice = structure.stock, state.course.rates, structure.model.advice
    fleets, by_fleet = fishing_fleets(stock.calendar)
    capture, retained, deaths = _gear(structure, state, averages)
    ofl_f, equilibrium_f = (
        _mean_f(structure, state, weights, averages.last)
        for weights in (averages.ofl_f, averages.equilibrium_f)
    )
    # A fleet's F is its fully selected male rate in a year, whichever seasons it is repeated in.
    male = jnp.tensordot(averages.ofl_f, rates.f, 2)[:, :, :1]
    male = (male * capture[:, :, :1] if advice.f_measure == "peak" else male).max(CELLS)
    repeats = by_fleet @ (averages.ofl_f.sum(1) > 0)
    fleet_f = by_fleet @ male / jnp.maximum(repeats.max(1), 1)
    is_directed = np.isin(fleets, advice.directed)
    total = (fleet_f * is_directed).sum() + 1e-100
    directed = is_directed @ by_fleet > 0
    scale = jnp.where(directed, 1 / total, 1.0).reshape(_BY_FISHERY)
    numbers = mean(state.values[stock.recruitment.slot], averages.recruitment)
    sizes = mean(stock.recruitment.sizes(state.curves), averages.growth)
    growing = ("molting", "growth", "maturation", "movement")
    future_rates = Rates(
        natural_mortality=mean(rates.natural_mortality, averages.natural_mortality),
        m_share=mean(rates.m_share, averages.season_shares),
        f=ofl_f * scale,
        capture=capture,
        deaths=deaths,
        recruits=at_size(numbers, sizes),
        **{key: mean(getattr(rates, key), averages.growth) for key in growing},
    )
    return Future(
        stock.calendar,
        future_rates,
        equilibrium_f * scale,
        jnp.where(is_directed, fleet_f / total, fleet_f),
        directed,
        retained,
        deaths - retained * (1 - averages.retained_counts.reshape(_BY_FISHERY)),
        mean(stock.weight(state.curves), averages.growth),
        mean(stock.mature_weight(state.curves), averages.growth),
        jnp.asarray(averages.swap_catch_rate) > 0,
    )


def _gear(structure: Structure, state: State, averages: Averages) -> tuple[Array, Array, Array]:
    """Mean capture s, retained share s r, and deaths v, each (fishery, cells)."""
    fishing, rates, how = (
        structure.stock.fishing,
        state.course.rates,
        structure.model.advice.average,
    )

    def by_year(weights: grid.Array) -> jax.Array:
        return jnp.asarray(weights).T[..., None, None, None, None, None]

    years, die = by_year(averages.selectivity), by_year(averages.discards_die)
    r = (take(state.curves, fishing.rows("retention")) * years).sum(0)
    s = (rates.capture * years).sum(0)
    if how == "capture":
        by_f = by_year(averages.ofl_f.sum(2)) * rates.f
        s = (rates.capture * by_f).sum(0) / (by_f.sum(0) + 1e-100)
    if how == "deaths":
        kept = take(state.kernels, fishing.retained)
        return s, s * r, ((kept + die * (rates.deaths - kept)) * years).sum(0)
    h = take(state.curves, fishing.rows("handling_mortality")) * die
    h = (h * by_year(averages.handling_mortality)).sum(0)
    return s, s * r, s * (r + h * (1 - r))


def _mean_f(structure: Structure, state: State, weights: grid.Array, last: grid.Array) -> Array:
    """Mean F (fishery, cells), with females tied to males for fleets that have a `female_ratio`."""
    f = jnp.tensordot(weights, state.course.rates.f, 2)
    slots = [
        structure.advice_slots.get(f"fleets.{fleet}.female_ratio")
        for _, fleet in structure.stock.calendar.fisheries
    ]
    if structure.grid.shape[1] == 1 or not any(slot is not None for slot in slots):
        return f
    ratio = jnp.array([1.0 if slot is None else state.values[slot][last] for slot in slots])
    tied = np.reshape([slot is not None for slot in slots], _BY_FISHERY)
    male, female = f[:, :, :1], f[:, :, -1:]
    return jnp.concatenate([male, jnp.where(tied, male * ratio.reshape(_BY_FISHERY), female)], SEX)
