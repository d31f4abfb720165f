"""The year as ordered steps. The fit, equilibria, the OFL and projections all run these."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from crabsafe.model.grid import CELLS, MATURITY, SEX, SHELL
from crabsafe.model.mortality import Hazard, hazard, solve_f

FISHERY = -6


class Rates(NamedTuple):
    """Everything that moves the stock, for one year or with a leading axis of years.

    A *fishery* is one fleet in one season. `cells` stands for area, sex, maturity, shell, size.
    """

    natural_mortality: Array  # cells
    m_share: Array  # season
    f: Array  # fishery, cells
    capture: Array  # fishery, cells: s
    deaths: Array  # fishery, cells: v
    molting: Array  # cells
    growth: Array  # cells, size after
    maturation: Array  # cells
    movement: Array  # destination, cells
    recruits: Array  # pulse, cells
    catch: Array | None = None  # fishery, cells: the catch that F is solved for, or 0
    counted: Array | None = None  # fishery, cells: what one crab adds to that catch


@dataclass(frozen=True)
class Calendar:
    """The order of the year. A step is the number of a season, or the name of an event."""

    steps: tuple[int | str, ...]
    methods: tuple[str, ...]
    fisheries: tuple[tuple[int, str], ...]
    """The season and the fleet of each fishery, sorted by season."""
    solved: frozenset[int]
    """Seasons in which some F is solved from the catch."""
    shape: tuple[int, ...]

    def fisheries_of(self, season: int) -> slice:
        seasons = [own for own, _ in self.fisheries]
        return slice(*(int(np.searchsorted(seasons, s)) for s in (season, season + 1)))

    @cached_property
    def stretches(self) -> tuple[tuple[int, ...] | str, ...]:
        """The steps without mating, and with runs of seasons merged, so that a year is short."""
        merged: list[tuple[int, ...] | str] = []
        for step in self.steps:
            if isinstance(step, str):
                merged += [step] * (step != "mating")
            elif merged and isinstance(merged[-1], tuple) and step not in self.solved:
                merged[-1] += (step,)
            else:
                merged.append((step,))
        return tuple(merged)


def molt(n: Array, molting: Array, growth: Array, maturation: Array) -> Array:
    """Molters, n P, grow by G and become new shell; a share T of the immature ones mature.

    The rest move up one shell class, and the last class accumulates.
    """
    molters = n * molting
    rest = n - molters
    if growth.shape[SHELL - 1] == 1:
        molters = molters.sum(SHELL, keepdims=True)
    grown = (molters[..., None] * growth).sum(-2).sum(SHELL, keepdims=True)
    if n.shape[MATURITY] == 2:
        matured = (grown * maturation)[..., :1, :, :]
        grown = grown + matured * np.array([-1.0, 1.0])[:, None, None]
    if n.shape[SHELL] == 1:
        return grown + rest
    oldest = rest[..., -2:-1, :] + rest[..., -1:, :]
    return jnp.concatenate([grown, rest[..., :-2, :], oldest], SHELL)


def move(n: Array, movement: Array) -> Array:
    """n'[to] = sum over areas of n[from] movement[to, from]"""
    return (jnp.expand_dims(n, -6) * movement).sum(-5)


def recruit(n: Array, recruits: Array) -> Array:
    """Recruits join the first maturity and shell class."""
    first = np.zeros((n.shape[MATURITY], n.shape[SHELL], 1))
    first[0, 0] = 1
    return n + recruits * first


def season_hazard(calendar: Calendar, rates: Rates, season: int) -> Hazard:
    natural = rates.m_share[..., season, None, None, None, None, None] * rates.natural_mortality
    fisheries = calendar.fisheries_of(season)
    own = (..., fisheries, *[slice(None)] * 5)
    if fisheries.start == fisheries.stop:
        return hazard("continuous", natural, jnp.zeros(()), jnp.zeros(()))
    deaths, captures = ((rates.f[own] * x[own]).sum(FISHERY) for x in (rates.deaths, rates.capture))
    return hazard(calendar.methods[season], natural, deaths, captures)


def _survivals(calendar: Calendar, hazards: list[Hazard]) -> list[Array | None]:
    return [
        None if isinstance(step, str) else jnp.exp(-sum(hazards[season].loss for season in step))
        for step in calendar.stretches
    ]


def _solve_season(calendar: Calendar, n: Array, rates: Rates, season: int) -> Rates:
    assert rates.catch is not None and rates.counted is not None
    own = calendar.fisheries_of(season)
    natural = rates.m_share[season] * rates.natural_mortality
    arrays = (x[own] for x in (rates.f, rates.deaths, rates.capture, rates.counted, rates.catch))
    solved = solve_f(calendar.methods[season], n, natural, *arrays)
    return rates._replace(f=rates.f.at[own].set(solved))


