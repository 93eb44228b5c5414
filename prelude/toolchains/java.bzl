# The toolchain of the Java rules: a JDK, and the helper in java/tools, which that JDK compiles.

load("//common:attributes.bzl", "COMMON_ATTRS", "optional")
load("//coverage:defs.bzl", "is_measured")
load("//tools:defs.bzl", "tool_attr")

JavaToolchainInfo = provider(fields = {
    "extra_arguments": list,
    # Starts the helper, inside javac's own process.
    "helper": cmd_args,
    # A file that names the JDK's vendor and build.
    "identity": Artifact,
    # Under `--coverage`: its `agent` and `cli` jars, and the `java` that runs them.
    "jacoco": provider_field(dict | None, default = None),
    "java": cmd_args,
    "source_level": str | None,
    "src_roots": list[str],
    "target_level": str | None,
    "worker": WorkerRunInfo,
})

_ENV = {
    # javac would take flags from it that are in no key.
    "JDK_JAVAC_OPTIONS": "",
    # Without a UTF-8 locale, a JVM cannot open a file whose name is not ASCII.
    "LC_ALL": "C.UTF-8",
}

# Processors see these, and may write them into their output.
_FIXED_PROPERTIES = ["-Dfile.encoding=UTF-8", "-Duser.country=", "-Duser.language=en", "-Duser.timezone=UTC"]

# Otherwise a JVM lists and writes /tmp/hsperfdata_USER.
NO_PERF_DATA = "-XX:-UsePerfData"

# Most runs are short, and several go on at once.
_QUICK_START = ["-XX:+UseSerialGC", "-XX:TieredStopAtLevel=1", NO_PERF_DATA]

_WORKER_IDLE_SECONDS = 900

_JACOCO_VERSION = "0.8.14"

# The classifier and the SHA-256 of each jar.
_JACOCO_JARS = {
    "agent": ("runtime", "3fb76eea65f81bd9415202bab34b6571728841dff1ab8e6bbe81adc2e299face"),
    "cli": ("nodeps", "811c7f8c6b358c5d68a8973cfa867f6892be7a671b697a4b13c4b447e6daf75c"),
}

def run_java_helper(
        actions: AnalysisActions,
        toolchain: JavaToolchainInfo,
        operation: str,
        request: dict,
        *,
        category: str,
        identifier: str,
        jvm_flags: list = []):
    """Runs an operation of java/tools/Main.java. Each value of `request` is any number of arguments."""
    pairs = {"identity": toolchain.identity, "operation": operation} | request
    words = cmd_args([cmd_args(value, prepend = key) for key, value in pairs.items() if value != None], delimiter = "\x00")
    file, macros = actions.write("__requests__/{}/{}".format(category, identifier), words, allow_args = True)
    actions.run(
        cmd_args(file, format = "-Arequest={}", hidden = [words, macros]),
        # A running JVM cannot take more flags.
        exe = RunInfo([toolchain.helper, jvm_flags]) if jvm_flags else toolchain.worker,
        env = _ENV,
        category = category,
        identifier = identifier,
    )

def _javac_name(ctx: AnalysisContext) -> str:
    name = ctx.attrs.javac_name
    home = name == "javac" and not __internal__.machine_program(name) and __internal__.machine_variable("JAVA_HOME")
    return home.rstrip("/") + "/bin/javac" if home and home.startswith("/") else name

def _program(ctx: AnalysisContext, name: str) -> cmd_args:
    given = getattr(ctx.attrs, name)
    if given != None:
        return cmd_args(given)

    javac = _javac_name(ctx)
    if name == "javac":
        return cmd_args(javac)

    # Another JDK's `java` may be too old for what this `javac` writes.
    if javac.startswith("/") and javac.endswith("/bin/javac") and __internal__.machine_program(javac[:-1]):
        return cmd_args(javac[:-1])
    return cmd_args(ctx.attrs.java_home.rstrip("/") + "/bin/" + name if ctx.attrs.java_home else name)

def _identity(ctx: AnalysisContext, helper: cmd_args) -> Artifact:
    """Asks the JDK. A version manager's script is the same for every JDK, so its answer is never taken from the cache."""
    is_built = "$(" in ctx.attrs.javac_name
    program = None if is_built else __internal__.machine_program(_javac_name(ctx))
    release = __internal__.machine_file(program.removesuffix("bin/javac") + "release") if program and program.endswith("/bin/javac") else None
    identity = ctx.actions.declare_output("jdk.txt")
    command = cmd_args(
        helper,
        cmd_args(identity.as_output(), format = "-Aidentify={}"),
        hidden = ctx.actions.copy_file("release", release) if release else [],
    )
    ctx.actions.run(command, env = _ENV, category = "java_identify", cacheable = is_built or release != None)
    return identity

