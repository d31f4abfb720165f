"""Arithmetic on parameters, recorded once and replayed as a few array operations.

Blocks, deviations, links and formulas all become nodes of the form link(sum of c x y), where x and
y are earlier nodes. Nodes of equal depth are computed together, so the compiled program does not
grow with the number of years or parameters.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from itertools import groupby
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit

from crabsafe.model.grid import Array
from crabsafe.model.special import add_up, take

ONE, ZERO, MISSING = 0, 1, 2
Terms = tuple[tuple[float, int, int], ...]
Slot = int
"""The place of an array among a program's outputs."""

_LINKS: dict[str, tuple[Callable, Callable]] = {
    "linear": (lambda s, k: s, lambda s, k: s),
    "exp": (lambda s, k: np.exp(s), lambda s, k: jnp.exp(s)),
    "log": (lambda s, k: np.log(s), lambda s, k: jnp.log(s)),
    "logistic": (lambda s, k: expit(s), lambda s, k: jax.nn.sigmoid(s)),
    "positive": (lambda s, k: max(s, 0.0), lambda s, k: jnp.maximum(s, 0.0)),
    "power": (lambda s, k: np.power(np.float64(s), k), lambda s, k: s**k),
}


class Node(NamedTuple):
    link: str
    terms: Terms = ()
    power: float = 0.0
    years: tuple[int, ...] = ()
    """For a sum or a mean over years: the year of each term, so that a peel can drop it."""
    is_mean: bool = False


