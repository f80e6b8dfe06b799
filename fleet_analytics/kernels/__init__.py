"""Arrays in, arrays out. Kernels know no store, clock or config.

A compiled function that another one calls takes ``forceinline=True``. Otherwise it exists twice,
optimised differently, and the last digits depend on whether a worker compiled it or loaded it.
"""
