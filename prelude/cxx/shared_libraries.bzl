# The names under which a program loads its shared libraries.

load("//tools:defs.bzl", "run_tool")

SharedLibrary = record(
    name = str,
    file = Artifact,
    link_args = list,
    # Where the name inside the file may be another one: a text file that holds it, or is empty if there is none.
    soname_file = Artifact | None,
    is_prebuilt = field(bool, False),
    stripped = field(Artifact | None, None),
)

def read_soname(ctx: AnalysisContext, library: Artifact) -> Artifact:
    out = ctx.actions.declare_output("__soname__.txt")

    # A remote worker for C++ may have no Node.
    run_tool(ctx.actions, ctx.attrs._soname_tool, category = "soname", request = {"library": library, "out": out.as_output()}, prefer_local = True)
    return out

def _links(names_and_files: list[(str, Artifact)]) -> dict[str, Artifact]:
    links = {}
    for name, file in names_and_files:
        other = links.setdefault(name, file)
        if other != file:
            fail("two shared libraries have the soname `{}`: {} and {}; give one of them another `soname`".format(name, other, file))
    return links

def library_directory(actions: AnalysisActions, name: str, libraries: list[SharedLibrary], stripped: bool = False) -> Artifact:
    """A directory with a link to each library: under its given name, and under the one inside it, which a program asks for."""
    file_of = lambda library: stripped and library.stripped or library.file
    given = _links([(library.name, file_of(library)) for library in libraries])
    unknown = [library for library in libraries if library.soname_file]
    if not unknown:
        return actions.symlinked_dir(name, given, has_content_based_path = False)
    directory = actions.declare_output(name, dir = True, has_content_based_path = False)

    def link_all(ctx: AnalysisContext, artifacts, outputs):
        inside = [(artifacts[library.soname_file].read_string(), file_of(library)) for library in unknown]

        # The loader takes a soname with a slash as a path, and searches no directory for it.
        searched = [(soname, file) for soname, file in inside if soname and "/" not in soname]

        # One library may be there twice, as `libv.so` and as `libv.so.1`.
        ctx.actions.symlinked_dir(outputs[directory], _links([each for each in searched if each[0] not in given]) | given)

    actions.dynamic_output(dynamic = [library.soname_file for library in unknown], outputs = [directory.as_output()], f = link_all)
    return directory
