"""One future of the stock: the average year, run again and again under a harvest policy."""

from dataclasses import dataclass, fields
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from crabsafe.advice import stock_recruit
from crabsafe.advice.future import Future, average_year, mean
from crabsafe.advice.rule import root, solve_rule
from crabsafe.advice.windows import Averages
from crabsafe.model.dynamics import run_year
from crabsafe.model.grid import CELLS
from crabsafe.model.recruitment import at_size
from crabsafe.model.stock import State
from crabsafe.model.structure import Structure
from crabsafe.schema.uncertainty import StateRule

HARVESTS = ("f", "fmsy", "ofl", "abc", "state")
_SHARED = ("calendar", "directed")


class Origin(NamedTuple):
    """What a projection takes from one parameter vector."""

    future: dict[str, Any]
    """The fields of `Future` that are arrays."""
    numbers: Array
    recruit_sizes: Array
    mature: Array
    """The proportion mature."""
    recruits: Array  # year, pulse, area, sex
    mmb: Array  # year
    state_index: Array  # year: what the state's rule looks at
    per_recruit: stock_recruit.PerRecruit | None


class Policy(NamedTuple):
    """A scenario's harvest, as numbers so that all scenarios run one compiled function."""

    harvest: int
    """A place in HARVESTS."""
    f: float
    multiplier: float
    bycatch: float


class Recruiting(NamedTuple):
    """One path's recruits. With `a` above 0 they are multiplied by the stock-recruit curve."""

    numbers: Any  # year, pulse, area, sex
    a: Any
    phi: Any
    ricker: Any
    earlier_mmb: Any
    """MMB in the years before the first, latest first."""
    lag: Any


class Points(NamedTuple):
    """A path's reference points, which stay as they are."""

    fmsy: Any
    bmsy: Any
    reference: Any
    """Of the state's index."""


@dataclass(frozen=True)
class Projector:
    """The parts of a projection that are the same for every draw and scenario."""

    structure: Structure
    rule: StateRule | None
    has_curve: bool

    @partial(jax.jit, static_argnums=0)
    def origin(self, state: State, averages: Averages, fmsy: Array) -> Origin:
        stock, curves = self.structure.stock, state.curves
        future = average_year(self.structure, state, averages)
        mature = stock.process(curves, "proportion_mature")
        return Origin(
            {f.name: getattr(future, f.name) for f in fields(future) if f.name not in _SHARED},
            state.course.start[averages.start],
            mean(stock.recruitment.sizes(curves), averages.growth),
            mean(mature, averages.growth),
            state.values[stock.recruitment.slot],
            stock.mmb(curves, state.course),
            self._index(state.course.start * mature, stock.weight(curves)),
            stock_recruit.per_recruit(future, fmsy) if self.has_curve else None,
        )

    def _of_sex(self, sex: str) -> Any:
        return self.structure.grid.class_mask("sex", [sex], "state_rule.sex")[..., None]

    def _index(self, mature: Array, weight: Array) -> Array:
        if self.rule is None:
            return jnp.ones(mature.shape[:-5])
        each = weight if self.rule.index == "biomass" else 1.0
        return (mature * each * self._of_sex(self.rule.sex)).sum(CELLS)

    def tac(self, n: Array, origin: Origin, reference: Array) -> Array:
        """rate(index / reference) x mature male biomass, within a share of the legal biomass."""
        if (rule := self.rule) is None:
            return jnp.asarray(jnp.inf)
        weight, edges = origin.future["weight"], self.structure.grid.edges
        levels, rates = np.array(rule.rates).T
        rate = jnp.interp(self._index(n * origin.mature, weight) / reference, levels, rates, left=0)
        males = n * weight * self._of_sex("male")
        legal = np.clip((edges[1:] - rule.legal_size) / np.diff(edges), 0, 1)
        tac = jnp.minimum(
            rate * (males * origin.mature).sum(), rule.max_legal_share * (males * legal).sum()
        )
        return jnp.where(tac < rule.min_tac, 0.0, tac)

    def path(
        self, policy: Policy, origin: Origin, points: Points, recruiting: Recruiting
    ) -> dict[str, Array]:
        """Results by year. Managers set F expecting mean recruitment, and the drawn one arrives."""
        calendar, advice = self.structure.stock.calendar, self.structure.model.advice
        directed = np.isin([fleet for _, fleet in calendar.fisheries], advice.directed)
        future = Future(calendar=calendar, directed=directed, **origin.future)

        def year(carried: tuple[Array, Array], numbers: Array) -> tuple[Any, dict[str, Array]]:
            n, earlier = carried
            f, ofl = lax.cond(
                policy.harvest >= HARVESTS.index("ofl"),
                lambda: self._by_rule(
                    future, n, policy, points, self.tac(n, origin, points.reference)
                ),
                lambda: (jnp.where(policy.harvest == 0, policy.f, points.fmsy), jnp.nan),
            )
            if self.has_curve:
                curve = (recruiting.a, recruiting.phi, points.bmsy)
                expected = stock_recruit.recruits(
                    recruiting.ricker, earlier[recruiting.lag - 1], *curve
                )
                numbers = numbers * jnp.where(recruiting.a > 0, expected, 1.0)
            rates = future.at(f := f * policy.multiplier, policy.bycatch)
            course = run_year(
                calendar, n, rates._replace(recruits=at_size(numbers, origin.recruit_sizes))
            )
            results = {
                "mmb": (mmb := future.mmb(course)),
                "status": mmb / points.bmsy,
                "recruitment": numbers.sum(),
                "f": f,
                "dead_catch": future.catch(course, future.counted).sum(),
                "retained_catch": future.catch(course, future.retained).sum(),
                "ofl": ofl,
            }
            return (course.end, jnp.concatenate([mmb[None], earlier[:-1]])), results

        return lax.scan(year, (origin.numbers, recruiting.earlier_mmb), recruiting.numbers)[1]

    def _by_rule(
        self, future: Future, n: Array, policy: Policy, points: Points, tac: Array
    ) -> tuple[Array, Array]:
        """Directed F under the control rule and any cap on catch, and the year's OFL."""
        advice = self.structure.model.advice
        share, _ = solve_rule(
            lambda x: future.mmb(future.year(n, x * points.fmsy)) / points.bmsy, advice
        )
        fofl = share * points.fmsy
        ofl = future.catch(future.year(n, fofl), future.counted).sum()
        tac = jnp.where(policy.harvest == HARVESTS.index("state"), tac, 2 * ofl)

        def room(x: Array) -> Array:
            course = run_year(future.calendar, n, future.at(x * fofl, policy.bycatch))
            under_abc = (1 - advice.buffer) * ofl - future.catch(course, future.counted).sum()
            return jnp.minimum(
                under_abc, tac - future.catch(course, future.retained) @ future.directed
            )

        def capped() -> Array:
            x = jnp.minimum(root(room, 0.0, 1.0, 16), 1.0)
            return jnp.where((tac > 0) & (x > 1e-5), x * fofl, 0.0)

        return lax.cond(policy.harvest == HARVESTS.index("ofl"), lambda: fofl, capped), ofl

    @partial(jax.jit, static_argnums=0)
    def paths(self, policy: Policy, *by_draw: Any) -> dict[str, Array]:
        """`path` for many draws at once: results by (draw, year)."""
        return jax.vmap(self.path, (None, 0, 0, 0))(policy, *by_draw)
