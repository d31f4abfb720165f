import pandas as pd
import pytest

from crabsafe.extract.run import extract
from crabsafe.schema.base import validate


@pytest.fixture
def run(tmp_path):
    """Run an extraction named `x`. A DataFrame given for a file is saved as CSV first."""

    def settings(kind, keys):
        for key, value in keys.items():
            if isinstance(value, pd.DataFrame):
                value.to_csv(tmp_path / f"{key}.csv", index=False)
                keys[key] = str(tmp_path / f"{key}.csv")
            elif hasattr(value, "is_file"):
                keys[key] = str(value)
        return validate(kind, keys, "test")

    def run(kind, beside=None, **keys):
        return extract("x", settings(kind, keys), beside and settings(*beside))

    return run


@pytest.fixture(scope="session")
def dropped():
    """A function from an extraction's tables to its counts of dropped records, by reason."""
    return lambda tables: tables["dropped"].groupby("reason")["records"].sum().to_dict()


@pytest.fixture(scope="session")
def tcsam02_rows():
    """A function from a TCSAM02 fleet file to its rows of numbers, by section and class."""

    def read(path):
        blocks, section, group = {}, None, None
        for line in path.read_text(encoding="utf-8").splitlines():
            words = line.split("#")[0].split()
            if words and words[0].startswith(("AGGREGATE_", "SIZE_FREQUENCY")):
                section, group = words[0].split("_")[1].lower(), None
            elif len(words) == 3 and words[0] in ("MALE", "FEMALE"):
                group = tuple(word.split("_")[0].lower() for word in words)
            elif group and len(words) >= 4:
                blocks.setdefault((section, *group), []).append([float(word) for word in words])
        return {key: pd.DataFrame(rows) for key, rows in blocks.items()}

    return read
