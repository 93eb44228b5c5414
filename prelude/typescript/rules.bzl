# TypeScript libraries, programs and tests. Each is compiled, and run, in a tree that has the project's layout.

load("//common:attributes.bzl", "COMMON_ATTRS", "optional")
load("//common:languages.bzl", "TYPESCRIPT", "check_languages")
load("//common:shell.bzl", "beside_script", "write_launcher")
load("//common:testing.bzl", "TEST_ATTRS", "test_providers")
load("//coverage:defs.bzl", "coverage_info", "is_measured")
load("//ship:standalone.bzl", "STANDALONE_ATTRS", "StandaloneInfo", "inside", "standalone", "support_directory")
load("//tools:defs.bzl", "run_tool", "tool_attr")
load(":npm.bzl", "NpmInfo", "checked_in_path", "npm_packages_macro")

# Each value is a layer of a tree: `files`, a directory to copy into it, and `npm`, the installations to link into it.
# Those of a program also have `origins`, which lead from the files to their sources.
LayerSet = transitive_set(json_projections = {"json": lambda layer: layer})

# Compiling a dependent reads only `types`, which an edit to a function's body leaves as they were.
TsLibraryInfo = provider(fields = {"origins": Artifact, "runtime": LayerSet, "types": LayerSet})

_SUFFIXES = {".cts": ".cjs", ".mts": ".mjs", ".ts": ".js", ".tsx": ".js"}

def _installations(deps: list[Dependency]) -> list[dict]:
    return [{"layout": dep[NpmInfo].layout, "root": dep[NpmInfo].root, "tree": dep[NpmInfo].tree} for dep in deps if NpmInfo in dep]

def _libraries(deps: list[Dependency]) -> list[TsLibraryInfo]:
    for dep in deps:
        if TsLibraryInfo not in dep and NpmInfo not in dep:
            fail("the dependency {} is neither a ts_library nor an npm_packages; generated files go in `srcs`".format(dep.label.raw_target()))
    return [dep[TsLibraryInfo] for dep in deps if TsLibraryInfo in dep]

def _placed(files: list[Artifact]) -> list[dict]:
    return [{"file": file, "path": checked_in_path(file)} for file in files]

def _compile(ctx: AnalysisContext, srcs: list[Artifact]) -> TsLibraryInfo:
    check_languages({"deps": ctx.attrs.deps, "dev_deps": ctx.attrs.dev_deps}, [TYPESCRIPT])
    actions = ctx.actions
    js, types = actions.declare_output("js", dir = True), actions.declare_output("types", dir = True)
    origins = actions.declare_output("__origins__.json")
    all_deps = ctx.attrs.deps + ctx.attrs.dev_deps
    seen = [library.types for library in _libraries(all_deps)]
    configs = ctx.attrs.tsconfig
    run_tool(actions, ctx.attrs._compile, category = "tsc", request = {
        "configs": _placed(configs if isinstance(configs, list) else [configs]),
        "directory": cmd_args(ctx.label.path, delimiter = ""),
        "js": js.as_output(),
        "layers": actions.tset(LayerSet, value = {"npm": _installations(all_deps)}, children = seen).project_as_json("json"),
        "origins": origins.as_output(),
        "srcs": _placed(srcs),
        "types": types.as_output(),
    })
    needed = [library.runtime for library in _libraries(ctx.attrs.deps)]
    return TsLibraryInfo(
        origins = origins,
        runtime = actions.tset(LayerSet, value = {"files": js, "npm": _installations(ctx.attrs.deps), "origins": origins}, children = needed),
        types = actions.tset(LayerSet, value = {"files": types, "npm": _installations(all_deps)}, children = seen),
    )

def _compiled_path(ctx: AnalysisContext, tree: Artifact | str, source: Artifact) -> cmd_args:
    suffix = ("\\" + source.extension + "$", _SUFFIXES.get(source.extension, source.extension))

    # The second part is a path inside the tree, so it must stay as it is where the first is made absolute.
    below = cmd_args(checked_in_path(source), relative_to = ctx.label.project_root, absolute_prefix = "")
    return cmd_args(tree, below, delimiter = "/", replace_regex = suffix)

def _measured(ctx: AnalysisContext, library: TsLibraryInfo, tree: Artifact | None = None) -> list[Provider]:
    return [coverage_info(ctx, ctx.attrs.deps, v8 = {"origins": library.origins, "tree": tree})] if is_measured(ctx) else []

def _program(ctx: AnalysisContext, library: TsLibraryInfo) -> (Artifact, list[Artifact]):
    """The tree to run in, and the installations that it links to. It has copies, as Node resolves imports from real paths."""
    layers = library.runtime
    tree = ctx.actions.declare_output("__tree__", dir = True, has_content_based_path = False)
    run_tool(ctx.actions, ctx.attrs._link, category = "ts_link", request = {
        "layers": layers.project_as_json("json"),
        "out": tree.as_output(),
    })
    return tree, list({npm["tree"]: None for layer in layers.traverse() for npm in layer["npm"]})

