"""The inputs of the rules that measure uncertainty. It imports no numerical library."""

from crabsafe.files.config import Folder
from crabsafe.schema.uncertainty import Posterior, Projection, SelfTest


def chains(folder: Folder, saved: str) -> list[str]:
    count = (folder.assessment.analyses.posterior or Posterior()).chains
    return [f"{saved}/posterior/chains/{number + 1}/summary.json" for number in range(count)]


def self_test_batches(folder: Folder, saved: str) -> list[str]:
    """Earlier batches stay the same when more runs are asked for."""
    own = folder.assessment.analyses.self_test or SelfTest()
    ranges = [(i + 1, min(i + own.batch, own.runs)) for i in range(0, own.runs, own.batch)]
    return [f"{saved}/self_test/batches/{first}-{last}/summary.json" for first, last in ranges]


def projection_inputs(folder: Folder, model: str, saved: str) -> list[str]:
    """The fit, the posterior if the projection draws from it, and the record of past advice."""
    source = (folder.assessment.analyses.projection or Projection()).parameters
    has_posterior = model in folder.assessment.models_of("posterior")
    steps = ["fit"] + ["posterior"] * (
        source == "posterior" or (source == "auto" and has_posterior)
    )
    adopted = folder.path / "adopted.csv"
    return [f"{saved}/{step}/summary.json" for step in steps] + [str(adopted)] * adopted.is_file()
