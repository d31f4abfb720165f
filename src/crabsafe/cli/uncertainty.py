"""The workflow's jobs that measure uncertainty. SAVED is a folder results/NAME/models/MODEL."""

import hashlib
import logging
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

import typer

from crabsafe import __version__
from crabsafe.schema import uncertainty as schema
from crabsafe.schema.analyses import Analysis

if TYPE_CHECKING:
    from crabsafe.analyses.loading import Saved
    from crabsafe.estimate.sampler import Checkpoint
    from crabsafe.model.grid import Array
    from crabsafe.model.problem import Problem
    from crabsafe.summarise.run import Run

steps = typer.Typer()
log = logging.getLogger(__name__)
Settings = TypeVar("Settings", bound=Analysis)


def _open(saved: Path, name: str, kind: type[Settings], text: str) -> tuple["Saved", Settings]:
    from crabsafe.analyses.loading import Saved
    from crabsafe.analyses.preflight import check_analysis

    model, settings = Saved(saved), kind.model_validate_json(text)
    check_analysis(name, settings, model.problem, saved.name)
    return model, settings


def _estimates(model: "Saved") -> tuple["Problem", "Array"]:
    """The fitted problem and its estimates, without the cost of evaluating them."""
    from crabsafe.analyses.reweighting import with_multipliers

    problem = with_multipliers(model.problem, model.run.summary["multipliers"])
    return problem, model.run.tables["parameters"].estimate.to_numpy(float)


def _read(model: "Saved", folder: Path) -> "Run":
    from crabsafe.files.parquet import read_results
    from crabsafe.summarise.run import Run

    return Run(*read_results(folder), model.run.units)


def _write(run: "Run", model: "Saved", name: str, *inputs: Path) -> None:
    run.write(model.path / name, [*model.inputs, *inputs])
    if warning := run.summary.get("warning"):
        log.warning("warning: %s", warning)


def _checkpoint(model: "Saved", name: str, settings: str, *inputs: Path) -> "Checkpoint":
    """It lies beside the job's results, and holds only while all that they depend on does."""
    from crabsafe.estimate.sampler import Checkpoint
    from crabsafe.files.parquet import checksum

    files = [model.path / "model.json", model.path / "fit" / "parameters.parquet", *inputs]
    parts = [__version__, settings, *map(checksum, files)]
    fingerprint = hashlib.sha256(" ".join(parts).encode()).hexdigest()
    return Checkpoint(model.path / name / "checkpoint.npz", fingerprint)


@steps.command()
def posterior_warmup(saved: Path, settings: str) -> None:
    """Tune the mass matrix that the chains share."""
    from crabsafe.analyses.posterior import warm_up

    model, own = _open(saved, "posterior", schema.Posterior, settings)
    checkpoint = _checkpoint(model, name := "posterior/warmup", settings)
    _write(warm_up(*_estimates(model), own, checkpoint), model, name)
    checkpoint.path.unlink(missing_ok=True)


@steps.command()
def posterior_chain(saved: Path, settings: str, number: int) -> None:
    """Run one chain, or go on with it."""
    from crabsafe.analyses.posterior import chain

    model, own = _open(saved, "posterior", schema.Posterior, settings)
    metric, name = saved / "posterior" / "warmup" / "root.parquet", f"posterior/chains/{number}"
    checkpoint = _checkpoint(model, name, settings, metric)
    run = chain(*_estimates(model), own, _read(model, metric.parent), number, checkpoint)
    _write(run, model, name, metric)
    checkpoint.path.unlink(missing_ok=True)


@steps.command()
def posterior(saved: Path, settings: str, finished: list[Path]) -> None:
    """Gather chains, given their summary files."""
    from crabsafe.analyses.posterior import posterior

    model, own = _open(saved, "posterior", schema.Posterior, settings)
    chains = [_read(model, summary.parent) for summary in finished]
    run = posterior(*_estimates(model), model.run, own, chains)
    _write(run, model, "posterior", *(path.with_name("draws.parquet") for path in finished))


@steps.command()
def projection(saved: Path, settings: str, inputs: list[Path]) -> None:
    """Project the stock. INPUTS may hold the posterior's summary file, and adopted.csv."""
    from crabsafe.analyses.projection import projection
    from crabsafe.files.records import read_record
    from crabsafe.schema.report import ADOPTED

    model, own = _open(saved, "projection", schema.Projection, settings)
    sampled = [
        path.with_name("draws.parquet") for path in inputs if path.parent.name == "posterior"
    ]
    records = [path for path in inputs if path.name == "adopted.csv"]
    draws = _read(model, sampled[0].parent) if sampled else None
    layout = (ADOPTED, ["total_catch", "ofl"], ["year"], model.run.units)
    adopted = read_record(records[0], *layout) if records else None
    run = projection(*_estimates(model), model.run, own, draws, adopted)
    _write(run, model, "projection", *sampled, *records)


@steps.command()
def profile(saved: Path, settings: str) -> None:
    """Profile the likelihood."""
    from crabsafe.analyses.profile import profile

    model, own = _open(saved, "profile", schema.Profile, settings)
    _write(profile(model.fit, model.run, own), model, "profile")


@steps.command()
def self_test_batch(saved: Path, settings: str, first: int, last: int) -> None:
    """Simulate and refit the runs numbered FIRST to LAST."""
    from crabsafe.analyses.self_test import self_test_batch

    model, own = _open(saved, "self_test", schema.SelfTest, settings)
    run = self_test_batch(model.fit, own, range(first, last + 1))
    _write(run, model, f"self_test/batches/{first}-{last}")


@steps.command()
def self_test(saved: Path, settings: str, finished: list[Path]) -> None:
    """Gather batches of the self-test, given their summary files."""
    from crabsafe.analyses.self_test import self_test

    model, own = _open(saved, "self_test", schema.SelfTest, settings)
    batches = [_read(model, summary.parent) for summary in finished]
    _write(self_test(model.run, own, batches), model, "self_test")


@steps.command()
def sensitivity(saved: Path, settings: str) -> None:
    """Find what moves the advice."""
    from crabsafe.analyses.sensitivity import sensitivity

    model, own = _open(saved, "sensitivity", schema.Sensitivity, settings)
    _write(sensitivity(model.fit, model.run, own), model, "sensitivity")


@steps.command()
def osa(saved: Path, settings: str) -> None:
    """Work out one-step-ahead residuals."""
    from crabsafe.analyses.osa import osa

    model, own = _open(saved, "osa", schema.OneStepAhead, settings)
    _write(osa(*_estimates(model), model.run, own), model, "osa")


@steps.command()
def fallback(saved: Path, settings: str) -> None:
    """Give Tier 4 advice from the survey alone."""
    from crabsafe.analyses.fallback import fallback

    model, own = _open(saved, "fallback", schema.Fallback, settings)
    _write(fallback(model.run, model.problem.advice, own), model, "fallback")


@steps.command()
def tier5(saved: Path, settings: str) -> None:
    """Give Tier 5 advice from the catch alone."""
    from crabsafe.analyses.fallback import tier5

    model, own = _open(saved, "tier5", schema.Tier5, settings)
    _write(tier5(model.run, own), model, "tier5")