class Tape:
    """Records arithmetic on arrays of node numbers."""

    def __init__(self) -> None:
        self.nodes = [Node("one"), Node("linear"), Node("missing")]
        self.start = [1.0, 0.0, np.nan]
        self._ids = {self.nodes[ZERO]: ZERO}
        self._parameters: list[int] = []
        self._outputs: list[Array] = []

    def parameter(self, start: float) -> int:
        self._parameters.append(len(self.nodes))
        self.nodes.append(Node("parameter"))
        self.start.append(start)
        return self._parameters[-1]

    def constant(self, values: ArrayLike) -> Array:
        return _each(self._constant, np.asarray(values, float))

    def add(self, x: ArrayLike, y: ArrayLike) -> Array:
        return _each(lambda a, b: self._node("linear", self._terms(a) + self._terms(b)), x, y)

    def subtract(self, x: ArrayLike, y: ArrayLike) -> Array:
        return self.add(x, self.scale(y, -1.0))

    def scale(self, x: ArrayLike, factor: ArrayLike) -> Array:
        return self.multiply(x, self.constant(factor))

    def multiply(self, x: ArrayLike, y: ArrayLike) -> Array:
        return _each(self._multiply, x, y)

    def divide(self, x: ArrayLike, y: ArrayLike) -> Array:
        return self.multiply(x, self.power(y, self.constant(-1.0)))

    def power(self, x: ArrayLike, y: ArrayLike) -> Array:
        return _each(self._power, x, y)

    def apply(self, link: str, x: ArrayLike) -> Array:
        """exp, log, logistic or positive (the greater of x and 0) of each node."""
        return _each(lambda a: self._apply(link, a), x)

    def logit(self, x: ArrayLike) -> Array:
        return self.subtract(self.apply("log", x), self.apply("log", self.subtract(ONE, x)))

    def total(self, nodes: Iterable[int], years: Iterable[int] = (), mean: bool = False) -> int:
        """The sum or mean of nodes. Given their years, it leaves out those that a peel drops."""
        nodes = [int(node) for node in nodes]
        share = 1 / max(len(nodes), 1) if mean else 1.0
        if years := tuple(int(year) for year in years):
            return self._intern(
                Node("linear", tuple((share, n, ONE) for n in nodes), 0, years, mean)
            )
        return self._node("linear", _scaled(sum((self._terms(n) for n in nodes), ()), share))

    def values(self, nodes: ArrayLike) -> Array:
        """The nodes' values at the starting parameters."""
        return np.array([self.start[node] for node in np.ravel(nodes)]).reshape(np.shape(nodes))

    def is_constant(self, nodes: ArrayLike) -> bool:
        return all(self._is_constant(int(node)) for node in np.unique(np.asarray(nodes)))

    def parameters_of(self, node: int) -> Array:
        """A mask of the parameters that a node depends on."""
        return np.isin(self._parameters, list(self._ancestors({node})))

    def _ancestors(self, nodes: set[int]) -> set[int]:
        for i in range(len(self.nodes) - 1, 0, -1):
            if i in nodes:
                nodes.update(n for term in self.nodes[i].terms for n in term[1:])
        return nodes

    def output(self, nodes: ArrayLike) -> Slot:
        """Ask for an array of nodes among the program's outputs."""
        self._outputs.append(np.asarray(nodes, int))
        return len(self._outputs) - 1

    def _constant(self, value: float) -> int:
        return self._node("linear", ((value, ONE, ONE),)) if np.isfinite(value) else MISSING

    def _is_constant(self, x: int) -> bool:
        return all(a == b == ONE for _, a, b in self._terms(x))

    def _terms(self, x: int) -> Terms:
        node = self.nodes[x]
        return node.terms if node.link == "linear" and not node.years else ((1.0, x, ONE),)

    def _node(self, link: str, terms: Terms, power: float = 0.0) -> int:
        merged: dict[tuple[int, int], float] = {}
        for c, a, b in terms:
            merged[a, b] = merged.get((a, b), 0.0) + c
        terms = tuple((c, a, b) for (a, b), c in sorted(merged.items()) if c)
        if link != "linear" and all(a == b == ONE for _, a, b in terms):
            with np.errstate(all="ignore"):
                return self._constant(float(_LINKS[link][0](sum(c for c, _, _ in terms), power)))
        if link == "linear" and len(terms) == 1 and terms[0][0] == 1 and terms[0][2] == ONE:
            return terms[0][1]
        return self._intern(Node(link, terms, power))

    def _intern(self, node: Node) -> int:
        if any(MISSING in term[1:] for term in node.terms):
            return MISSING
        if node not in self._ids:
            self._ids[node] = len(self.nodes)
            self.nodes.append(node)
            total = sum(c * self.start[a] * self.start[b] for c, a, b in node.terms)
            with np.errstate(all="ignore"):
                self.start.append(float(_LINKS[node.link][0](total, node.power)))
        return self._ids[node]

    def _apply(self, link: str, x: int) -> int:
        if (link, self.nodes[x].link) == ("log", "exp"):
            return self._node("linear", self.nodes[x].terms)
        return self._node(link, self._terms(x))

    def _multiply(self, x: int, y: int) -> int:
        if ONE in (x, y):
            return x + y
        if self._is_constant(x):
            x, y = y, x
        # Products of exponentials are one exponential, which keeps the program shallow.
        if self.nodes[x].link == "exp":
            if self.nodes[y].link == "exp":
                return self._node("exp", self.nodes[x].terms + self.nodes[y].terms)
            if self._is_constant(y) and self.start[y] > 0:
                shift = (float(np.log(self.start[y])), ONE, ONE)
                return self._node("exp", (*self.nodes[x].terms, shift))
        if self._is_constant(y):
            return self._node("linear", _scaled(self._terms(x), self.start[y]))
        (c, a), (d, b) = self._factor(x), self._factor(y)
        return self._node("linear", ((c * d, max(a, b), min(a, b)),))

    def _factor(self, x: int) -> tuple[float, int]:
        terms = self._terms(x)
        return terms[0][:2] if len(terms) == 1 and terms[0][2] == ONE else (1.0, x)

    def _power(self, x: int, y: int) -> int:
        if not self._is_constant(y):
            return self._apply("exp", self._multiply(y, self._apply("log", x)))
        power = self.start[y]
        if power in (0, 1, 2):
            return (ONE, x, self._multiply(x, x))[int(power)]
        if self.nodes[x].link == "exp":
            return self._node("exp", _scaled(self.nodes[x].terms, power))
        return self._node("power", self._terms(x), power)

    def compile(self) -> "Program":
        """Lay out the nodes that the outputs need, by depth."""
        flat = np.concatenate([nodes.ravel() for nodes in self._outputs])
        needed = self._ancestors(set(flat.tolist()))
        constants = [i for i in sorted(needed | {ONE}) if self._is_constant(i)]
        depth = dict.fromkeys([*constants, *self._parameters], 0)
        place = {node: i for i, node in enumerate(depth)}
        computed = sorted(needed - set(depth))
        for i in computed:
            depth[i] = 1 + max(depth[n] for term in self.nodes[i].terms for n in term[1:])
        computed.sort(key=lambda i: (depth[i], self.nodes[i].link, self.nodes[i].power))
        place.update({node: len(place) + i for i, node in enumerate(computed)})
        layers = [
            Layer([self.nodes[i] for i in group], place)
            for _, group in groupby(computed, key=depth.__getitem__)
        ]
        places = np.array([place[node] for node in flat.tolist()], np.int32)
        return Program(self.values(constants), layers, places, [o.shape for o in self._outputs])


