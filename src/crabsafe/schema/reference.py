"""Writes docs/reference.md and the editor schemas from the typed config.

Run `python -m crabsafe.schema.reference` at the top of the repository.
"""

import inspect
import json
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, get_args

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from crabsafe.schema import bridged, extracted, observations, report, results
from crabsafe.schema import uncertainty_results as uncertainty
from crabsafe.schema.assessment import Assessment
from crabsafe.schema.base import Strict
from crabsafe.schema.curves import FORMS
from crabsafe.schema.editor import Schema, editor_schema
from crabsafe.schema.model import Model
from crabsafe.schema.parameters import DENSITIES
from crabsafe.schema.tables import TABLES, Column

_WORDS = {"string": "text", "integer": "whole number", "boolean": "true or false"}
_OPENING = """# Reference

Every key, curve, likelihood and table. `python -m crabsafe.schema.reference` writes this page from
`src/crabsafe/schema/`, so change it there. [Parameters](parameters.md) explains values, formulas,
rules and years, and [the model](model.md) its equations.

- [model.yaml](#modelyaml), with its [curves](#curves), [densities](#densities) and
  [likelihoods](#likelihoods)
- [assessment.yaml](#assessmentyaml)
- [Input tables](#input-tables) and [result tables](#result-tables)

`workflow/schemas/` lets an editor complete and check the keys. Start a file with a line like
`# yaml-language-server: $schema=../../workflow/schemas/model.schema.json`."""


def _table(header: str, rows: Iterable[Iterable[object]]) -> str:
    lines = [header.split(", "), ["---"] * (header.count(", ") + 1), *rows]
    cells = ([" ".join(str(cell).split()).replace("|", r"\|") for cell in row] for row in lines)
    return "\n".join(f"| {' | '.join(row)} |" for row in cells)


def _code(words: Iterable[object]) -> str:
    return ", ".join(f"`{word}`" for word in words)


def _link(name: str) -> str:
    return f"[{name}](#{name.lower()})"


def _takes(schema: Schema) -> list[str]:
    """The kinds of thing that a key accepts, in words."""
    if "$ref" in schema:
        return [_link(schema["$ref"].rpartition("/")[2])]
    if "enum" in schema or "const" in schema:
        return [f"`{choice}`" for choice in schema.get("enum") or [schema["const"]]]
    if "anyOf" in schema:
        words = list(dict.fromkeys(word for one in schema["anyOf"] for word in _takes(one)))
        repeats = f"list of ({', '.join(words[:-1])})", f"list of {words[0]}"
        return [*words[:-1], "or a list of these"] if words[-1] in repeats else words
    types = schema.get("type", "anything")
    kind: str = types[0] if isinstance(types, list) else types
    inner = schema.get("items") or schema.get("additionalProperties")
    if "prefixItems" in schema:
        return [f"list of {len(schema['prefixItems'])}"]
    if kind in ("array", "object") and isinstance(inner, dict):
        words = _takes(inner)
        joined = words[0] if len(words) == 1 else f"({', '.join(words)})"
        return [f"list of {joined}" if kind == "array" else f"{joined} by name"]
    return (
        [] if kind == "null" else [(_WORDS | {"array": "list", "object": "keys"}).get(kind, kind)]
    )


def _default(field: FieldInfo) -> str:
    if field.is_required():
        return "required"
    value = field.get_default(call_default_factory=True)
    if value is None or isinstance(value, BaseModel) or value in ([], {}, "", (None, None)):
        return ""
    text = f"{value:g}" if isinstance(value, float) else json.dumps(value, default=str)
    return "`" + text.replace('"', "") + "`"


def _classes(annotation: Any, seen: dict[type[Strict], None]) -> None:
    """Collect the config classes that an annotation leads to, each after the one that uses it."""
    if not (inspect.isclass(annotation) and issubclass(annotation, Strict)):
        for argument in get_args(annotation):
            _classes(argument, seen)
    elif annotation not in seen and annotation is not Strict:
        seen[annotation] = None
        annotation.model_rebuild()
        for field in annotation.model_fields.values():
            _classes(field.annotation, seen)
        for base in annotation.__bases__:
            _classes(base, seen)


def _meaning(field: FieldInfo) -> str:
    """A key's own words, or else the first sentence of the block that it holds."""
    blocks: dict[type[Strict], None] = {}
    if not field.description:
        _classes(field.annotation, blocks)
    words = (" ".join(str(kind.__doc__).split()).partition(". ")[0] for kind in blocks)
    return field.description or next((first.removesuffix(".") + "." for first in words), "")


def _config(root: type[Strict], seen: dict[type[Strict], None]) -> Iterator[str]:
    before = len(seen)
    _classes(root, seen)
    for kind in list(seen)[before:]:
        schema = editor_schema(kind)
        keys = schema.get("properties") or schema["$defs"][kind.__name__]["properties"]
        bases = [base.__name__ for base in kind.__bases__ if base is not Strict]
        own = [key for key in kind.model_fields if key in inspect.get_annotations(kind)]
        yield f"### {kind.__name__}"
        yield inspect.cleandoc(kind.__doc__ or "")
        yield f"It has the keys of {' and '.join(map(_link, bases))}." if bases else ""
        rows = [
            (f"`{key}`", ", ".join(_takes(keys[key])), _default(field), _meaning(field))
            for key in own
            for field in [kind.model_fields[key]]
        ]
        yield _table("Key, Takes, Default, Meaning", rows) if rows else ""


