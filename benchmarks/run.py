"""Time crabsafe against GMACS and TCSAM02 on six real models, and write the tables as Markdown.

    CRABSAFE_CASES=CASES python benchmarks/run.py [--stocks bbrkc snow] [--measures fit build]

Times are CPU seconds, user plus system, of single-threaded processes.
"""

import argparse
import json
import os
import platform
import shutil
import sys
import tempfile
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import peers
from measure import measure

CRABSAFE = (sys.executable, "-m", "crabsafe")
PROBES = (sys.executable, Path(__file__).with_name("probes.py"))
MEMORY_LIMIT = 1500
SIZES = {"base": (20, 10, 2), "years": (200, 10, 2), "bins": (20, 100, 2), "fleets": (20, 10, 20)}


class Target(NamedTuple):
    """A case, and how many times faster than the peer each measure should be."""

    title: str
    case: str
    gradient: int
    fit: int
    refit: int | None = None
    build: int | None = None


STOCKS = {
    "smbkc": Target("St Matthew", "gmacs/smbkc", 25, 2),
    "nsrkc": Target("Norton Sound", "gmacs/nsrkc", 25, 2),
    "eag": Target("Golden king", "gmacs/eag", 25, 10),
    "bbrkc": Target("Bristol Bay", "gmacs/bbrkc", 25, 20, 50, 1),
    "snow": Target("Snow", "gmacs/snow", 25, 20, 50, 1),
    "tanner": Target("Tanner", "tcsam02/tanner-2025", 40, 10, 50),
}


class Stock:
    """One case. Each measurement is made once, when a table first needs it."""

    def __init__(self, name, options, scratch):
        self.name, self.options, self.scratch = name, options, scratch / name
        self.target, self.calibrations = STOCKS[name], []
        self.case, self.cache = options.cases / self.target.case, self.scratch / "cache"

    @cached_property
    def side_by_side(self):
        executable = self.options.gmacs if peers.is_gmacs(self.case) else self.options.tcsam02
        return executable and peers.side_by_side(self.case, executable)

    def peer(self, calibration):
        self.calibrations.append(calibration)
        return self.side_by_side or peers.recorded(self.case, calibration)

    def beside_peer(self, function, *arguments, **keys):
        found, calibration = peers.calibrated(function, *arguments, **keys)
        return found, self.peer(calibration)

    def imported(self, out):
        gmacs = peers.is_gmacs(self.case)
        source = ("gmacs", self.case) if gmacs else ("tcsam02", peers.tcsam02_config(self.case))
        measure(*CRABSAFE, "import", *source, "--out", out)
        return out

    @cached_property
    def folder(self):
        return self.imported(self.scratch / "imported")

    @cached_property
    def fit(self):
        shutil.rmtree(self.cache, ignore_errors=True)
        run = self.scratch / "run"
        command = (*CRABSAFE, "fit", self.folder, "--out", run)
        return run, *self.beside_peer(measure, *command, cache=self.cache)


def probe(*arguments, cache):
    used = measure(*PROBES, *arguments, cache=cache)
    return json.loads(used.output.splitlines()[-1]) | {"megabytes": used.megabytes}


def summary(folder):
    return json.loads((folder / "summary.json").read_text(encoding="utf-8"))


def against(ratio, target):
    verdict = "" if target is None else f"{target}: {'met' if ratio >= target else '**missed**'}"
    return {"Times faster": f"{ratio:.{0 if ratio >= 100 else 1}f}", "Target": verdict}


def memory(megabytes):
    return {"Peak MB": f"{megabytes:.0f}" + " (**too much**)" * (megabytes >= MEMORY_LIMIT)}


def gradient_rows(stock):
    """Objective and gradient"""
    found = probe("gradient", stock.folder, cache=stock.cache)
    ours, theirs = found["seconds"], stock.peer(found["calibration"]).gradient
    yield {
        "Parameters": found["parameters"],
        "crabsafe, ms": f"{1000 * ours:.2f}",
        "Peer, ms": f"{1000 * theirs:.1f}",
        **against(theirs / ours, stock.target.gradient),
    }


def fit_rows(stock):
    """`crabsafe fit` with standard errors: the whole process, with an empty cache"""
    run, used, peer = stock.fit
    result = summary(run)
    yield {
        "crabsafe, s": f"{used.seconds:.1f}",
        "Peer, s": f"{peer.whole:.0f}",
        **against(peer.whole / used.seconds, stock.target.fit),
        "Without GMACS's standard errors": f"{peer.with_hessian / used.seconds:.1f}"
        if peers.is_gmacs(stock.case)
        else "",
        "Gradients": result["evaluations"],
        "Objective less the peer's best": (
            f"{result['objective'] - peers.best_objective(stock.case):+.4f}"
            + " (**not converged**)" * (not result["converged"])
        ),
        **memory(used.megabytes),
    }


