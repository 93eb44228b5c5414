# Programs that leave the checkout: the provider that describes one, and the sub-target `[standalone]`.

load("//common:shell.bzl", "LAUNCHER_PREAMBLE", "beside_script", "from_script")
load("//tools:defs.bzl", "run_tool", "tool_attr")

StandaloneInfo = provider(doc = "What a program needs in order to run without the checkout. Paths start at the program's folder.", fields = {
    # The path of the file that starts it.
    "name": str,
    # The project's own files and directories, by path.
    "files": dict,
    # The same for those that come from elsewhere and rarely change. An image has them in a layer of their own.
    "third_party": provider_field(dict, default = {}),
    # The `StandaloneInfo` of each program that this one starts, by the path at which it expects it.
    "programs": provider_field(dict, default = {}),
    # If given, `name` is a script that runs it. `inside` marks a path in the folder, and artifacts are taken along.
    "command": provider_field(list | None, default = None),
    # Variables for `command`, in the same form.
    "env": provider_field(dict, default = {}),
    # Set by `standalone`: for each program that `command` or `env` names, its path in `programs`.
    "named_programs": provider_field(dict, default = {}),
    # The directory that an image starts it in, if it cares.
    "working_directory": provider_field(str | None, default = None),
})

STANDALONE_ATTRS = {"_standalone": tool_attr("standalone")}

# A file or a target. Unlike `attrs.source`, it keeps a target's providers.
FILE_OR_TARGET = attrs.one_of(attrs.dep(), attrs.source(allow_directory = True))

def inside(path: str) -> str:
    """For `command` and `env`: the absolute path that `path` in the program's folder has when it runs."""
    return from_script(path)

def joined(*parts) -> str:
    return "/".join([part for part in parts if part])

def support_directory(name: str) -> str:
    """Where a program keeps its files, so that several programs can share a folder."""
    return name + ".files"

def programs_of(ctx: AnalysisContext) -> dict[Artifact, StandaloneInfo]:
    """The target's dependencies of which a plain copy is not enough, and their forms such as `[stripped]`, by their outputs."""
    deps = __internal__.dependencies_with(ctx, StandaloneInfo)
    forms = [dep.sub_target(name) for dep in deps for name in dep[DefaultInfo].sub_targets if name != "standalone"]
    programs = [dep for dep in forms + deps if StandaloneInfo in dep and PortableCopyInfo in dep]
    return {files_of(dep)[0]: dep[StandaloneInfo] for dep in programs if len(files_of(dep)) == 1}

def _with_programs(info: StandaloneInfo, known: dict[Artifact, StandaloneInfo]) -> StandaloneInfo:
    """Replaces each plain copy of a known program by its standalone form."""
    places = {path: file for path, file in info.files.items() if file in known and path != info.name}
    words, named = [info.command or [], info.env.values()], {}
    for file, program in known.items():
        # `inputs` can be counted, but not searched.
        if len(cmd_args(words, file).inputs) == len(cmd_args(words).inputs):
            elsewhere = "{}/programs/{}/{}".format(support_directory(info.name), len(named) + 1, program.name.split("/")[-1])
            named[file] = ([path for path in places if places[path] == file] + [elsewhere])[0]
            places[named[file]] = file
    return StandaloneInfo(
        name = info.name,
        files = {path: file for path, file in info.files.items() if path not in places},
        third_party = info.third_party,
        programs = info.programs | {path: known[file] for path, file in places.items()},
        command = info.command,
        env = info.env,
        named_programs = info.named_programs | named,
        working_directory = info.working_directory,
    )

def standalone(ctx: AnalysisContext, info: StandaloneInfo, *, scope: str = "standalone", starts_alone: bool = False, inherited: dict = {}) -> (dict, list[Provider]):
    """Gives the sub-targets and the providers that a program's rule adds to its own. The rule needs STANDALONE_ATTRS.

    `starts_alone` says that a plain copy of the default output starts too. `scope` tells several calls of one rule apart.
    `inherited` is `programs_of` a dependency that `info` has files or variables from.
    """
    known = programs_of(ctx) | inherited
    if known:
        info = _with_programs(info, known)
    if _is_one_file(info):
        output = info.files[info.name].without_associated_artifacts()
        command = cmd_args(output)
    else:
        output = ctx.actions.declare_output("__{}__".format(scope), info.name.split("/")[-1], dir = True)
        groups = []
        add_program(ctx.actions, groups, info, "", scope)
        run_tool(ctx.actions, ctx.attrs._standalone, category = scope, request = {"groups": groups, "out": output.as_output()})
        command = cmd_args(output, info.name, delimiter = "/")
    replaces = None if "/" in info.name else support_directory(info.name)
    sub_targets = {"standalone": [DefaultInfo(output), RunInfo(command), info, PortableCopyInfo(output = output, replaces = replaces)]}
    if starts_alone and (info.command != None or _is_one_file(info)):
        return sub_targets, [info]
    return sub_targets, [info, PortableCopyInfo(output = output, replaces = replaces, only_adds_resources = starts_alone)]