def _each(function: Callable[..., int], *arrays: ArrayLike) -> Array:
    """Apply a function of nodes element by element, once for each distinct set of arguments."""
    shaped = np.broadcast_arrays(*arrays)
    keys = list(zip(*(array.ravel().tolist() for array in shaped), strict=True))
    done = {key: function(*key) for key in dict.fromkeys(keys)}
    return np.array([done[key] for key in keys], int).reshape(shaped[0].shape)


def _scaled(terms: Terms, factor: float) -> Terms:
    return tuple((c * factor, a, b) for c, a, b in terms)


class Layer:
    """Nodes of one depth, sorted by link."""

    def __init__(self, nodes: list[Node], place: dict[int, int]) -> None:
        self.nodes = nodes
        self.owner = np.repeat(np.arange(len(nodes), dtype=np.int32), [len(n.terms) for n in nodes])
        pairs = [(place[a], place[b]) for node in nodes for _, a, b in node.terms]
        factors = np.array(pairs, np.int32).T
        self.factors = factors if (factors[1] != place[ONE]).any() else factors[:1]
        self.links = [
            (key, len(list(run))) for key, run in groupby((n.link, n.power) for n in nodes)
        ]

    def coefficients(self, last_year: int) -> Array:
        """The coefficient of every term, with sums and means over years ending in `last_year`."""
        coefficients: list[float] = []
        for node in self.nodes:
            own = np.array([c for c, _, _ in node.terms])
            kept = np.array(node.years) <= last_year
            if kept.any():
                own = own * kept / (kept.mean() if node.is_mean else 1)
            coefficients.extend(own)
        return np.array(coefficients)

    def __call__(self, values: jax.Array, coefficients: jax.Array) -> list[jax.Array]:
        factors = take(values, self.factors)
        terms = coefficients * (factors[0] * factors[1] if len(factors) == 2 else factors[0])
        sums = add_up(terms, self.owner, len(self.nodes))
        parts = jax.lax.split(sums, [count for _, count in self.links])
        return [_LINKS[link][1](s, k) for ((link, k), _), s in zip(self.links, parts, strict=True)]


@dataclass(frozen=True, eq=False)
class Program:
    """A compiled tape: from the parameter vector to every array that was asked for."""

    constants: Array
    layers: list[Layer]
    outputs: Array
    shapes: list[tuple[int, ...]]

    def coefficients(self, last_year: int) -> list[Array]:
        return [layer.coefficients(last_year) for layer in self.layers]

    def __call__(self, x: jax.Array, coefficients: list[jax.Array]) -> list[jax.Array]:
        values = jnp.concatenate([self.constants, x])
        for layer, own in zip(self.layers, coefficients, strict=True):
            values = jnp.concatenate([values, *layer(values, own)])
        sizes = [int(np.prod(shape)) for shape in self.shapes]
        parts = jax.lax.split(take(values, self.outputs), sizes)
        return [part.reshape(shape) for part, shape in zip(parts, self.shapes, strict=True)]
