# Headers and preprocessor flags, and how they travel to a library's dependents.

load("//common:attributes.bzl", "by_name")
load("//coverage:defs.bzl", "is_measured")
load("//modes:defs.bzl", "modes_of")

HEADER_EXTENSIONS = [".H", ".def", ".h", ".h++", ".hh", ".hpp", ".hxx", ".inc", ".inl", ".ipp", ".tcc", ".tpp", ".txx"]

_MAX_STRAY_HEADERS = 20

Includes = record(
    # `-I` and the like. They name headers without depending on them: only those that a source reads count.
    flags = cmd_args,
    headers = list[Artifact],
    # See `not_headers`.
    other_files = list[Artifact],
    flags_by_language = field(dict, {}),
)

# The two keys that stand for each language in `lang_compiler_flags` and its like.
LANGUAGE_KEYS = {
    "assembler": ["assembler_with_cpp", "assembler"],
    "c": ["c", "c_cpp_output"],
    "cxx": ["cxx", "cxx_cpp_output"],
    "objc": ["objc", "objc_cpp_output"],
    "objcxx": ["objcxx", "objcxx_cpp_output"],
}

def language_flags(flags_by_language: dict, language: str) -> list:
    return [flag for key in LANGUAGE_KEYS[language] for flag in flags_by_language.get(key, [])]

def _flags_for(language: str):
    return lambda includes: cmd_args(includes.flags, language_flags(includes.flags_by_language, language))

IncludesSet = transitive_set(args_projections = {
    "headers": lambda includes: includes.headers,
    "other_files": lambda includes: includes.other_files,
} | {language: _flags_for(language) for language in LANGUAGE_KEYS})

CxxHeadersInfo = provider(fields = {
    "exported": IncludesSet,
    # The targets in a library's `tests` see all that its own sources do.
    "private": provider_field(IncludesSet | None, default = None),
    "tests": provider_field(list[TargetLabel], default = []),
})

def search_flags(flag: str, directories: list) -> cmd_args:
    return cmd_args(directories, prepend = flag, ignore_artifacts = True)

def in_package(ctx: AnalysisContext, directories: list[str]) -> list[cmd_args]:
    return [cmd_args(ctx.label.path, "/", directory, delimiter = "") for directory in directories]

def not_headers(files: list[Artifact]) -> list[Artifact]:
    """Files that were declared as headers, but that a compiler can read without listing them: flags, data or a `.gch`."""
    return [file for file in files if file.extension and file.extension not in HEADER_EXTENSIONS]

def _namespace(ctx: AnalysisContext) -> str:
    return ctx.label.package if ctx.attrs.header_namespace == None else ctx.attrs.header_namespace.strip("/")

def header_tree(ctx: AnalysisContext, name: str, headers: list | dict) -> list[Artifact]:
    """A directory of links in which each header has the name that sources include it by; none without headers."""
    if not headers:
        return []
    prefix = _namespace(ctx)
    links = {(prefix + "/" + path).lstrip("/"): header for path, header in by_name(headers).items()}
    return [ctx.actions.symlinked_dir(name, links, has_content_based_path = False)]

def header_origins(ctx: AnalysisContext, tree: list[Artifact], headers: list | dict) -> list[cmd_args]:
    """In a build mode, the flags by which debug information and `__FILE__` name each header, and not its link in `tree`."""

    # Coverage follows the links itself, and the flag cannot take a path with `=`.
    if not tree or not modes_of(ctx) or is_measured(ctx) or "=" in str(ctx.label.raw_target()) + _namespace(ctx):
        return []
    named = {name: header for name, header in by_name(headers).items() if "=" not in name + header.short_path}
    by_folder = {}
    for name, header in named.items():
        is_own = header.is_source and str(header).endswith((ctx.label.package + "/" + header.short_path).lstrip("/") + ">")
        if is_own and ("/" + header.short_path).endswith("/" + name):
            by_folder.setdefault(header.short_path.removesuffix(name), {})[name] = True

    # gcc passes all its flags on in one variable, which has room for only some hundreds. So one flag serves the folder
    # that has most of the headers. The others follow it, since the later flag wins.
    folder = max(by_folder, key = lambda each: len(by_folder[each])) if by_folder else None
    origins = [("", [ctx.label.path, "/", folder])] if by_folder else []
    origins += [(name, named[name]) for name in sorted(named) if name not in by_folder.get(folder, {})][:_MAX_STRAY_HEADERS]
    start = (_namespace(ctx) + "/").lstrip("/")
    return [cmd_args("-ffile-prefix-map=", tree, "/", start, name, "=", origin, delimiter = "", ignore_artifacts = True) for name, origin in origins]

def inherited_includes(ctx: AnalysisContext, deps: list[Dependency]) -> list[IncludesSet]:
    infos = [dep[CxxHeadersInfo] for dep in deps if CxxHeadersInfo in dep]
    return [info.private if ctx.label.raw_target() in info.tests else info.exported for info in infos]
