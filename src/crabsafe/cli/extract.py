"""Commands that extract and assemble tables."""

import shutil
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Option

commands = typer.Typer(no_args_is_help=True, help="Turn raw records into model tables.")
steps = typer.Typer()

Out = Annotated[Path, Option(metavar="DIR", help="The folder for the Parquet tables.")]
SPECIES_HELP = "A name, abbreviation or code, such as tanner, 'snow crab', RKC or 69310."
Species = Annotated[str, Option(metavar="NAME", help=SPECIES_HELP)]
AnySpecies = Annotated[str | None, Option(metavar="NAME", help=SPECIES_HELP)]
MinSize = Annotated[float | None, Option(metavar="MM", min=0, help="Leave out smaller crab.")]
MatureSize = Annotated[
    float | None, Option(metavar="MM", min=1, help="Split males into immature and mature here.")
]
Bins = Annotated[
    tuple[float, float, float] | None,
    Option(metavar="FIRST LAST WIDTH", help="Size bins; the last is a plus group."),
]
_FLAGS_SHOWN = 12


def _file(meaning: str) -> Any:
    return Option(metavar="FILE", help=meaning)


Specimens = Annotated[list[str], _file("Measured crab. Repeat it for several files.")]
Hauls = Annotated[list[str] | None, _file("Hauls, if the specimens' file does not hold them.")]
Strata = Annotated[str | None, _file("Strata, if the hauls do not carry their areas.")]


def _report(tables: dict[str, Any], out: Path) -> None:
    """Say what was written, left out and flagged."""
    for row in tables["dropped"].itertuples() if "dropped" in tables else ():
        typer.echo(f"{row.source}: left out {row.records:,} {row.kind}: {row.reason}")
    flags = tables["flags"].astype({"year": "str"}).fillna("") if "flags" in tables else None
    for row in flags.head(_FLAGS_SHOWN).itertuples() if flags is not None else ():
        typer.echo(f"warning: {f'{row.source} {row.year}'.strip()}: {row.message}", err=True)
    if flags is not None and len(flags) > _FLAGS_SHOWN:
        typer.echo(f"warning: {len(flags) - _FLAGS_SHOWN} more are in flags.parquet", err=True)
    written = ", ".join(f"{name} ({len(rows):,})" for name, rows in tables.items() if len(rows))
    typer.echo(f"Wrote to {out}: {written}")


def _settings(kind: str, keys: dict[str, Any]) -> Any:
    from crabsafe.schema import extractions
    from crabsafe.schema.base import validate

    if keys.get("bins"):
        keys["bins"] = dict(zip(("first", "last", "width"), keys["bins"], strict=True))
    given = {key: value for key, value in keys.items() if value is not None}
    return validate(getattr(extractions, kind), given, "options")


def _run(name: str, kind: str, out: Path, beside: Any = None, **keys: Any) -> None:
    settings = _settings(kind, keys)
    from crabsafe.extract.run import extract, write_extracted

    tables = extract(name, settings, beside)
    write_extracted(out, tables, [*map(Path, settings.files + (beside.files if beside else []))])
    _report(tables, out)


@commands.command()
def survey(
    specimens: Specimens,
    species: Species,
    out: Out,
    hauls: Hauls = None,
    strata: Strata = None,
    min_size: MinSize = None,
    mature_size: MatureSize = None,
    bins: Bins = None,
) -> None:
    """Area-swept indices and size compositions of a trawl survey (crabpack, AKFIN or slope)."""
    _run("survey", "TrawlSurvey", **locals())


@commands.command()
def pot_survey(
    pots: Annotated[list[str], _file("Every pot that was pulled.")],
    specimens: Specimens,
    species: Species,
    out: Out,
    min_size: MinSize = None,
    mature_size: MatureSize = None,
    bins: Bins = None,
) -> None:
    """Catch per pot and size compositions of a pot survey."""
    _run("pot_survey", "PotSurvey", **locals())


@commands.command()
def maturity(
    specimens: Specimens,
    species: Species,
    out: Out,
    hauls: Hauls = None,
    strata: Strata = None,
    estimate: Annotated[bool, Option(help="Estimate the cut line from these claws.")] = False,
) -> None:
    """Male maturity ogives from a trawl survey's chela heights."""
    ogives = {"series": "male_maturity", "cut_line": "estimate" if estimate else "published"}
    files = {"specimens": specimens, "hauls": hauls, "strata": strata}
    _run("survey", "TrawlSurvey", out, None, species=species, ogives=ogives, indices=[], **files)