def _equations() -> Iterator[str]:
    yield "## Curves"
    yield (
        r"$z$ is a bin's midpoint, $\Lambda$ the logistic function, $\Phi$ the normal distribution "
        "function and $P$ the regularised incomplete gamma function. $[F]$ is $F$ at the bin's "
        "upper edge less $F$ at its lower edge. [Curve](#curve) lists the options of every curve."
    )
    rows = []
    for form in FORMS:
        optional = [f"{name}: {value:g}" for name, value in form.optional.items()]
        names = [f"{name}: [...]" if name in form.vectors else name for name in form.required]
        equation = f"$`{form.equation}`$ {form.note}"
        rows.append((f"`{form.curve}`", _code(names), _code(optional), equation))
    yield _table("`curve`, Arguments, Optional, Value", rows)
    yield "## Densities"
    yield "The `dist` of a [Prior](#prior) or a [Penalty](#penalty), at the value $x$."
    yield _table(
        "`dist`, Arguments, Negative log density",
        [
            (f"`{name}`", "; or ".join(_code(form) or "none" for form in forms), f"$`{equation}`$")
            for name, (forms, equation) in DENSITIES.items()
        ],
    )
    yield "## Likelihoods"
    yield (
        r"Each is a negative log likelihood, with $o$ observed and $p$ predicted. For $r$ and "
        r"$\sigma$ see [TotalScoring](#totalscoring), whose `constant` adds $`\tfrac12\ln 2\pi`$. "
        r"A composition has $K$ bins, sample size $n$ and dispersion $\theta$; $`\hat\sigma`$ is "
        "found over its whole series. For $t$, $m$ and $u$ see [GrowthScoring](#growthscoring)."
    )
    kinds = {"catch, indices, mortality": observations.TOTAL_LIKELIHOODS}
    kinds["compositions"] = observations.COMPOSITION_LIKELIHOODS
    equations = {
        f"{tables}: {name}": own.equation for tables in kinds for name, own in kinds[tables].items()
    }
    yield _table(
        "Tables, `likelihood`, Equation",
        [
            (tables, _code(name), f"$`{equation}`$")
            for key, equation in (equations | observations.OTHER_LIKELIHOODS).items()
            for tables, *name in [key.split(": ")]
        ],
    )


def _column(column: Column) -> tuple[str, ...]:
    limits = [("from", column.minimum), ("up to", column.maximum)]
    kind = " ".join([column.kind, *(f"{word} {x:g}" for word, x in limits if x is not None)])
    default = "" if column.default is None else f"`{column.default}`".lower()
    takes = _code(column.choices) or kind
    return f"`{column.name}`", takes, "required" if column.required else default, column.meaning


def _tables() -> Iterator[str]:
    yield "## Input tables"
    yield "Each is long, with one observation a row. A column that is not required may be left out."
    layouts = {f"data/{name}.csv": columns for name, columns in TABLES.items()}
    for name, columns in (
        layouts | {"adopted.csv": report.ADOPTED, "history.csv": report.HISTORY}
    ).items():
        yield f"### {name}"
        yield _table("Column, Takes, Default, Meaning", map(_column, columns))
    yield "## Result tables"
    yield "Each folder is under `results/NAME/`, and holds Parquet tables and a `summary.json`."
    summaries = results.SUMMARIES | uncertainty.UNCERTAINTY_SUMMARIES
    folders = {"data": (extracted.EXTRACTED, extracted.SUMMARY)}
    for step, tables in (results.RESULTS | uncertainty.UNCERTAINTY_RESULTS).items():
        folders[f"models/MODEL/{step}"] = tables, summaries[step]
    folders["bridge"] = bridged.BRIDGE, bridged.BRIDGE_SUMMARY
    for folder, (tables, summary) in folders.items():
        yield f"### Results in {folder}/"
        yield "It also holds the input tables, as assembled." if folder == "data" else ""
        rows = [(f"`{name}`", _code(own[0].split()), own[1]) for name, own in tables.items()]
        yield _table("Table, Columns, Meaning", rows)
        yield f"The summary has {_code(summary.split())}."


def files() -> dict[str, str]:
    """The text of each generated file, by its path in the repository."""
    seen: dict[type[Strict], None] = {}
    page = [_OPENING, "## model.yaml", *_config(Model, seen), *_equations()]
    page += ["## assessment.yaml", *_config(Assessment, seen), *_tables()]
    texts = {"docs/reference.md": "\n\n".join(filter(None, page))}
    for name, kind in (("assessment", Assessment), ("model", Model)):
        texts[f"workflow/schemas/{name}.schema.json"] = json.dumps(editor_schema(kind), indent=1)
    return {path: text + "\n" for path, text in texts.items()}


if __name__ == "__main__":
    if not Path("src/crabsafe").is_dir():
        sys.exit("Run this at the top of the crabsafe repository.")
    for path, text in files().items():
        Path(path).parent.mkdir(exist_ok=True)
        Path(path).write_text(text, encoding="utf-8", newline="\n")
        print(f"Wrote {path}")
