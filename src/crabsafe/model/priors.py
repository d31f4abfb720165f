"""Priors, penalties and the densities of deviations, as rows of the objective."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd

from crabsafe.model import densities
from crabsafe.model.grid import Array
from crabsafe.model.special import TINY, choose, take
from crabsafe.model.tape import Slot, Tape
from crabsafe.schema.errors import InputError
from crabsafe.schema.parameters import Prior

COLUMNS = ["group", "component", "year", "owner", "weight", "early_weight"]
_POSITIVE = ("sd", "shape", "rate", "alpha", "beta", "width", "df")
_OF_POSITIVE = ("lognormal", "gamma", "inverse_gaussian")


def _words(argument: str) -> str:
    return "the value" if argument == "x" else f"the prior's {argument}"


class OfCurve(NamedTuple):
    """Values taken from a curve: weights (value, size) times the transformed curve."""

    row: int
    weights: Array
    transform: str
    only_decreases: bool


class _Batch:
    """Rows that share a density, computed together."""

    def __init__(self, dist: str) -> None:
        self.function = getattr(densities, dist)
        self.rows: list[pd.DataFrame] = []
        self.nodes: dict[str, list[Array]] = {}
        self.curves: list[OfCurve] = []
        self.slots: dict[str, Slot] = {}

    def __call__(self, values: list[jax.Array], curves: jax.Array) -> jax.Array:
        arguments = {key: values[slot] for key, slot in self.slots.items()}
        if self.curves:
            arguments["x"] = self._from_curves(curves)
        return self.function(**arguments)

    def _from_curves(self, curves: jax.Array) -> jax.Array:
        def repeated(key: str) -> Array:
            own = [getattr(curve, key) for curve in self.curves]
            return np.repeat(own, [len(curve.weights) for curve in self.curves])

        weights, transform = np.vstack([c.weights for c in self.curves]), repeated("transform")
        y = jnp.where(weights != 0, take(curves, repeated("row")), 0.5)
        odds = choose(transform[:, None] == "logit", y / (1 - y + 1e-16), y)
        logged = transform[:, None] != "none"
        x = (weights * choose(logged, jnp.log(choose(logged, odds, 1.0) + TINY), y)).sum(-1)
        return choose(repeated("only_decreases"), jnp.minimum(x, 0), x)


def _check_beta(component: str, bounds: Any, given: dict[str, Array]) -> None:
    if "mean" in given and given["mean"].size in (1, given["sd"].size):
        most = (given["mean"] - bounds[0]) * (bounds[1] - given["mean"])
        if (given["sd"] ** 2 >= most).any():
            raise InputError(
                f"{component}: no beta within these bounds has that mean and sd. Lower the sd."
            )


class Priors:
    """Collects every term of the objective that is not an observation."""

    def __init__(self, tape: Tape) -> None:
        self.tape = tape
        self._batches: dict[Any, _Batch] = {}

    def add(
        self,
        group: str,
        component: str,
        prior: Prior,
        x: Array | OfCurve,
        arguments: dict[str, Array],
        years: Array | None = None,
        owners: Array | None = None,
        bounds: tuple[float | None, float | None] = (0.0, 1.0),
    ) -> None:
        """Add a row for each element of x. A peel drops rows by year, unless their owner (a
        place in the parameter vector) is still estimated."""
        count = len(x.weights) if isinstance(x, OfCurve) else len(x)
        if prior.dist == "beta":
            if None in bounds:
                raise InputError(f"{component}: a beta prior needs both bounds. Add them.")
            _check_beta(component, bounds, {k: self.tape.values(v) for k, v in arguments.items()})
            low, high = self.tape.constant(np.array(bounds, float))
            arguments = {**arguments, "lower": low, "upper": high}
        key = (prior.dist, tuple(sorted(arguments)), isinstance(x, OfCurve))
        batch = self._batches.setdefault(key, _Batch(prior.dist))
        if isinstance(x, OfCurve):
            batch.curves.append(x)
        else:
            arguments = {**arguments, "x": x}
        for name, nodes in arguments.items():
            if np.size(nodes) not in (1, count):
                raise InputError(
                    f"{component}: {name} needs 1 or {count} values, not {len(nodes)}."
                )
            values = self.tape.values(nodes)
            positive = name in _POSITIVE or (
                name in ("x", "mean", "median") and prior.dist in _OF_POSITIVE
            )
            if not np.isfinite(values).all():
                raise InputError(f"{component}: {_words(name)} is not a finite number. Check it.")
            # A gamma of shape 1 is finite at 0, so there the objective itself decides.
            if positive and (values < 0 if name == "x" else values <= 0).any():
                raise InputError(f"{component}: {_words(name)} must be above 0 in a {prior.dist}.")
            batch.nodes.setdefault(name, []).append(np.broadcast_to(nodes, count))
        early = prior.weight if prior.early_weight is None else prior.early_weight
        columns = (
            group,
            component,
            0 if years is None else years,
            -1 if owners is None else owners,
        )
        row = dict(zip(COLUMNS, (*columns, prior.weight, early), strict=True))
        batch.rows.append(pd.DataFrame(row, index=range(count)))

    def finish(self) -> pd.DataFrame:
        """Ask the tape for the nodes, and describe the rows in the order they are scored."""
        for batch in self._batches.values():
            batch.slots = {k: self.tape.output(np.concatenate(n)) for k, n in batch.nodes.items()}
        frames = [rows for batch in self._batches.values() for rows in batch.rows]
        if not frames:
            return pd.DataFrame(columns=COLUMNS).astype(dict.fromkeys(COLUMNS[2:], int))
        return pd.concat(frames, ignore_index=True)

    def __call__(self, values: list[jax.Array], curves: jax.Array) -> jax.Array:
        """The negative log density of every row."""
        return jnp.concatenate([jnp.zeros(0), *(b(values, curves) for b in self._batches.values())])