def placed_resources(ctx: AnalysisContext, resources: list | dict) -> dict[str, Artifact]:
    """By their paths from the cell's root. An output is where it would be if it were checked in."""
    if isinstance(resources, dict):
        return {joined(ctx.label.package, name): file for name, file in resources.items()}
    placed = {}
    for file in resources:
        if file.is_source:
            # Nothing else tells the package of a source that another target hands on.
            placed[repr(file).removeprefix("<source artifact ").removesuffix(">")] = file
    for file in resources:
        if not file.is_source and placed.setdefault(joined(file.owner.package, file.short_path), file) != file:
            placed[joined(file.owner.package, "__{}__".format(file.owner.name), file.short_path)] = file
    return placed

def files_of(source: Dependency | Artifact) -> list[Artifact]:
    """What a value of FILE_OR_TARGET would be as a source."""
    return source[DefaultInfo].default_outputs if isinstance(source, Dependency) else [source]

def native_program(name: str, program: Artifact, resources: dict[str, Artifact], files: dict = {}, third_party: dict = {}) -> StandaloneInfo:
    """A program that starts by itself, with its resources beside it."""

    # For //app:app, the program and the package's directory would have one name.
    root = support_directory(name) if any([(path + "/").startswith(name + "/") for path in resources]) else ""
    return StandaloneInfo(
        name = name,
        files = {name: program} | files | {joined(root, path): file for path, file in resources.items()},
        third_party = third_party,
        working_directory = root if resources else None,
    )

def _is_one_file(info: StandaloneInfo) -> bool:
    return list(info.files) == [info.name] and not info.third_party and not info.programs

def add_files(groups: list, files: list = [], links: list = [], third_party: list = [], named = None):
    """Adds a group for the helpers of packages/prelude-tools/src/ship. The lists hold pairs that start with a path."""
    groups.append({"files": files, "links": links, "named": named, "thirdParty": third_party})

def _named_directory(info: StandaloneInfo) -> str:
    return support_directory(info.name) + "/named"

def in_folder(info: StandaloneInfo, words) -> cmd_args:
    """The words, with each artifact at its place in the program's folder."""
    return cmd_args(words, absolute_prefix = inside(_named_directory(info) + "/"))

def assignments(env: dict) -> list[cmd_args]:
    return [cmd_args(name, "=", cmd_args(value, delimiter = " "), delimiter = "") for name, value in env.items()]

def add_program(actions: AnalysisActions, groups: list, info: StandaloneInfo, directory: str, scope: str):
    """Puts the contents of a program's folder into `directory`."""
    files, named = info.files, None
    if info.command != None:
        if "/" in info.name or info.name in files:
            fail("a StandaloneInfo with a `command` needs a `name` that has no slash and is not in `files`, but has `{}`".format(info.name))
        variables = assignments(info.env)
        lines = [cmd_args("export", beside_script(in_folder(info, each)), delimiter = " ") for each in variables]
        lines.append(cmd_args("exec", beside_script(in_folder(info, info.command)), '"$@"', delimiter = " "))
        launcher, _ = actions.write("__launchers__/{}-{}".format(scope, len(groups)), [LAUNCHER_PREAMBLE] + lines, allow_args = True, is_executable = True)
        files = files | {info.name: launcher}
        words = cmd_args(variables, info.command, absolute_prefix = "\x01", absolute_suffix = "\x02")
        programs = [(file, joined(directory, path)) for file, path in info.named_programs.items()]
        named = {"directory": joined(directory, _named_directory(info)), "programs": programs, "words": words}
    elif info.env:
        fail("a StandaloneInfo with `env` needs a `command`")
    elif info.name not in files and info.name not in info.third_party:
        fail("a StandaloneInfo needs a `command`, or its `name` among its files, but `{}` is not there".format(info.name))
    add_files(
        groups,
        files = [(joined(directory, path), file) for path, file in files.items()],
        third_party = [(joined(directory, path), file) for path, file in info.third_party.items()],
        named = named,
    )
    for path, program in info.programs.items():
        add_program_at(actions, groups, program, joined(directory, path), scope)

def add_program_at(actions: AnalysisActions, groups: list, info: StandaloneInfo, path: str, scope: str):
    """Makes `path` start the program, whatever its own name."""
    if _is_one_file(info):
        add_files(groups, files = [(path, info.files[info.name])])
        return
    folder = support_directory(path)
    add_program(actions, groups, info, folder, scope)
    add_files(groups, links = [(path, joined(folder.split("/")[-1], info.name))])
