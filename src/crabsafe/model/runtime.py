"""How JAX is set up: 64 bits, one thread, quick compiles and a persistent cache."""

import os

from crabsafe.model.cache import use_cache

_XLA_FLAGS = {
    "--xla_cpu_parallel_codegen_split_count": "1",
    # These two halve the time to compile, at little cost in the time to run.
    "--xla_cpu_use_fusion_emitters": "false",
    "--xla_backend_optimization_level": "1",
    # Arrays are small, so calls to a library, and a loop run step by step, cost more than the sums.
    "--xla_cpu_experimental_ynn_fusion_type": "",
    "--xla_backend_extra_options": "xla_cpu_small_while_loop_byte_threshold=100000000",
    "--xla_cpu_prefer_vector_width": "512",
}


def configure() -> None:
    """Set JAX up. It has its full effect only before JAX first computes anything."""
    # Jobs run side by side, and one thread also makes sums independent of the number of cores.
    os.environ.setdefault("PJRT_NPROC", "1")
    given = os.environ.get("XLA_FLAGS", "")
    ours = [f"{flag}={value}" for flag, value in _XLA_FLAGS.items() if flag not in given]
    os.environ["XLA_FLAGS"] = " ".join([given, *ours]).strip()
    import jax

    jax.config.update("jax_enable_x64", True)
    jax.config.update("jax_platforms", os.environ.get("JAX_PLATFORMS") or "cpu")
    jax.config.update("jax_cpu_enable_async_dispatch", False)
    use_cache()
