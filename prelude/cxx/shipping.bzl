# The forms in which native programs leave the checkout: with their shared libraries, and without debug information.

load("//ship:standalone.bzl", "StandaloneInfo", "native_program", "standalone")
load("//toolchains:cxx.bzl", "CxxToolchainInfo")
load(":link.bzl", "LIBRARY_DIRECTORY", "Linkage")
load(":shared_libraries.bzl", "library_directory")

def linked_program(name: str, program: Artifact, linkage: Linkage | None, needed: list[Artifact], resources: dict[str, Artifact], folder: str = "") -> StandaloneInfo:
    """`needed` is from `runtime_libraries`, and `folder` ends in a slash. Prebuilt libraries count as third-party."""
    if not needed:
        return native_program(folder + name, program, resources)
    directory = folder + LIBRARY_DIRECTORY
    prebuilt = {directory + "/" + each.name: each.file for each in linkage.shared_libraries.traverse() if each.is_prebuilt}
    return native_program(folder + name, program, resources, {directory: needed[0]}, prebuilt)

def split_debug_info(actions: AnalysisActions, toolchain: CxxToolchainInfo, file: Artifact) -> (Artifact, Artifact):
    """The file without symbols, and what a debugger then needs. The first lies beside the file, and so finds its libraries."""
    stripped = actions.declare_output(file.short_path + ".stripped")
    if toolchain.is_macos:
        symbols = actions.declare_output(file.short_path + ".dSYM", dir = True)
        actions.run(["dsymutil", file, "-o", symbols.as_output()], category = "debuginfo")
        actions.run(["strip", "-S", "-x", "-o", stripped.as_output(), file], category = "strip")
        return stripped, symbols
    objcopy, symbols = toolchain.objcopy or "objcopy", actions.declare_output(file.short_path + ".debug")
    actions.run([objcopy, "--only-keep-debug", file, symbols.as_output()], category = "debuginfo")
    actions.run([objcopy, "--strip-all", cmd_args(symbols, format = "--add-gnu-debuglink={}"), file, stripped.as_output()], category = "strip")
    return stripped, symbols

def shipped_forms(ctx: AnalysisContext, toolchain: CxxToolchainInfo, program: Artifact, linkage: Linkage, needed: list[Artifact], resources: dict[str, Artifact]) -> (dict, list[Provider]):
    """The sub-targets `[standalone]`, `[stripped]` and `[debuginfo]`, and the providers of the first."""
    name = program.short_path
    sub_targets, providers = standalone(ctx, linked_program(name, program, linkage, needed, resources), starts_alone = not needed)

    stripped, symbols = split_debug_info(ctx.actions, toolchain, program)
    lean = [library_directory(ctx.actions, "__stripped_libs__", list(linkage.shared_libraries.traverse()), stripped = True)] if needed else []
    inner, of_stripped = standalone(ctx, linked_program(name, stripped, linkage, lean, resources), scope = "stripped_standalone", starts_alone = not needed)
    outputs = DefaultInfo(stripped.with_associated_artifacts(needed), other_outputs = needed, sub_targets = inner)
    return sub_targets | {
        "debuginfo": [DefaultInfo(symbols)],
        "stripped": [outputs, RunInfo(cmd_args(stripped, hidden = [needed, resources.values()]))] + of_stripped,
    }, providers
