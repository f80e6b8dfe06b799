import importlib
import pkgutil

from numba.extending import is_jitted

from fleet_analytics import kernels


def test_compiled_callees_are_inlined_so_that_cached_and_fresh_code_agree():
    called = []
    for found in pkgutil.iter_modules(kernels.__path__, f"{kernels.__name__}."):
        compiled = {
            n: f for n, f in vars(importlib.import_module(found.name)).items() if is_jitted(f)
        }
        names = {name for function in compiled.values() for name in function.__code__.co_names}
        called += [compiled[name] for name in names & compiled.keys()]
    assert called
    assert [f.__name__ for f in called if not f.targetoptions.get("forceinline")] == []
