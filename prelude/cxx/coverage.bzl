# What C and C++ need under `bk test --coverage`: clang's own kind of coverage, or else gcov's.

load("//coverage:defs.bzl", "is_measured")
load("//toolchains:cxx.bzl", "CxxToolchainInfo")

def is_clang(toolchain: CxxToolchainInfo) -> bool:
    return "clang" in str(toolchain.cxx_compiler) or toolchain.is_macos if toolchain.is_clang == None else toolchain.is_clang

def coverage_compile_flags(toolchain: CxxToolchainInfo, name: str) -> list[str]:
    if is_clang(toolchain):
        # The counts go nowhere unless a test asks for them, as when a genrule runs the program.
        return ["-fprofile-instr-generate=/dev/null", "-fcoverage-mapping"]

    # gcc would stamp each file with the time.
    return ["--coverage", "-fprofile-update=prefer-atomic", "-frandom-seed=" + name]

def coverage_link_flags(ctx: AnalysisContext, toolchain: CxxToolchainInfo) -> list[str]:
    if not is_measured(ctx):
        return []
    return ["-fprofile-instr-generate"] if is_clang(toolchain) else ["--coverage"]

def library_part(toolchain: CxxToolchainInfo, includes: list, notes: list[Artifact]) -> dict:
    """`links` only makes inputs of the directories through which the compiler named headers."""
    return {"links": [each.value.headers for each in includes]} | ({"gcov": {"compiler": toolchain.c_compiler, "notes": notes}} if notes else {})

def program_part(toolchain: CxxToolchainInfo, programs: list[Artifact], linkage) -> dict:
    objects = programs + [library.file for library in linkage.shared_libraries.traverse()]
    return {"clang": toolchain.cxx_compiler, "objects": objects} if is_clang(toolchain) else {}
