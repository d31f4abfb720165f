"""The rules, templates and examples that ship with the package."""

from pathlib import Path


def resource(name: str) -> Path:
    """A path such as `rules/fit.smk`: inside an installed wheel, or else in the checkout."""
    package = Path(__file__).resolve().parent
    shipped = package / "shipped"
    return (shipped if shipped.is_dir() else package.parents[1]) / name