@commands.command()
def fishery(
    out: Out,
    total_catch: Annotated[list[str] | None, _file("ADF&G's summary of total catch.")] = None,
    retained_catch: Annotated[list[str] | None, _file("Its summary of retained catch.")] = None,
    total_composition: Annotated[list[str] | None, _file("Observers' counts at size.")] = None,
    retained_composition: Annotated[list[str] | None, _file("Dockside counts at size.")] = None,
    count_pots: Annotated[list[str] | None, _file("Observers' count pots (potsum).")] = None,
    measure_pots: Annotated[list[str] | None, _file("Their measured crab (crab_dump).")] = None,
    dockside: Annotated[list[str] | None, _file("Dockside samples by delivery.")] = None,
    fish_tickets: Annotated[list[str] | None, _file("Landings and pot lifts.")] = None,
    species: AnySpecies = None,
    codes: Annotated[
        list[str] | None, Option("--code", metavar="XX", help="A fishery to keep, such as QO.")
    ] = None,
    bins: Bins = None,
) -> None:
    """Retained, total and discarded catch, and compositions, of crab fisheries."""
    _run("fishery", "Fishery", **locals())


@commands.command()
def bycatch(
    out: Out,
    estimates: Annotated[list[str] | None, _file("AKFIN's crab bycatch estimates.")] = None,
    lengths: Annotated[list[str] | None, _file("Observers' lengths (NORPAC).")] = None,
    species: AnySpecies = None,
    last_year_complete: Annotated[bool, Option(help="Keep the latest crab year.")] = False,
    bins: Bins = None,
) -> None:
    """Crab bycatch in groundfish fisheries, by crab year and gear."""
    _run("bycatch", "Bycatch", **locals())


@commands.command()
def growth(molts: Annotated[list[str], _file("Sizes before and after a molt.")], out: Out) -> None:
    """Molt increments, with implausible ones flagged."""
    _run("growth", "Growth", **locals())


@commands.command()
def side_by_side(
    out: Out,
    pairs: Annotated[str | None, _file("Paired counts by station and size.")] = None,
    records: Annotated[list[str] | None, _file("Or BSFRF's crab records, with a survey.")] = None,
    specimens: Annotated[list[str] | None, _file("The survey's measured crab.")] = None,
    hauls: Hauls = None,
    strata: Strata = None,
    species: AnySpecies = None,
    criterion: Annotated[str, Option(metavar="aic|bic", help="How to choose a curve.")] = "bic",
    bins: Bins = None,
) -> None:
    """Catchability, and from crab records availability, of a side-by-side study."""
    keys = {"specimens": specimens, "hauls": hauls, "strata": strata, "species": species}
    beside = _settings("TrawlSurvey", keys) if records else None
    files = {"pairs": pairs, "records": records, "survey": "survey" if records else None}
    _run("study", "Study", out, beside, criterion=criterion, bins=bins, **files)


@commands.command()
def source(assessment: Path, name: str, out: Out) -> None:
    """Run one extraction that an assessment names under `data`, with all its settings."""
    from crabsafe.extract.assemble import extract_source
    from crabsafe.extract.run import write_extracted
    from crabsafe.files.config import Folder
    from crabsafe.files.locate import raw_files

    folder = Folder(assessment)
    tables = extract_source(folder, name)
    write_extracted(out, tables, raw_files(folder, name))
    _report(tables, out)


def _import_model(assessment: Path) -> None:
    from crabsafe.extract.prepare import generated_folder
    from crabsafe.files.config import Folder
    from crabsafe.files.locate import resolve
    from crabsafe.schema.errors import InputError
    from crabsafe.schema.sources import IMPORTED

    folder = Folder(assessment)
    if settings := folder.assessment.data.tcsam02:
        from crabsafe.convert.tcsam02.importer import import_tcsam02

        parameters = resolve(folder, settings.parameters) if settings.parameters else None
        imported = generated_folder(folder) / Path(IMPORTED).name
        shutil.rmtree(imported, ignore_errors=True)
        for note in import_tcsam02(resolve(folder, settings.config), imported, parameters):
            typer.echo(f"note: {note}", err=True)
        if (units := Folder(imported).assessment.units) != folder.assessment.units:
            shutil.rmtree(imported)
            raise InputError(f"{folder.file}: units: the imported model needs {units}. Set them.")


@commands.command()
def prepare(assessment: Path, out: Annotated[Path | None, Option(hidden=True)] = None) -> None:
    """Download, import or simulate what an assessment names, into its folder `generated`."""
    from crabsafe.extract import prepare as preparing
    from crabsafe.files.config import Folder
    from crabsafe.files.locate import model_sources
    from crabsafe.files.parquet import checksum, write_results

    folder = Folder(assessment)
    files = preparing.prepare(folder) + model_sources(folder)
    _import_model(assessment)
    if out:
        settings = folder.assessment.data.model_dump(include={"tcsam02", "simulate"})
        write_results(out, {}, settings | {"files": {p.name: checksum(p) for p in files}}, [])
    typer.echo(f"{assessment} is ready.")


@steps.command()
def assemble(
    assessment: Path,
    out: Out,
    extracted: Annotated[Path | None, Option(help="Finished extractions, by name.")] = None,
) -> None:
    """Join an assessment's extracted and supplied tables."""
    from crabsafe.extract.assemble import write_assembled
    from crabsafe.files.config import Folder

    _report(write_assembled(Folder(assessment), out, extracted), out)
