"""The cache of compiled models on disk. Whatever state it is in, it can only cost time.

JAX's own store writes entries in place, never replaces a damaged one and warns at every fault,
which does not suit a folder that many jobs share and any of them may be killed in.
"""

import hashlib
import os
import platform
from contextlib import suppress
from pathlib import Path

from platformdirs import user_cache_path

from crabsafe.files.parquet import replacing

MAX_BYTES = 2**30
_SUFFIX = ".compiled"
_DIGEST_BYTES = hashlib.sha256().digest_size
_CPU_FIELDS = ("vendor_id", "cpu family", "model", "flags", "CPU part", "Features")


def processor() -> str:
    """A name that machines share only if they can run each other's compiled code."""
    try:
        lines = Path("/proc/cpuinfo").read_text(encoding="utf-8").splitlines()
    except (OSError, ValueError):
        lines = []
    facts = {line for line in lines if line.partition(":")[0].strip() in _CPU_FIELDS}
    # Where the instruction set cannot be read, a machine shares with no other.
    described = "\n".join(sorted(facts)) or platform.node()
    return f"{platform.machine()}-{hashlib.sha256(described.encode()).hexdigest()[:12]}"


class Store:
    """Entries for one kind of processor, each led by its checksum. No method raises."""

    def __init__(self, root: Path, kind: str, max_bytes: int = MAX_BYTES) -> None:
        # JAX reads `_path` from a store.
        self._path, self._kind, self._max_bytes = root / kind, kind, max_bytes

    def get(self, key: str) -> bytes | None:
        """An entry, unless it is absent or damaged. JAX then compiles it, and puts it anew."""
        file = self._path / (key + _SUFFIX)
        try:
            content = file.read_bytes()
        except OSError:
            return None
        digest, value = content[:_DIGEST_BYTES], content[_DIGEST_BYTES:]
        if digest != self._digest(key, value):
            return None
        with suppress(OSError):
            os.utime(file)
        return value

    def put(self, key: str, value: bytes) -> None:
        with suppress(OSError):
            with replacing(self._path / (key + _SUFFIX)) as partial:
                partial.write_bytes(self._digest(key, value) + value)
            self._trim()

    def _digest(self, key: str, value: bytes) -> bytes:
        return hashlib.sha256(f"{self._kind}/{key}/".encode() + value).digest()

    def _trim(self) -> None:
        """Keep the entries that were used last."""
        files = {file: file.stat() for file in self._path.glob(f"*{_SUFFIX}*")}
        total = 0
        for file in sorted(files, key=lambda file: -files[file].st_mtime_ns):
            total += files[file].st_size
            if total > self._max_bytes:
                file.unlink(missing_ok=True)


def use_cache() -> None:
    """Keep compiled models in JAX_COMPILATION_CACHE_DIR, or else in the user's cache folder."""
    import jax
    from jax._src import compilation_cache

    root = os.environ.get("JAX_COMPILATION_CACHE_DIR") or user_cache_path("crabsafe") / "jax"
    jax.config.update("jax_compilation_cache_dir", str(Path(root).absolute()))
    jax.config.update("jax_persistent_cache_min_compile_time_secs", 0)
    # These are for GPUs, and would put the folder's path into every key.
    jax.config.update("jax_persistent_cache_enable_xla_caches", "none")
    # JAX has no public way to supply a store. The tests fail if this one stops working.
    vars(compilation_cache)["get_file_cache"] = lambda path: (Store(Path(path), processor()), path)
    compilation_cache.reset_cache()
