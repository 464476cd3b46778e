"""Compiling the arithmetic of a graph with llvmlite, where that is installed and repays its time.

The machine code gives the same bits as the core's interpreter, so only the speed depends on it.
"""

import functools
import importlib
import threading
from typing import Any

from ... import _core

# Rough times, which need only be right to a factor of two or so.
_SAVED_SECONDS = 3e-11  # for each node of each run
_LOADING_SECONDS = 0.03
_COMPILING_SECONDS = 1.5e-6  # for each character of assembly
_PLANNING_SECONDS = 3e-6  # for each node

_lock = threading.Lock()
_addresses: dict[str, int] = {}  # of each function that this process has compiled


class Fuser:
    """Decides when to compile one graph of `size` nodes."""

    def __init__(self, graph: _core.Graph, size: int) -> None:
        self._graph, self._size = graph, size
        self._runs = 0.0

    @functools.cached_property
    def _plan(self) -> tuple[_core.Fusion, list[str]]:
        fusion = _core.Fusion(self._graph)
        return fusion, fusion.functions()

    def fused_for(self, runs: float) -> _core.Graph | None:
        """Return the compiled graph, if that pays for so many more runs on each thread.

        Earlier runs count too, since an analysis in many batches does not say how long it will be.
        """
        self._runs += runs
        saved = self._runs * _SAVED_SECONDS  # for each node
        loading = 0 if _addresses else _LOADING_SECONDS
        if saved * self._size < loading + _PLANNING_SECONDS * self._size:
            return None
        fusion, functions = self._plan
        characters = sum(map(len, set(functions) - _addresses.keys()))
        if saved * fusion.fused_nodes <= loading + _COMPILING_SECONDS * characters:
            return None
        with _lock:
            if _engine() is None:
                return None
            return fusion.fused([_compiled(function) for function in functions])


@functools.cache
def _engine() -> Any:
    """Return the compiler for this processor, which also owns the code, or None."""
    try:
        llvm: Any = importlib.import_module("llvmlite.binding")
        llvm.initialize_native_target()
        llvm.initialize_native_asmprinter()
        llvm.check_jit_execution()
        machine = llvm.Target.from_triple(llvm.get_process_triple()).create_target_machine(
            cpu=llvm.get_host_cpu_name(), features=llvm.get_host_cpu_features().flatten(), jit=True
        )
        return llvm.create_mcjit_compiler(llvm.parse_assembly(""), machine)
    except (ImportError, OSError, RuntimeError):  # or the system forbids executable memory
        return None


def _compiled(function: str) -> int:
    if function not in _addresses:
        name, engine = f"sobolstream_loop_{len(_addresses)}", _engine()
        llvm = importlib.import_module("llvmlite.binding")
        engine.add_module(llvm.parse_assembly(f"define void @{name}{function}"))
        engine.finalize_object()
        _addresses[function] = engine.get_function_address(name)
    return _addresses[function]
