"""Formulas: a small, safe language over named parameters. See docs/parameters.md."""

import ast
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from crabsafe.model.grid import Array, Grid
from crabsafe.model.tape import ZERO, Tape
from crabsafe.schema.errors import InputError, suggest
from crabsafe.schema.years import parse_years

FUNCTIONS = ("exp", "log", "logistic", "logit", "sqrt", "max", "min", "sum", "mean", "diff")
MAX_LENGTH = 20_000


class Term(NamedTuple):
    """Tape nodes by year and element. Either axis has length 1 if the value does not vary on it."""

    nodes: Array
    years: Array | None = None
    """The years that sums and penalties run over, if not the model's."""

    @property
    def width(self) -> int:
        return int(self.nodes.shape[1])


def single(node: int | Array) -> Term:
    return Term(np.reshape(node, (1, 1)))


class Formulas:
    """Evaluates formulas on a tape. `lookup` gives the term that a dotted name stands for."""

    def __init__(self, tape: Tape, grid: Grid, lookup: Callable[[str], Term]) -> None:
        self.tape, self.grid, self.lookup = tape, grid, lookup

    def __call__(self, text: str, where: str) -> Term:
        try:
            if len(text) > MAX_LENGTH:
                raise ValueError(f"it is over {MAX_LENGTH} characters long")
            return self._term(ast.parse(text.strip(), mode="eval").body)
        except InputError:
            raise
        except (SyntaxError, RecursionError, MemoryError):
            reason = "it is not arithmetic on numbers and names. Write decimals with a point."
        except (ValueError, OverflowError) as error:
            reason = str(error)
        raise InputError(f"{where}: cannot use the formula '{text[:200]}': {reason}")

    def by_year(self, term: Term) -> tuple[Array, Array]:
        """The nodes of a term in the years that it runs over, and those years."""
        years = self.grid.years <= self.grid.last if term.years is None else term.years
        return np.broadcast_to(term.nodes, (len(years), term.width))[years], self.grid.years[years]

    def _term(self, node: ast.expr) -> Term:
        match node:
            case ast.Constant(value=int() | float() as value) if not isinstance(value, bool):
                return single(self.tape.constant(value))
            case ast.Name() | ast.Attribute():
                return self.lookup(ast.unparse(node))
            case ast.UnaryOp(op=ast.USub() | ast.UAdd()):
                term, sign = self._term(node.operand), -1 if isinstance(node.op, ast.USub) else 1
                return Term(self.tape.scale(term.nodes, sign), term.years)
            case ast.BinOp():
                return self._arithmetic(node)
            case ast.Subscript():
                return self._subset(self._term(node.value), ast.unparse(node.slice).strip("()"))
            case ast.Call(func=ast.Name(id=name), keywords=[]) if node.args:
                return self._call(name, [self._term(argument) for argument in node.args])
        raise SyntaxError

    def _arithmetic(self, node: ast.BinOp) -> Term:
        operations: dict[type, Callable[[Array, Array], Array]] = {
            ast.Add: self.tape.add,
            ast.Sub: self.tape.subtract,
            ast.Mult: self.tape.multiply,
            ast.Div: self.tape.divide,
            ast.Pow: self.tape.power,
        }
        if type(node.op) not in operations:
            raise ValueError("the operators are + - * / and ** for a power.")
        return _combine(operations[type(node.op)], self._term(node.left), self._term(node.right))

    def _subset(self, term: Term, text: str) -> Term:
        if term.width == 1:
            years = self.grid.year_mask(text)
            if not years.any():
                raise ValueError(f"[{text}] holds none of the model's years.")
            return Term(np.where(years[:, None], term.nodes, ZERO), years)
        places = np.array(parse_years(text, 1, term.width)) - 1
        places = places[:-1] if text.endswith(":") else places
        if not len(places) or places.min() < 0 or places.max() >= term.width:
            raise ValueError(f"the list has elements 1 to {term.width}.")
        return Term(term.nodes[:, places], term.years)

    def _call(self, name: str, terms: list[Term]) -> Term:
        tape, first = self.tape, terms[0]
        if name not in FUNCTIONS:
            raise ValueError(f"no function '{name}'. {suggest(name, FUNCTIONS)}")
        if name in ("sum", "mean"):
            return self._total(terms, name == "mean")
        if len(terms) not in {"max": (2,), "min": (2,), "diff": (1, 2)}.get(name, (1,)):
            raise ValueError(f"{name} cannot take {len(terms)} arguments.")
        if name == "diff":
            order = tape.values(terms[1].nodes).flat[0] if len(terms) == 2 else 1
            if order not in (1, 2, 3, 4):
                raise ValueError("the order of diff is 1, 2, 3 or 4.")
            for _ in range(int(order)):
                first = self._difference(first)
            return first
        if name in ("max", "min"):
            excess = Term(tape.apply("positive", _combine(tape.subtract, *terms).nodes))
            if name == "max":
                return _combine(tape.add, terms[1], Term(excess.nodes, first.years))
            return _combine(tape.subtract, first, Term(excess.nodes, terms[1].years))
        if name == "sqrt":
            return Term(tape.power(first.nodes, tape.constant(0.5)), first.years)
        nodes = tape.logit(first.nodes) if name == "logit" else tape.apply(name, first.nodes)
        return Term(nodes, first.years)

    def _total(self, terms: list[Term], mean: bool) -> Term:
        if all(term.years is None and (term.width > 1 or len(term.nodes) == 1) for term in terms):
            rows = max(len(term.nodes) for term in terms)
            joined = np.hstack([np.broadcast_to(t.nodes, (rows, t.width)) for t in terms])
            return Term(np.array([[self.tape.total(row, mean=mean)] for row in joined]))
        if any(term.width > 1 for term in terms):
            raise ValueError("a sum cannot run over both years and the elements of a list.")
        nodes, years = (np.concatenate(p) for p in zip(*map(self.by_year, terms), strict=True))
        return single(self.tape.total(nodes.ravel(), years, mean))

    def _difference(self, term: Term) -> Term:
        if term.width > 1:
            return Term(self.tape.subtract(term.nodes[:, 1:], term.nodes[:, :-1]), term.years)
        nodes, years = self.by_year(term)
        later = np.isin(self.grid.years, years[1:])
        steps = np.full((len(later), 1), ZERO)
        steps[later] = self.tape.subtract(nodes[1:], nodes[:-1])
        return Term(steps, later)


def _combine(operation: Callable[[Array, Array], Array], x: Term, y: Term) -> Term:
    if 1 not in (x.width, y.width) and x.width != y.width:
        raise ValueError(f"it joins lists of {x.width} and {y.width} values.")
    masks = [term.years for term in (x, y) if term.years is not None]
    return Term(operation(x.nodes, y.nodes), np.logical_or.reduce(masks) if masks else None)