def refit_rows(stock):
    """One more converged refit, against the peer's fit without its Hessian"""
    arguments = ("refits", stock.folder, stock.fit[0], stock.options.jitters)
    found, peer = stock.beside_peer(probe, *arguments, cache=stock.cache)
    for kind, own in found["refits"].items():
        each = own["seconds"] / own["converged"] if own["converged"] else float("inf")
        yield {
            "Refit": kind,
            "Converged": f"{own['converged']} of {own['runs']}",
            "Gradients": f"{own['gradients']:.0f}",
            "crabsafe, s": f"{each:.2f}",
            "Peer, s": f"{peer.fit:.1f}",
            **against(peer.fit / each, stock.target.refit),
        }


def build_rows(stock):
    """The whole default build, with an empty cache, against the peer's single run"""
    if stock.target.build is None:
        return
    project = (stock.options.project or stock.scratch / "project").resolve()
    if not (project / "Snakefile").exists():
        measure(*CRABSAFE, "init", project)
    folder = stock.imported(project / "config" / stock.name)
    command = ("-m", "snakemake", "--forceall", "--cores", 8, "--config", f"assessment={folder}")
    cache = stock.scratch / "build-cache"
    used, peer = stock.beside_peer(measure, sys.executable, *command, cwd=project, cache=cache)
    jitter = summary(project / "results" / stock.name / "models" / "base" / "jitter")
    yield {
        "crabsafe, s": f"{used.seconds:.0f}",
        "Peer, s": f"{peer.whole:.0f}",
        **against(peer.whole / used.seconds, stock.target.build),
        "Jitters converged": f"{jitter['converged']} of {jitter['runs']}",
        "Minima found": jitter["minima"],
        **memory(used.megabytes),
    }


def scaling_rows(scratch):
    """A simulated stock with ten times the years, the size bins or the fleets"""
    for name, size in SIZES.items():
        found = probe("scaled", *size, cache=scratch / f"scaled-{name}")
        yield dict(zip(("Years", "Bins", "Fleets"), size, strict=True)) | {
            "Parameters": found["parameters"],
            "Trace and compile, s": f"{found['compile']:.1f}",
            "Gradient, ms": f"{1000 * found['gradient']:.3f}",
            **memory(found["megabytes"]),
        }


TABLES = {"fit": fit_rows, "gradient": gradient_rows, "refits": refit_rows, "build": build_rows}


def table(title, rows):
    yield f"\n## {title}\n"
    for number, row in enumerate(rows):
        if not number:
            yield f"| {' | '.join(row)} |\n|{'---|' * len(row)}"
        yield f"| {' | '.join(map(str, row.values()))} |"


def lines(options, scratch):
    yield (
        f"{platform.system()} {platform.machine()}, {os.cpu_count()} cores, load "
        f"{os.getloadavg()[0]:.1f}, Python {platform.python_version()}."
    )
    for name, executable in (("GMACS", options.gmacs), ("TCSAM02", options.tcsam02)):
        recorded = "was not run: its times are those recorded, scaled by the calibration job"
        yield f"{name} {'ran side by side' if executable else recorded}."
    stocks = [Stock(name, options, scratch) for name in options.stocks]
    for name in options.measures:
        if rows_of := TABLES.get(name):
            rows = ({"Stock": one.target.title} | row for one in stocks for row in rows_of(one))
            yield from table(rows_of.__doc__, rows)
        else:
            yield from table(scaling_rows.__doc__, scaling_rows(scratch))
    if seconds := [own for stock in stocks for own in stock.calibrations]:
        yield f"\nThe calibration job took {min(seconds):.1f} to {max(seconds):.1f} CPU seconds."


def main():
    measures = [*TABLES, "scaling"]
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--stocks", nargs="+", choices=STOCKS, default=list(STOCKS))
    parser.add_argument("--measures", nargs="+", choices=measures, default=measures)
    parser.add_argument("--jitters", type=int, default=10, help="for each stock and factor")
    parser.add_argument("--gmacs", type=Path, help="an executable to run side by side")
    parser.add_argument("--tcsam02", type=Path, help="an executable to run side by side")
    parser.add_argument("--project", type=Path, help="a folder to keep the whole builds in")
    parser.add_argument("--out", type=Path, help="a file for the Markdown, which is also printed")
    options, written = parser.parse_args(), []
    options.cases = Path(os.environ.get("CRABSAFE_CASES", "")).resolve()
    for name in options.stocks if options.measures != ["scaling"] else ():
        if not (options.cases / STOCKS[name].case).is_dir():
            parser.error(f"set CRABSAFE_CASES to the folder that holds {STOCKS[name].case}")
    with tempfile.TemporaryDirectory() as scratch:
        for line in lines(options, Path(scratch)):
            print(line, flush=True)
            written.append(line + "\n")
    if options.out:
        options.out.write_text("".join(written), encoding="utf-8")


if __name__ == "__main__":
    main()
