# Headers and preprocessor flags, and how they travel to a library's dependents.

load("//common:attributes.bzl", "by_name")

HEADER_EXTENSIONS = [".H", ".def", ".h", ".h++", ".hh", ".hpp", ".hxx", ".inc", ".inl", ".ipp", ".tcc", ".tpp", ".txx"]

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

def header_tree(ctx: AnalysisContext, name: str, headers: list | dict) -> list[Artifact]:
    """A directory of links in which each header has the name that sources include it by; none without headers."""
    if not headers:
        return []
    namespace = ctx.label.package if ctx.attrs.header_namespace == None else ctx.attrs.header_namespace.strip("/")
    links = {(namespace + "/" + path).lstrip("/"): header for path, header in by_name(headers).items()}
    return [ctx.actions.symlinked_dir(name, links, has_content_based_path = False)]

def inherited_includes(ctx: AnalysisContext, deps: list[Dependency]) -> list[IncludesSet]:
    infos = [dep[CxxHeadersInfo] for dep in deps if CxxHeadersInfo in dep]
    return [info.private if ctx.label.raw_target() in info.tests else info.exported for info in infos]
