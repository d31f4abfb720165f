"""Filling an assessment's `generated/` folder with pinned public files or simulated records."""

import http.client
import os
import urllib.request
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import IO

from crabsafe.files.config import Folder
from crabsafe.files.locate import resolve
from crabsafe.files.parquet import checksum, replacing
from crabsafe.files.unpack import MAX_BYTES, MB
from crabsafe.schema.errors import InputError
from crabsafe.schema.sources import GENERATED, IMPORTED, Download

LOCAL = "CRABSAFE_DOWNLOADS"
_TIMEOUT_SECONDS = 60


def _holds(path: Path, sha256: str) -> bool:
    return path.is_file() and checksum(path) == sha256


def _save(stream: IO[bytes], path: Path, sha256: str, origin: object) -> None:
    """Write a stream to `path` only if it is the file that was pinned."""
    with replacing(path) as partial:
        with partial.open("wb") as file:
            while chunk := stream.read(MB):
                if file.write(chunk) and file.tell() > MAX_BYTES:
                    raise InputError(f"{origin}: is over the limit of {MAX_BYTES // MB} MB.")
        if (found := checksum(partial)) != sha256:
            raise InputError(
                f"{origin}: has SHA-256 {found}, but assessment.yaml pins {sha256}. The file has "
                "changed or was cut short. Try again; change the pin only if you trust the file."
            )


def _copy_local(path: Path, sha256: str, local: Path | None) -> bool:
    """Whether `path` is now the pinned file, from an earlier run or from under `local`."""
    if _holds(path, sha256):
        return True
    for candidate in sorted(local.rglob(path.name)) if local else []:
        if _holds(candidate, sha256):
            with candidate.open("rb") as stream:
                _save(stream, path, sha256, candidate)
            return True
    return False


def _download(path: Path, download: Download, local: Path | None) -> None:
    try:
        with urllib.request.urlopen(download.url, timeout=_TIMEOUT_SECONDS) as response:
            _save(response, path, download.sha256, download.url)
    except InputError:
        raise
    except (OSError, ValueError, http.client.HTTPException) as error:
        searched = f" No copy with the pinned checksum is under {local}." if local else ""
        raise InputError(
            f"{download.url}: could not be downloaded ({getattr(error, 'reason', error)})."
            f"{searched} Save it as {path.name} in a folder, and name that folder in {LOCAL} or "
            "under data.local."
        ) from None


def _unpack(path: Path, members: dict[str, str]) -> None:
    try:
        with zipfile.ZipFile(path) as archive:
            # Members are found by their last name alone, so none can land outside the folder.
            inside = {name.rsplit("/", 1)[-1]: name for name in archive.namelist()}
            for name, sha256 in members.items():
                if name not in inside:
                    raise InputError(f"{path}: holds no {name}. Correct the names under unpack.")
                with archive.open(inside[name]) as stream:
                    _save(stream, path.with_name(name), sha256, f"{path}: {name}")
    except zipfile.BadZipFile:
        raise InputError(f"{path}: is not a zip archive. Remove its key unpack.") from None


def _local_folder(folder: Folder) -> Path | None:
    named, variable = folder.assessment.data.local, os.environ.get(LOCAL)
    local = resolve(folder, named) if named else Path(variable) if variable else None
    if local and not local.is_dir():
        raise InputError(f"{local}: is not a folder. Correct {'data.local' if named else LOCAL}.")
    return local


def generated_folder(folder: Folder) -> Path:
    """An assessment's `generated/`, which keeps itself out of git."""
    path = folder.path / GENERATED
    if not (path / ".gitignore").exists():
        with replacing(path / ".gitignore") as partial:
            partial.write_text("*\n", encoding="utf-8")
    return path


def _pinned(folder: Folder) -> Iterator[tuple[Path, str]]:
    for name, download in folder.assessment.data.downloads.items():
        for file, sha256 in (download.unpack or {name: download.sha256}).items():
            yield folder.path / GENERATED / file, sha256


def _simulate(folder: Folder) -> None:
    if settings := folder.assessment.data.simulate:
        from crabsafe.extract.simulated.records import write_records

        write_records(generated_folder(folder), settings.seed)


def prepare(folder: Folder) -> list[Path]:
    """Simulate records, and fetch the pinned files that are not there yet. Returns the latter."""
    _simulate(folder)
    for name, download in folder.assessment.data.downloads.items():
        path, local = generated_folder(folder) / name, _local_folder(folder)
        members = download.unpack.items()
        if members and all(_copy_local(path.with_name(m), pin, local) for m, pin in members):
            continue
        if not _copy_local(path, download.sha256, local):
            _download(path, download, local)
        if members:
            _unpack(path, download.unpack)
    return [path for path, _ in _pinned(folder)]


def require_prepared(folder: Folder) -> None:
    """Simulate records if need be. Downloads are never started unasked."""
    _simulate(folder)
    missing = [path for path, sha256 in _pinned(folder) if not _holds(path, sha256)]
    if folder.assessment.data.tcsam02 and not (folder.path / IMPORTED / "model.yaml").is_file():
        missing.append(folder.path / IMPORTED)
    if missing:
        raise InputError(
            f"{missing[0]}: is missing, or is not the pinned file. Run "
            f"`crabsafe extract prepare {folder.path}` first."
        )
