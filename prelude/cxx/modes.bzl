# What the build modes mean to a C or C++ compiler, and to a linker that links its code.

load("//modes:defs.bzl", "modes_of")

_SANITIZERS = {"asan": "-fsanitize=address", "tsan": "-fsanitize=thread", "ubsan": "-fsanitize=undefined"}

_COMPILE_FLAGS = {
    "asan": [_SANITIZERS["asan"], "-fno-omit-frame-pointer"],
    "debug": ["-O0"],
    "release": ["-O2", "-DNDEBUG"],
    "tsan": [_SANITIZERS["tsan"]],
    # Or a test would pass after the report.
    "ubsan": [_SANITIZERS["ubsan"], "-fno-sanitize-recover=undefined"],
}

# Valgrind before 3.20 gives up on clang's DWARF 5. `compile.bzl` makes /proc/self/cwd the compiler's directory.
_DEBUG_INFO = ["-g", "-gdwarf-4", "-fdebug-prefix-map=/proc/self/cwd=."]

def c_modes(ctx: AnalysisContext) -> list[str]:
    """Go's race detector is another build of the thread sanitizer, and leaves no room for that or the one for addresses."""
    modes = modes_of(ctx)
    has_race = modes and __internal__.has_constraint(ctx.label, "prelude//go/constraints:race[true]")
    return [mode for mode in modes if mode not in ["asan", "tsan"]] if has_race else modes

def mode_compile_flags(modes: list[str], is_assembly: bool = False) -> list[str]:
    """clang warns of a flag that assembly has no use for."""
    return _DEBUG_INFO + [flag for mode in modes if not is_assembly for flag in _COMPILE_FLAGS[mode]] if modes else []

def mode_link_flags(modes: list[str]) -> list[str]:
    return [_SANITIZERS[mode] for mode in modes if mode in _SANITIZERS]
