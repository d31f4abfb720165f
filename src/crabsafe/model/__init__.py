"""The engine: pure JAX functions, and the NumPy code that resolves a config into their indices.

Arrays of numbers and rates end in the axes (area, sex, maturity, shell, size). An axis along
which nothing varies has length 1.
"""

from crabsafe.model.runtime import configure

configure()
