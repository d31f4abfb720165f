"""The compilation cache only ever costs time, and JAX computes on one thread."""

import json
import os
import random
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from crabsafe.model.cache import Store, processor

JOB = """
import json, sys
import crabsafe.model
import jax, numpy as np

events = []
jax.monitoring.register_event_listener(lambda name, **_: events.append(name))
step = lambda n, m: (jax.numpy.tanh(n @ n.T / 9) * jax.numpy.exp(-m), n.sum())
total = lambda n: jax.lax.scan(step, n, np.linspace(0, 1, 5))[1].sum()
value, gradient = jax.jit(jax.value_and_grad(total))(np.arange(9.0).reshape(3, 3) / 7)
hit = "/jax/compilation_cache/cache_hits" in events
print(json.dumps({"result": np.append(gradient, value).tobytes().hex(), "hit": hit}))
"""
THREADS = """
import json, psutil
import crabsafe.model
import jax, numpy as np

jax.jit(lambda x: jax.numpy.sin(x @ x).sum())(np.ones((300, 300))).block_until_ready()
names = [open(f"/proc/self/task/{t.id}/comm").read() for t in psutil.Process().threads()]
print(json.dumps(sum("XLAEigen" in name for name in names)))
"""


def job(cache, script=JOB, before=(), **variables):
    """What a new process prints. It must end well, and warn of nothing."""
    given = os.environ | {"JAX_COMPILATION_CACHE_DIR": str(cache)}
    given = {key: value for key, value in given.items() if key not in ("PJRT_NPROC", "NPROC")}
    command = [*before, sys.executable, "-c", script]
    run = subprocess.run(command, env=given | variables, capture_output=True, encoding="utf-8")
    assert (run.returncode, run.stderr) == (0, "")
    return json.loads(run.stdout)


@pytest.fixture(scope="module")
def filled(tmp_path_factory):
    """A cache that three jobs filled at once, and their result."""
    cache = tmp_path_factory.mktemp("cache")
    with ThreadPoolExecutor() as pool:
        (result,) = {own["result"] for own in pool.map(job, [cache] * 3)}
    return cache, result


@pytest.fixture
def cache(filled, tmp_path):
    return Path(shutil.copytree(filled[0], tmp_path / "cache"))


def entry(cache):
    (only,) = (cache / processor()).iterdir()
    return only


def mounted(cache, mount):
    """Words that run a command with a mount of its own on the cache."""
    words = ["unshare", "--map-root-user", "--mount", "sh", "-c", f'{mount} && exec "$@"', cache]
    if not shutil.which("unshare") or subprocess.run([*words, "true"]).returncode:
        pytest.skip("a private mount needs Linux's namespaces")
    return words


def test_a_damaged_entry_is_compiled_again_and_mended(filled, cache):
    entry(cache).write_bytes(entry(cache).read_bytes()[:-100])
    assert job(cache) == {"result": filled[1], "hit": False}
    assert job(cache) == {"result": filled[1], "hit": True}


def test_no_truncation_or_flipped_bit_is_let_through(tmp_path):
    rng, store = random.Random(1), Store(tmp_path, processor())
    store.put("key", value := rng.randbytes(40))
    whole = entry(tmp_path).read_bytes()
    flipped = [int.from_bytes(whole) ^ 1 << bit for bit in range(8 * len(whole))]
    damaged = [whole[:end] for end in range(len(whole))] + [n.to_bytes(len(whole)) for n in flipped]
    for content in damaged:
        entry(tmp_path).write_bytes(content)
        assert store.get("key") is None
    store.put("key", value)
    assert store.get("key") == value


def test_a_read_only_cache_is_used_from_wherever_it_is_moved(filled, cache):
    read_only = mounted(cache, 'mount --bind -o ro "$0" "$0"')
    assert job(cache, before=read_only) == {"result": filled[1], "hit": True}


def test_a_full_disk_is_passed_over(filled, cache):
    full = mounted(cache, 'mount -t tmpfs -o size=4k none "$0" && echo > "$0/filler"')
    assert job(cache, before=full) == {"result": filled[1], "hit": False}


def test_a_folder_that_cannot_be_made_is_passed_over(tmp_path):
    (tmp_path / "file").touch()
    store = Store(tmp_path / "file", "kind")
    store.put("key", b"code")
    assert store.get("key") is None


def test_another_processors_code_is_never_loaded(tmp_path):
    theirs, ours = Store(tmp_path, "another"), Store(tmp_path, processor())
    theirs.put("key", b"their code")
    assert ours.get("key") is None
    shutil.copytree(tmp_path / "another", tmp_path / processor())
    assert ours.get("key") is None
    ours.put("key", b"our code")
    assert (ours.get("key"), theirs.get("key")) == (b"our code", b"their code")


def test_processors_differ_by_instructions_and_not_by_clock_or_cores(monkeypatch):
    def name(text):
        monkeypatch.setattr(Path, "read_text", lambda *_, **__: text)
        return processor()

    core = "model\t: 2\ncpu MHz\t: 2596\nflags\t: sse2 avx2\n"
    assert name(core) == name(core + core.replace("2596", "3100"))
    assert name(core) != name(core.replace("avx2", "avx2 avx512f"))


def test_the_entries_used_longest_ago_make_room(tmp_path):
    store = Store(tmp_path, "kind", max_bytes=300)
    for age, key in enumerate("ab"):
        store.put(key, bytes(100))
        os.utime(next(tmp_path.glob(f"kind/{key}*")), (age, age))
    store.get("a")
    store.put("c", bytes(100))
    assert [key for key in "abc" if store.get(key)] == ["a", "c"]


@pytest.mark.skipif(sys.platform != "linux", reason="reads Linux's thread names and cache folder")
def test_by_default_jax_has_one_thread_and_the_users_cache_folder(tmp_path):
    assert job("", THREADS, XDG_CACHE_HOME=str(tmp_path)) == 1
    assert entry(tmp_path / "crabsafe" / "jax").stat().st_size
    assert job(tmp_path, THREADS, PJRT_NPROC="2") == 2
