"""Which processor the kernels are compiled for: this very one, or in the folder build a whole family."""

import platform
from typing import Any

import llvmlite.binding
import numba

_SSE4 = {"cx16", "popcnt", "sahf", "sse3", "ssse3", "sse4.1", "sse4.2"}  # the least that NumPy itself runs on
_AVX2 = _SSE4 | {"avx", "avx2", "bmi", "bmi2", "f16c", "fma", "lzcnt", "movbe", "xsave"}
# By LLVM's name, with the features that each needs. The fastest is first.
_X86 = {"x86-64-v3": _AVX2, "x86-64-v2": _SSE4}
FAMILIES: dict[str, set[str]] = _X86 if platform.machine().lower() in ("x86_64", "amd64") else {"generic": set()}

_config: Any = numba.config


def runnable_families() -> list[str]:
    """Those whose code this processor can run, the fastest first."""
    features = _host_features()
    return [name for name, needs in FAMILIES.items() if needs <= features]


def compile_for(family: str) -> None:
    """Sets NUMBA_CPU_NAME and NUMBA_CPU_FEATURES. Only for a process of CVEL's own, and before its first kernel."""
    _config.CPU_NAME, _config.CPU_FEATURES = family, ""


def target() -> tuple[str, str]:
    """The name and the features of the processor that numba compiles for."""
    features = ",".join(sorted(_host_features())) if _config.CPU_FEATURES is None else _config.CPU_FEATURES
    return _config.CPU_NAME or llvmlite.binding.get_host_cpu_name(), features


def _host_features() -> set[str]:
    try:
        features = llvmlite.binding.get_host_cpu_features()
    except RuntimeError:  # LLVM cannot tell on every system
        return set()
    return {name for name, there in features.items() if there and (_config.ENABLE_AVX or not name.startswith("avx"))}
