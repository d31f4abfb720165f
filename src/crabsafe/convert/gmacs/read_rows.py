"""The parameter rows of a control file, and the blocks of years that they refer to."""

from typing import NamedTuple

from crabsafe.convert.gmacs.inputs import Row, Span, Varying
from crabsafe.convert.tokens import Tokens

MAX_BLOCKS = 300


class Variation(NamedTuple):
    """The columns that say how a parameter changes in time."""

    spans: tuple[Span, ...]
    slopes: int
    deviation_type: int
    deviation_years: list[int]
    deviation_sd: float


class RowReader:
    """Reads parameter rows. With `logged`, GMACS estimates the logarithm of what is typed."""

    def __init__(self, tokens: Tokens, version: float, first: int, last: int) -> None:
        self.t, self.version, self.first, self.last = tokens, version, first, last
        self.groups: list[tuple[Span, ...]] = [()]
        self.treatments: list[int] = []

    def block_groups(self) -> None:
        t = self.t
        t.block = "time blocks"
        groups = t.count("the number of block groups", 1, 0, MAX_BLOCKS)
        for count in t.integers(groups, "a group's number of blocks", 0, MAX_BLOCKS):
            self.groups.append(tuple(self._span() for _ in range(count)))
        if self.version >= 32:
            treatments = t.count("the number of covariate treatments", 1, 0, MAX_BLOCKS)
            for links in t.integers(treatments, "a treatment's number of links", 1, 100):
                powers = t.rows(links, 4, "a covariate link", 0, 9999)[:, 1]
                self.treatments.append(t.as_integer(powers.sum(), "the sum of powers", 1, 100))

    def _span(self) -> Span:
        first, last = self.t.integers(2, "a block's year", 0, 9999)
        if 0 < last < first:
            self.t.fail(f"the block {first} to {last} runs backwards")
        return first, last

    def spans(self, group: str | int) -> tuple[Span, ...]:
        return self.groups[self.t.as_integer(group, "the block group", 0, len(self.groups) - 1)]

    def bounds(self, lower: str, upper: str) -> tuple[float, float]:
        low = self.t.as_number(lower, "the lower bound", -1e100, 1e100)
        return low, self.t.as_number(upper, "the upper bound", low, 1e100)

    def row(self, words: list[str], logged: bool) -> Row:
        t = self.t
        row = Row(
            t.as_number(words[0], "the initial value", 0 if logged else -1e100, 1e100),
            *self.bounds(words[1], words[2]),
            prior=t.as_integer(words[3], "the type of prior", 0, 4),
            p1=t.as_number(words[4], "the prior's first parameter"),
            p2=t.as_number(words[5], "the prior's second parameter"),
            phase=t.as_integer(words[6], "the phase", -999, 999),
            line=t.line,
        )
        if row.estimated and row.lower == row.upper:
            t.fail("an estimated parameter needs room between its bounds")
        if row.estimated and logged and row.lower <= 0:
            t.fail("this parameter is estimated as a logarithm, so its lower bound must be above 0")
        if len(words) == 8:
            row.relative = bool(t.as_integer(words[7], "the flag for a relative block", 0, 1))
        return row

    def rows(self, n: int, width: int = 7, logged: bool = False) -> list[Row]:
        return self.t.table(n, width, "a parameter row", lambda words: self.row(words, logged))

    def old_core(self, n: int) -> list[Varying]:
        """Core rows as they were up to 2.20.31, with the phase in the fourth column."""

        def parse(words: list[str]) -> Varying:
            return Varying(self.row([*words[:3], *words[4:], words[3]], False))

        return self.t.table(n, 7, "a parameter row", parse)

    def variation(self, words: list[str]) -> Variation:
        """From block group, link, covariate, deviation type, its block group and its sd."""
        t = self.t
        spans, slopes = self.spans(words[0]), 0
        if t.as_integer(words[1], "the covariate link", 0, 3):
            slopes = 1
            if self.version >= 32:
                treatment = t.as_integer(words[2], "the treatment", 1, len(self.treatments))
                slopes = self.treatments[treatment - 1]
        kind = t.as_integer(words[3], "the type of deviation", 0, 13)
        years: list[int] = []
        for first, last in self.spans(words[4]) if kind else ():
            if first <= (years[-1] if years else self.first - 1) or last > self.last + 1:
                t.fail("the blocks of deviations should be in order and within the model's years")
            years += range(first, (last or self.last) + 1)
        sd = t.as_number(words[5], "the sd of deviations", 1e-12 if kind else -1e100)
        return Variation(spans, slopes, kind, years, sd)

    def complete(
        self, base: Row, variation: Variation, width: int = 7, logged: bool = False
    ) -> Varying:
        """Read the rows of a parameter's blocks and covariates."""
        spans, slopes, kind, years, sd = variation
        blocks = self.rows(len(spans), width, logged)
        return Varying(
            base, spans, blocks, self.rows(slopes, width), kind, years, sd, [0.0] * len(years)
        )

    def table(self, n: int, logged: bool = False) -> list[Varying]:
        """The `n` rows of one curve, and then the rows of their blocks and covariates."""

        def parse(words: list[str]) -> tuple[Row, Variation]:
            return self.row(words[:7], logged), self.variation([words[7], *words[9:]])

        bases = self.t.table(n, 14, "a parameter row", parse)
        return [self.complete(base, variation, 8, logged) for base, variation in bases]
