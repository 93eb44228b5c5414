# Compiles a target's sources, one action each.

load("//common:attributes.bzl", "by_name")
load("//coverage:defs.bzl", "is_measured")
load("//toolchains:cxx.bzl", "CxxToolchainInfo")
load(":argument_file.bzl", "argument_file")
load(":coverage.bzl", "coverage_compile_flags", "is_clang")
load(":headers.bzl", "HEADER_EXTENSIONS", "Includes", "IncludesSet", "header_origins", "header_tree", "in_package", "language_flags", "not_headers", "search_flags")
load(":modes.bzl", "c_modes", "mode_compile_flags")

_LANGUAGES = {
    ".C": "cxx",
    ".S": "assembler",
    ".c": "c",
    ".c++": "cxx",
    ".cc": "cxx",
    ".cpp": "cxx",
    ".cxx": "cxx",
    ".m": "objc",
    ".mm": "objcxx",
    ".s": "assembler",
    ".sx": "assembler",
}

# Debug information then names no checkout, so that all checkouts can share an object file.
_ENV = {"PWD": "/proc/self/cwd"} if host_info().os.is_linux else {}

# With `-MMD` anywhere in its command, a compiler leaves `-isystem` headers out of the dep file. The flag can come from an
# argument file or a wrapper, so it is overridden, not searched for. gcc obeys the last `-Wp,-MD`, and clang needs this
# variable, which gcc ignores. It edits clang's arguments quietly (`#`), replaces the usual spellings so that `-MD` is not
# reported as unused, and adds what `-MD` means for any other.
_LIST_ALL_HEADERS = {"CCC_OVERRIDE_OPTIONS": "# s/^-MMD$/-MD/ s/^-Wp,-MMD/-Wp,-MD/ +-Xclang +-sys-header-deps"}

# `-Wp` would split a path at a comma.
_UNLESS_COMMA_IN_PATH = ("^-Wp,-MD,.*,.*$", "-MD")

def _sources(ctx: AnalysisContext) -> list[(Artifact, list)]:
    return [src if isinstance(src, tuple) else (src, []) for src in ctx.attrs.srcs]

def private_includes(ctx: AnalysisContext, inherited: list[IncludesSet]) -> IncludesSet:
    """What the target's own sources can include."""
    among_sources = [src for src, _ in _sources(ctx) if src.extension in HEADER_EXTENSIONS]
    headers = by_name(among_sources) | by_name(ctx.attrs.headers)
    tree = header_tree(ctx, "__private_headers__", headers)
    includes = Includes(
        flags = cmd_args(search_flags("-I", tree + in_package(ctx, ctx.attrs.include_directories)), header_origins(ctx, tree, headers)),
        headers = tree + ctx.attrs.raw_headers,
        other_files = not_headers(list(headers.values()) + ctx.attrs.raw_headers),
    )
    return ctx.actions.tset(IncludesSet, value = includes, children = inherited)

def _compiler(ctx: AnalysisContext, toolchain: CxxToolchainInfo, includes: IncludesSet, language: str) -> cmd_args:
    is_cxx = language in ("cxx", "objcxx")
    flags = [
        # One object file serves static and shared linking alike.
        "-fPIC",
        toolchain.cxx_flags if is_cxx else toolchain.c_flags,
        mode_compile_flags(c_modes(ctx), is_assembly = language == "assembler"),
        includes.project_as_args(language),
        ctx.attrs.preprocessor_flags,
        language_flags(ctx.attrs.lang_preprocessor_flags, language),
        ctx.attrs.compiler_flags,
        language_flags(ctx.attrs.lang_compiler_flags, language),
        ["-include", ctx.attrs.prefix_header] if ctx.attrs.prefix_header else [],
    ]
    return cmd_args(toolchain.cxx_compiler if is_cxx else toolchain.c_compiler, argument_file(ctx.actions, language, flags))

def _dep_file_flags(dep_file: cmd_args) -> cmd_args:
    return cmd_args("-MD", "-MF", dep_file, cmd_args(cmd_args(dep_file, format = "-Wp,-MD,{}"), replace_regex = _UNLESS_COMMA_IN_PATH))

def compile(ctx: AnalysisContext, toolchain: CxxToolchainInfo, includes: IncludesSet) -> (list[Artifact], list[Artifact]):
    """The object files, and what gcc writes beside them for coverage."""
    compilers, objects, notes = {}, {}, []
    measures = is_measured(ctx)
    for src, flags in _sources(ctx):
        if src.extension in HEADER_EXTENSIONS:
            continue
        language = _LANGUAGES.get(src.extension)
        if language == None:
            fail("`{}` is not a C or C++ source: it must end in one of {}".format(src.short_path, " ".join(_LANGUAGES)))
        if language not in compilers:
            compilers[language] = _compiler(ctx, toolchain, includes, language)

        # Generated sources of different targets may have one name.
        name = src.short_path if src.short_path not in objects else "{}/{}".format(len(objects), src.short_path)
        has_notes = measures and language != "assembler" and not is_clang(toolchain)

        # The object file names the path of its counts, which are matched to the notes by that.
        options = {"has_content_based_path": False} if has_notes else {}
        objects[name] = ctx.actions.declare_output("__objects__", name + ".o", **options)
        command = cmd_args(compilers[language], flags, "-c", src, "-o", objects[name].as_output())
        if measures and language != "assembler":
            command.add(coverage_compile_flags(toolchain, "{}/{}".format(ctx.label.raw_target(), name)))
        if has_notes:
            notes.append(ctx.actions.declare_output("__objects__", name + ".gcno", **options))
            command.add(cmd_args(hidden = notes[-1].as_output()))
        headers, dep_files, env = includes.project_as_args("headers"), {}, _ENV
        if src.extension != ".s":  # It is not preprocessed.
            tag = ctx.actions.artifact_tag()
            dep_files, env = {"headers": tag}, _ENV | _LIST_ALL_HEADERS
            dep_file = ctx.actions.declare_output("__objects__", name + ".d")
            command.add(_dep_file_flags(cmd_args(tag.tag_artifacts(dep_file.as_output()))))

            # Only a tagged header can count as unused, so tag none where the dep file may be incomplete.
            if language != "assembler" and "," not in str(ctx.label.raw_target()) + name:
                headers = [tag.tag_artifacts(headers), includes.project_as_args("other_files")]
        command.add(cmd_args(hidden = headers))
        ctx.actions.run(command, category = "cxx_compile", identifier = name, dep_files = dep_files, env = env)
    return list(objects.values()), notes
