# `execution_platform`, and the constraints of the machine that bk runs on.

load("//common:attributes.bzl", "COMMON_ATTRS", "optional")

def _execution_platform(ctx: AnalysisContext) -> list[Provider]:
    label = ctx.label.raw_target()
    cpu, os = ctx.attrs.cpu_configuration[ConfigurationInfo], ctx.attrs.os_configuration[ConfigurationInfo]
    configuration = ConfigurationInfo(constraints = cpu.constraints | os.constraints, values = {})
    executor = CommandExecutorConfig(
        local_enabled = True,
        remote_enabled = False,
        use_persistent_workers = True,
        use_windows_path_separators = ctx.attrs.use_windows_path_separators,
    )
    info = ExecutionPlatformInfo(label = label, configuration = configuration, executor_config = executor)
    return [
        DefaultInfo(),
        info,
        ExecutionPlatformRegistrationInfo(platforms = [info]),
        PlatformInfo(label = str(label), configuration = configuration),
    ]

execution_platform = rule(
    impl = _execution_platform,
    doc = "A platform that runs actions on this machine.",
    attrs = COMMON_ATTRS | {
        "cpu_configuration": attrs.dep(providers = [ConfigurationInfo], doc = "Its processor, such as `prelude//cpu:x86_64`."),
        "os_configuration": attrs.dep(providers = [ConfigurationInfo], doc = "Its operating system, such as `prelude//os:linux`."),
        "use_windows_path_separators": optional.flag("No effect."),
    },
)

def _detect(facts: struct, names: dict[str, str]) -> str:
    matches = [name for fact, name in names.items() if getattr(facts, "is_" + fact)]
    return matches[0] if matches else "unspecified"

_CPUS = {"aarch64": "arm64", "arm": "arm32", "i386": "x86_32", "riscv64": "riscv64", "x86_64": "x86_64"}
_SYSTEMS = {name: name for name in ["freebsd", "linux", "macos", "windows"]}

host_configuration = struct(
    cpu = "prelude//cpu:" + _detect(host_info().arch, _CPUS),
    os = "prelude//os:" + _detect(host_info().os, _SYSTEMS),
)
