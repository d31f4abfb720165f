"""What a release has stored opens whole in every later one.

Each numbered folder holds a simulated assessment and its fit, as that format version wrote them.
Never change one: add a folder for a new version.
"""

from pathlib import Path

import pytest

from crabsafe import api
from crabsafe.files.parquet import provenance, read_results
from crabsafe.schema import FORMAT_VERSION
from crabsafe.schema.results import HEADLINE, RESULTS


@pytest.fixture(params=range(1, FORMAT_VERSION + 1))
def stored(request):
    return Path(__file__).parent / str(request.param)


def test_stored_results_open_with_every_table(stored):
    tables, summary = read_results(stored / "fit")
    assert set(tables) == {path.stem for path in (stored / "fit").glob("*.parquet")} != set()
    assert provenance(stored / "fit" / "advice.parquet")["format_version"] == int(stored.name)
    for name, table in tables.items():
        assert set(table.columns) <= set(RESULTS["fit"][name][0].split())
    assert tables["objective"].objective.sum() == pytest.approx(summary["objective"])


def test_a_stored_assessment_gives_the_same_answers(stored):
    tables, summary = read_results(stored / "fit")
    run = api.fit(stored / "island")
    assert set(summary) - {"format_version"} <= set(run.summary)
    for key in ("objective", *HEADLINE):
        assert run.summary[key] == pytest.approx(summary[key], rel=1e-5)
    assert set(run.tables["parameters"].name) == set(tables["parameters"].name)
