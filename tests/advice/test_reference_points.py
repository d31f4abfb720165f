from dataclasses import replace

import numpy as np
import pytest
import toy

from crabsafe.advice.windows import averages, check_windows, window
from crabsafe.estimate.fit import evaluate
from crabsafe.schema.errors import InputError
from crabsafe.summarise.run import summarise

CLOSED = 2005
TRAWL = {"fishing": {"value": 0.02, "years": "first:last"}, "handling_mortality": 0.8}


@pytest.fixture(scope="module")
def problem():
    """Tier 3, with a bycatch fleet, and a pot fishery that has been closed for seven years."""
    years = list(range(toy.FIRST, CLOSED + 1))
    sizes = [toy.compositions("survey"), toy.compositions("pot", year=years)]
    return toy.problem(
        {"fleets": {"trawl": TRAWL}}, catch=toy.catch(year=years), compositions=sizes
    )


class ByHand:
    """The toy stock's year, from its curves."""

    def __init__(self, run):
        curves = run.tables["processes"].groupby(["process", "fleet"]).value.apply(np.array)
        self.s, r = curves["selectivity", "pot"], curves["retention", "pot"]
        self.v = self.s * (r + 0.2 * (1 - r))
        self.weight, self.mature = curves["weight", "all"], curves["proportion_mature", "all"]
        self.growth = run.tables["growth"].value.to_numpy().reshape(5, 5)

    def year(self, n, f, bycatch=0.02):
        deaths = f * self.v + bycatch * 0.8
        z = 0.2 + deaths
        left, dead = n * np.exp(-z), n * deaths / z * (1 - np.exp(-z))
        recruits = np.array([0.8e6, 0.2e6, 0, 0, 0])
        return left @ self.growth + recruits, left @ (self.weight * self.mature), dead @ self.weight

    def settled(self, f, bycatch=0.02):
        n = np.zeros(5)
        for _ in range(400):
            n, mmb, catch = self.year(n, f, bycatch)
        return mmb, catch


def test_tier_3_matches_a_long_simulation_although_the_fishery_is_closed(problem):
    run = summarise(evaluate(problem), "base")
    advice, stock = run.summary, ByHand(run)
    assert stock.settled(0, 0)[0] == pytest.approx(advice["b100"], rel=1e-9)
    assert stock.settled(advice["fmsy"]) == pytest.approx((advice["bmsy"], advice["msy"]), rel=1e-8)
    assert advice["bmsy"] == pytest.approx(0.35 * advice["b100"])
    numbers = run.tables["numbers"]
    _, mmb, catch = stock.year(
        numbers.value[numbers.year == toy.LAST + 1].to_numpy(), advice["fofl"]
    )
    assert (mmb, catch) == pytest.approx((advice["projected_mmb"], advice["ofl"]), rel=1e-9)
    assert advice["abc"] == pytest.approx(0.75 * catch) and advice["advice_warning"] is None
    assert not advice["converged"] and "not fitted" in run.describe()


def test_a_closed_fishery_takes_its_last_open_years(problem):
    weights = averages(problem).ofl_f[0, :, 0]
    assert problem.structure.grid.years[weights > 0].tolist() == list(range(2001, CLOSED + 1))


@pytest.mark.parametrize(
    ("text", "years"),
    [
        ("first:last-1", range(2001, 2007)),
        ("last-2:last", range(2005, 2008)),
        ("2003:2010", range(2003, 2008)),
        ("2010:2012", range(2005, 2008)),
    ],
)
def test_windows_shorten_with_a_peel(problem, text, years):
    peeled = replace(problem, last_year=2007)
    assert problem.structure.grid.years[window(peeled, text)].tolist() == list(years)


def test_a_window_outside_the_model_is_refused():
    with pytest.raises(InputError, match="advice.years.recruitment: '1950:1960' holds none"):
        check_windows(toy.problem({"advice": {"years": {"recruitment": "1950:1960"}}}))
