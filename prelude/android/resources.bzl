# Links the resources of `android_resource` targets with aapt2.

load("//toolchains:android.bzl", "AndroidToolchainInfo", "required")

# The `android` field of such a target's JavaLibrary. `compiled` and `package` come together.
AndroidResource = record(assets = Artifact | None, compiled = Artifact | None, package = str | None)

def resources_in(libraries) -> list[AndroidResource]:
    """Of a JavaLibrarySet, each before those that it depends on."""
    return [library.android for library in libraries.traverse(ordering = "topological") if isinstance(library.android, AndroidResource)]

def packages_of(resources: list[AndroidResource]) -> list[str]:
    return sorted({resource.package: None for resource in resources if resource.compiled})

def link_resources(
        actions: AnalysisActions,
        toolchain: AndroidToolchainInfo,
        manifest: Artifact,
        resources: list[AndroidResource],
        packages: list[str],
        flags: list) -> (Artifact, list[Artifact]):
    """Returns an APK without code, and the `R.java` of each of `packages`."""
    apk = actions.declare_output("__resources__.apk")
    command = cmd_args(required(toolchain, "aapt2"), "link", "--auto-add-overlay", "--manifest", manifest, "-o", apk.as_output(), flags)
    command.add("-I", toolchain.parts["framework_resources"] or required(toolchain, "android_jar"))

    # The last overlay wins.
    command.add([["-R", resource.compiled] for resource in reversed(resources) if resource.compiled])
    sources = []
    if packages:
        folder = actions.declare_output("__r__", dir = True)
        command.add("--java", folder.as_output(), "--custom-package", packages[0], cmd_args(packages[1:], prepend = "--extra-packages"))
        sources = [folder.project(package.replace(".", "/") + "/R.java") for package in packages]
    actions.run(command, category = "aapt2_link")
    return apk, sources