def _jacoco(ctx: AnalysisContext) -> dict:
    jacoco = {"java": _program(ctx, "java")}
    for name, (classifier, sha256) in _JACOCO_JARS.items():
        path = "org/jacoco/org.jacoco.{0}/{1}/org.jacoco.{0}-{1}-{2}.jar".format(name, _JACOCO_VERSION, classifier)
        jacoco[name] = getattr(ctx.attrs, "jacoco_" + name) or ctx.actions.download_file(
            "jacoco-{}.jar".format(name),
            path,
            maven_repositories = {"central": ctx.attrs.maven_repo},
            sha256 = sha256,
        )
    return jacoco

def _system_java_toolchain(ctx: AnalysisContext) -> list[Provider]:
    javac = _program(ctx, "javac")
    jvm_flags = cmd_args(_FIXED_PROPERTIES, _QUICK_START, ctx.attrs.javac_jvm_args, format = "-J{}")
    classes = ctx.actions.declare_output("helper", dir = True)
    no_classpath = ["-classpath", cmd_args(ctx.attrs._helper_sources[0], parent = 1), "-implicit:none"]
    options = ["-source", "8", "-target", "8", "-Xlint:-options", "-proc:none", "-encoding", "UTF-8", no_classpath]
    ctx.actions.run([javac, jvm_flags, options, "-d", classes.as_output(), ctx.attrs._helper_sources], env = _ENV, category = "java_helper")

    # As a processor, the helper runs on the very JDK that `javac` stands for, whichever `java` there is.
    helper = cmd_args(javac, jvm_flags, "-proc:only", "-classpath", classes, "-processor", "bk.tools.Main", "java.lang.Object")

    identity = _identity(ctx, helper)
    serve = cmd_args(ctx.attrs._worker[RunInfo], helper, "-Aserve", hidden = identity)
    worker = WorkerInfo(exe = serve, env = _ENV, idle_seconds = _WORKER_IDLE_SECONDS)
    return [DefaultInfo(), JavaToolchainInfo(
        extra_arguments = ctx.attrs.extra_arguments,
        helper = helper,
        identity = identity,
        jacoco = _jacoco(ctx) if is_measured(ctx) else None,
        java = _program(ctx, "java"),
        source_level = ctx.attrs.source_level,
        src_roots = ctx.attrs.src_roots,
        target_level = ctx.attrs.target_level,
        worker = WorkerRunInfo(worker = worker, exe = helper),
    )]

_java_toolchain = rule(
    impl = _system_java_toolchain,
    doc = "The JDK.",
    is_toolchain_rule = True,
    attrs = COMMON_ATTRS | {
        "extra_arguments": optional.strings("Flags for every javac. By default `[java] extra_arguments`, separated by commas."),
        "jacoco_agent": optional.file("The `runtime` jar of JaCoCo's agent, for coverage. By default bk downloads it."),
        "jacoco_cli": optional.file("The `nodeps` jar of JaCoCo's command line, for coverage. By default bk downloads it."),
        "java": optional.arg("The JVM for programs and tests. By default `[tools] java`, or else the one beside the compiler."),
        "java_home": optional.string(
            """The JDK, by default `[java] java_home`. Without it, `javac` and `java` come from `PATH`, or from
            `JAVA_HOME` if `PATH` has no `javac`.""",
        ),
        "javac": optional.arg("The compiler. By default `[tools] javac`."),
        "javac_name": attrs.string(doc = "`javac` again, as text."),
        "javac_jvm_args": optional.strings("Flags for javac's JVM, such as `-Xmx4g` or a plugin's `--add-exports`."),
        "maven_repo": attrs.string(
            default = "https://repo.maven.apache.org/maven2",
            doc = """Where bk downloads JaCoCo from. By default `[download] maven_repo`, or else Maven Central or its
            mirror in Maven's settings.""",
        ),
        "source_level": optional.string("javac's `-source`, by default `[java] source_level`. Without either level, the JDK's own version."),
        "src_roots": optional.strings(
            "Roots of resources, by default `[java] src_roots`: `name` is any folder of that name, and `/a/b/` one in the cell.",
        ),
        "target_level": optional.string("javac's `-target`, by default `[java] target_level`."),
        "_helper_sources": attrs.default_only(attrs.list(attrs.source(), default = ["prelude//java:tools"])),
        "_worker": tool_attr("java-worker"),
    },
)

def _configured_list(key: str) -> list[str]:
    return [item.strip() for item in read_root_config("java", key, "").split(",") if item.strip()]

def system_java_toolchain(**kwargs):
    """The JDK. An attribute that is not given comes from `.buckconfig`."""
    configured = {key: read_root_config("java", key) for key in ("java_home", "source_level", "target_level")}
    configured |= {key: _configured_list(key) for key in ("extra_arguments", "src_roots")}
    configured["maven_repo"] = read_root_config("download", "maven_repo")
    if not kwargs.get("java_home"):
        configured |= {key: read_root_config("tools", key) for key in ("java", "javac")}
    given = {key: value for key, value in configured.items() if value} | kwargs
    home = given.get("java_home")
    javac = given.get("javac") or (home.rstrip("/") + "/bin/javac" if home else "javac")
    _java_toolchain(javac_name = javac, **given)