def _ts_library(ctx: AnalysisContext) -> list[Provider]:
    library = _compile(ctx, ctx.attrs.srcs)
    return [DefaultInfo(library.runtime.value["files"], sub_targets = {"types": [DefaultInfo(library.types.value["files"])]}), TYPESCRIPT, library] + _measured(ctx, library)

def _standalone_info(ctx: AnalysisContext, name: str, library: TsLibraryInfo, installations: list[Artifact]) -> StandaloneInfo:
    tree = ctx.actions.declare_output("__standalone_tree__", dir = True, has_content_based_path = False)
    request = {"isStandalone": True, "layers": library.runtime.project_as_json("json"), "out": tree.as_output()}
    run_tool(ctx.actions, ctx.attrs._link, category = "ts_link_standalone", request = request)
    root = support_directory(name)
    return StandaloneInfo(
        name = name,
        command = ["node", "--enable-source-maps", ctx.attrs.node_flags, _compiled_path(ctx, inside(root + "/project"), ctx.attrs.main)],
        files = {root + "/project": tree},
        third_party = {"{}/npm-{}".format(root, index + 1): each for index, each in enumerate(installations)},
    )

def _ts_binary(ctx: AnalysisContext) -> list[Provider]:
    main = ctx.attrs.main
    library = _compile(ctx, [main] + [src for src in ctx.attrs.srcs if src != main])
    tree, installations = _program(ctx, library)
    script = write_launcher(ctx.actions, ctx.label.name, needed = installations, lines = [
        cmd_args("exec node --enable-source-maps", beside_script(ctx.attrs.node_flags, _compiled_path(ctx, tree, main)), '"$@"', delimiter = " "),
    ])
    sub_targets, shipping = standalone(ctx, _standalone_info(ctx, script.basename, library, installations))
    return [DefaultInfo(script, sub_targets = sub_targets), TYPESCRIPT, RunInfo(script)] + shipping + _measured(ctx, library, tree)

def _is_program(file: Artifact) -> bool:
    return file.extension in (list(_SUFFIXES) + list(_SUFFIXES.values())) and not file.basename.removesuffix(file.extension).endswith(".d")

def _ts_test(ctx: AnalysisContext) -> list[Provider]:
    library = _compile(ctx, ctx.attrs.srcs)
    tree, installations = _program(ctx, library)
    tests = [_compiled_path(ctx, tree, src) for src in ctx.attrs.srcs if _is_program(src)]
    if not tests:
        fail("a ts_test needs a TypeScript or JavaScript file in `srcs`")
    helpers = [each[DefaultInfo].default_outputs for each in (ctx.attrs._runner, ctx.attrs._hooks, ctx.attrs._reporter)]
    command = cmd_args("node", helpers, tree, library.origins, "--enable-source-maps", ctx.attrs.node_flags, "--test", tests, hidden = installations)
    providers = test_providers(ctx, "node", command, framework = "events", measured = _measured(ctx, library, tree))
    return [DefaultInfo(tree, other_outputs = installations), TYPESCRIPT] + providers

_LIBRARY_ATTRS = COMMON_ATTRS | {
    "deps": optional.deps(
        """`ts_library` and `npm_packages` targets, or the `//:node_modules` of an imported workspace. What they
        depend on can be imported too.""",
    ),
    "dev_deps": optional.deps("As `deps`, but left out when the program runs: the compiler, and `@types` packages."),
    "srcs": optional.files("TypeScript files are compiled. Others, such as `package.json`, data and JavaScript, are copied."),
    "tsconfig": attrs.one_of(
        attrs.source(),
        attrs.list(attrs.source()),
        default = [],
        doc = "A file, or a list of it and the files that it extends. By default: `strict`, `skipLibCheck`, ES2022 and `nodenext`.",
    ),
    "_compile": tool_attr("ts-compile"),
}

_PROGRAM_ATTRS = _LIBRARY_ATTRS | {
    "node_flags": optional.args("Flags for Node."),
    "_link": tool_attr("ts-link"),
}

ts_library = rule(
    impl = _ts_library,
    doc = "Type-checks and compiles TypeScript. Its output is the JavaScript, and `:name[types]` the declarations.",
    attrs = _LIBRARY_ATTRS,
)
ts_binary = rule(
    impl = _ts_binary,
    doc = "A TypeScript program: a shell script that works from any directory, and as `[standalone]` outside `buck-out`.",
    attrs = _PROGRAM_ATTRS | STANDALONE_ATTRS | {
        "main": attrs.source(doc = "The file to run. It need not be in `srcs`."),
    },
)
ts_test = rule(
    impl = _ts_test,
    doc = "Runs `node --test` on each script in its `srcs`. It takes no `args`.",
    attrs = _PROGRAM_ATTRS | TEST_ATTRS | {
        # `node --test` would take them for more files.
        "args": attrs.default_only(attrs.list(attrs.arg(), default = [])),
        "_hooks": tool_attr("ts-test-hooks"),
        "_reporter": tool_attr("ts-test-reporter"),
        "_runner": tool_attr("ts-test"),
    },
)

TYPESCRIPT_RULES = {"npm_packages": npm_packages_macro, "ts_binary": ts_binary, "ts_library": ts_library, "ts_test": ts_test}
