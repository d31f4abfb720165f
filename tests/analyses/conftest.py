from functools import cache

import pytest

from crabsafe.analyses.loading import load_problem
from crabsafe.estimate.fit import fit
from crabsafe.files.assemble import assemble
from crabsafe.files.config import Folder
from crabsafe.resources import resource


@pytest.fixture(scope="session")
def smbkc():
    return Folder(resource("config/smbkc"))


@pytest.fixture(scope="session")
def fitted(smbkc):
    """A function from the name of a St Matthew model to its fit."""
    tables = assemble(smbkc)
    return cache(lambda model: fit(load_problem(smbkc, model, tables)))