def _advance(
    calendar: Calendar, n: Array, rates: Rates, survivals: list[Array | None]
) -> tuple[list[Array], Array]:
    """Numbers before each stretch and at the end of the year, and F."""
    states, pulse = [n], 0
    for step, survival in zip(calendar.stretches, survivals, strict=True):
        if step == "molt":
            n = molt(n, rates.molting, rates.growth, rates.maturation)
        elif step == "move":
            n = move(n, rates.movement)
        elif step == "recruit":
            n, pulse = recruit(n, rates.recruits[..., pulse, :, :, :, :, :]), pulse + 1
        elif isinstance(step, tuple) and step[0] in calendar.solved and rates.catch is not None:
            rates = _solve_season(calendar, n, rates, step[0])
            n = n * jnp.exp(-sum(season_hazard(calendar, rates, season).loss for season in step))
        else:
            assert survival is not None
            n = n * survival
        states.append(n)
    return states, rates.f


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Course:
    """The course of one year, or of a run of years: numbers at every step."""

    calendar: Calendar = field(metadata={"static": True})
    rates: Rates
    hazards: list[Hazard]
    states: list[Array]

    @property
    def start(self) -> Array:
        return self.states[0]

    @property
    def end(self) -> Array:
        return self.states[-1]

    def before(self, step: int | str) -> Array:
        """Numbers at the start of a season, or at `mating`."""
        steps = self.calendar.steps
        done = sum(s != "mating" for s in steps[: steps.index(step)])
        for state, stretch in zip(self.states, self.calendar.stretches, strict=False):
            length = 1 if isinstance(stretch, str) else len(stretch)
            if done < length:
                losses = [self.hazards[int(season)].loss for season in stretch[:done]]
                return state * jnp.exp(-sum(losses)) if losses else state
            done -= length
        return self.end

    def exposed(self, season: int) -> Array:
        """Numbers that, times F and selectivity, give a season's catch."""
        return self.before(season) * self.hazards[season].exposure

    def catch(self, per_crab: Array) -> Array:
        """By fishery, the sum of N F exposure `per_crab`, which is (fishery, cells)."""
        exposed = jnp.stack([self.exposed(s) for s, _ in self.calendar.fisheries], FISHERY)
        return (exposed * self.rates.f * per_crab).sum(CELLS)


def _hazards(calendar: Calendar, rates: Rates) -> list[Hazard]:
    return [season_hazard(calendar, rates, season) for season in range(len(calendar.methods))]


def run_year(calendar: Calendar, n: Array, rates: Rates) -> Course:
    """One year from numbers n, which may have leading axes. F is as given, and never solved."""
    rates = rates._replace(catch=None, counted=None)
    hazards = _hazards(calendar, rates)
    states, _ = _advance(calendar, n, rates, _survivals(calendar, hazards))
    return Course(calendar, rates, hazards, states)


def run_years(calendar: Calendar, n: Array, rates: Rates, count: int) -> Course:
    """`count` years from numbers n. Survival is worked out beforehand, for all years at once."""
    hazards = _hazards(calendar, rates)
    leaves, tree = jax.tree.flatten((rates, _survivals(calendar, hazards)))

    def year(n: Array, varying: Any) -> tuple[Array, Any]:
        own = [leaf[0] if x is None else x for leaf, x in zip(leaves, varying, strict=True)]
        states, f = _advance(calendar, n, *jax.tree.unflatten(tree, own))
        return states[-1], (states, f)

    varying = [leaf if len(leaf) == count else None for leaf in leaves]
    states, f = jax.lax.scan(year, n, varying, length=count)[1]
    if rates.catch is not None:
        rates = rates._replace(f=f, catch=None, counted=None)
        hazards = _hazards(calendar, rates)
    return Course(calendar, rates, hazards, states)


def equilibrium(calendar: Calendar, rates: Rates) -> Array:
    """The numbers that one year returns unchanged: n = (I - A)^-1 b, for each sex.

    A year is n -> A n + b. Both are found by running it, on each single crab and on no crab.
    """
    areas, sexes, *rest = calendar.shape
    count = areas * int(np.prod(rest))
    basis = np.eye(count + 1, count).reshape(count + 1, areas, 1, *rest)
    last = (np.arange(count + 1) == count).reshape(-1, 1, 1, 1, 1, 1, 1)
    start = jnp.broadcast_to(basis, (count + 1, *calendar.shape))
    end = run_year(calendar, start, rates._replace(recruits=rates.recruits * last)).end
    by_sex = jnp.moveaxis(end, SEX, 0).reshape(sexes, count + 1, count).swapaxes(1, 2)
    n = jnp.linalg.solve(np.eye(count) - by_sex[..., :count], by_sex[..., count:])
    return jnp.moveaxis(n.reshape(sexes, areas, *rest), 0, SEX)


def in_year(rates: Rates, year: int | Array) -> Rates:
    """One year's rates, by its position."""
    return jax.tree.map(lambda x: x[year] if len(x) > 1 else x[0], rates)
