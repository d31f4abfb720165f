"""How JAX is set up: 64 bits, one thread, quick compiles and a persistent cache."""

import os

_XLA_FLAGS = ("--xla_cpu_use_fusion_emitters=false", "--xla_backend_optimization_level=1")


def configure() -> None:
    """Set JAX up. It has its full effect only before JAX first computes anything."""
    # Jobs run side by side, and one thread also makes sums independent of the number of cores.
    os.environ.setdefault("PJRT_NPROC", "1")
    os.environ.setdefault("XLA_FLAGS", " ".join(_XLA_FLAGS))
    import jax

    jax.config.update("jax_enable_x64", True)
    jax.config.update("jax_platforms", os.environ.get("JAX_PLATFORMS") or "cpu")
    jax.config.update("jax_cpu_enable_async_dispatch", False)
    jax.config.update("jax_persistent_cache_min_compile_time_secs", 0)
