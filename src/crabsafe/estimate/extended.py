"""A problem with one more term in its objective, which needs nothing more compiled."""

from dataclasses import dataclass, fields
from typing import Any, Self

from crabsafe.model.grid import Array
from crabsafe.model.problem import Problem


@dataclass(frozen=True, eq=False)
class Extended(Problem):
    """A subclass adds the fields that its term needs."""

    @classmethod
    def of(cls, problem: Problem, **more: Any) -> Self:
        return cls(**{own.name: getattr(problem, own.name) for own in fields(Problem)}, **more)

    def term(self, x: Array) -> tuple[float, Array]:
        raise NotImplementedError

    def __call__(self, x: Array) -> tuple[float, Array]:
        (value, gradient), (extra, slope) = super().__call__(x), self.term(x)
        return value + extra, gradient + slope
