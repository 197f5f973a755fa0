"""Compiling a kernel and all that it calls as one program.

Left to itself, Numba optimises every function on its own and emits its machine code, be it a
kernel or a piece of `np.zeros`. It then copies the function into each caller, and does both again.
Here each function is only translated to LLVM's IR, once. When Python calls a kernel, the pieces
that it reaches are linked, optimised together and emitted.

This leans on Numba's internals, so `IS_CHECKED` says whether it was tried with this version.
"""

from typing import Any

import numba
from llvmlite import binding
from numba.core import codegen, types
from numba.core.registry import CPUDispatcher

from maxdet.runtime.compiler.shortcuts import replaced

IS_CHECKED = (0, 62) <= numba.version_info.short <= (0, 68)


class Callee(CPUDispatcher):
    """A kernel as other kernels see it. Python cannot call it."""

    def get_call_template(self, args: Any, kws: Any) -> Any:
        # Numba would compile it again for each constant that it is given.
        plain = {name: types.unliteral(kind) for name, kind in kws.items()}
        return super().get_call_template(tuple(map(types.unliteral, args)), plain)


def compile_for_python(callee: Callee, arguments: tuple[Any, ...]) -> Any:
    """Numba's `CompileResult` for the kernel, with the wrapper through which Python calls it."""
    callee.targetctx.refresh()  # Numba's own runtime is compiled in the ordinary way
    generator = callee.targetctx.codegen()  # type: ignore[attr-defined]
    with replaced(generator, "_library_class", _Piece):
        callee.compile(arguments)
        piece: Any = callee.overloads[arguments]
        description, environment = piece.fndesc, piece.environment
        context = piece.target_context.subtarget(environment=environment, fndesc=description)
        program = _Program(generator, description.qualname)
        program.enable_object_caching()
        program.add_linking_library(piece.library)
        with context.push_code_library(program):
            context.create_cpython_wrapper(
                program, description, environment, piece.call_helper, release_gil=True
            )
    program.entry = description.llvm_cpython_wrapper_name
    entry_point = context.get_executable(program, description, environment)
    return piece._replace(
        library=program, entry_point=entry_point, type_annotation="", metadata=None
    )


class _Library(codegen.JITCodeLibrary):
    _codegen: Any

    def _optimize_functions(self, module: Any) -> None:
        """As Numba does, but it also sets up a pipeline for each function that is only declared."""
        module.data_layout = self._codegen._data_layout
        super()._optimize_functions(_Definitions(module))


class _Definitions:
    """A module that lists only the functions that it defines."""

    def __init__(self, module: Any) -> None:
        self.module = module
        self.functions = [function for function in module.functions if not function.is_declaration]

    def __getattr__(self, name: str) -> Any:
        return getattr(self.module, name)


class _Piece(_Library):
    """One function's IR.

    Numba shares its own functions, such as `np.zeros`, with the user's compiled code. If that asks
    for a piece, the piece is finished in the ordinary way.
    """

    def __init__(self, generator: Any, name: str) -> None:
        super().__init__(generator, name)
        self.environments: dict[str, Any] = {}
        self.is_emitted = False

    @property
    def codegen(self) -> Any:
        return self  # Numba asks it for `set_env` alone

    def set_env(self, name: str, environment: Any) -> None:
        """It has no address until some program that holds this piece is emitted."""
        self.environments[name] = environment
        if self.is_emitted:
            self._codegen.set_env(name, environment)

    def finalize(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        if not any(function.name == name for function in self.get_defined_functions()):
            return 0  # Numba asks for a wrapper even where it has made none
        self._emit()
        return int(super().get_pointer_to_function(name))

    def module_as_it_is(self) -> Any:
        return super()._get_module_for_linking()

    def _get_module_for_linking(self) -> Any:
        self._emit()
        return super()._get_module_for_linking()

    def _emit(self) -> None:
        if not self.is_emitted:
            self._finalized = False
            self._shared_module = None
            super().finalize()
            self.is_emitted = True
            for name, environment in self.environments.items():
                self._codegen.set_env(name, environment)


class _Program(_Library):
    """A wrapper, and every piece that it reaches."""

    entry: str

    def finalize(self) -> None:
        environments: dict[str, Any] = {}
        for library in _callers_first(self):
            is_piece = isinstance(library, _Piece)
            module = library.module_as_it_is() if is_piece else library._get_module_for_linking()
            self._final_module.link_in(module, preserve=True)
            environments |= library.environments if is_piece else {}
        self._prune_reference_counts()
        self._optimize_final_module()
        self._set_linkage("internal")  # Numba's names are unique only within one process
        self._final_module.verify()
        self._finalize_final_module()
        for name, environment in environments.items():
            self._codegen.set_env(name, environment)

    def _prune_reference_counts(self) -> None:
        """A check for a callee's error keeps the counts around the call, and so prevents inlining.

        With the whole program at hand, most callees are seen never to fail.
        """
        self._set_linkage("internal")
        passes = binding.create_new_module_pass_manager()
        passes.add_ipsccp_pass()
        passes.add_simplify_cfg_pass()
        passes.add_refprune_pass()
        passes.run(self._final_module, self._codegen._pass_builder())
        self._set_linkage("linkonce_odr")  # or LLVM would inline any that has one caller

    def _set_linkage(self, linkage: str) -> None:
        """Of every function but the entry."""
        for function in self.get_defined_functions():
            if function.name != self.entry:
                function.linkage = linkage

    def _get_module_for_linking(self) -> Any:
        """Nothing links to a program. The cache keeps this module only to learn what it defines."""
        return binding.parse_assembly(f'define void @"{self.entry}"() {{ ret void }}')


def _callers_first(program: _Program) -> list[Any]:
    """The linker takes a function only if something that it already holds calls it."""
    finished: dict[Any, None] = {}

    def visit(library: Any) -> None:
        if library not in finished:
            for callee in library._linking_libraries if isinstance(library, _Piece) else ():
                visit(callee)
            finished[library] = None

    for library in program._linking_libraries:
        visit(library)
    return list(reversed(finished))
