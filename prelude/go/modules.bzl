# The rules of the targets that are derived from go.mod: the usual ones, and one for a package that Go downloads.

load("//common:attributes.bzl", "optional")
load(":rules.bzl", "GO_RULES", "PACKAGE_ATTRS", "facts_text", "package_providers")
load(":sources.bzl", "Sources")

def _for_processors(declare):
    """`compatible_with` already has the systems."""

    def macro(processors = [], target_compatible_with = [], **attributes):
        if processors:
            target_compatible_with = target_compatible_with + select({cpu: [] for cpu in processors} | {"DEFAULT": ["prelude//os:none"]})
        declare(target_compatible_with = target_compatible_with, **attributes)

    return macro

load_symbols(GO_RULES | {name: _for_processors(GO_RULES[name]) for name in ["go_binary", "go_test"]})

def _go_module_package(ctx: AnalysisContext) -> list[Provider]:
    attrs = ctx.attrs
    tree = ctx.actions.declare_output("module", dir = True, has_content_based_path = True)
    folder = attrs.directory + "/" if attrs.directory else ""
    wanted = ["."] if attrs.needs_module else [folder + name for name in list(attrs.facts) + attrs.embedded]
    ctx.actions.run(["sh", attrs._fetch, tree.as_output(), attrs.workspace, attrs.download, attrs.sum, wanted], category = "go_fetch", fetches = True)
    traced = (attrs.download + "/" + folder).removesuffix("/")
    sources = Sources(
        path = attrs.package_name,
        files = {name: tree.project(folder + name) for name in attrs.facts},
        directory = tree.project(attrs.directory) if folder else tree,
        facts = [facts_text(attrs.facts)],
        embeddable = {name: tree.project(folder + name) for name in attrs.embedded},
        go_version = attrs.go_version,
        compiler_flags = attrs.compiler_flags,
        native_words = [],
        native_inputs = [tree],
        shown = traced + "/",
        traced = traced,
        is_measured = False,
        module = attrs.module,
        problem = None,
        refused = attrs.refused_imports,
    )
    archive, _, providers = package_providers(ctx, sources, {})

    # `//...` must not build what only another platform imports.
    return [DefaultInfo(sub_targets = {"archive": [DefaultInfo(archive)]})] + providers

go_module_package = rule(
    impl = _go_module_package,
    doc = "A package of a downloaded module. bk derives it from go.mod.",
    attrs = PACKAGE_ATTRS | {
        "directory": attrs.string(doc = "The package's directory in the module."),
        "download": attrs.string(doc = "The module to download, with its version."),
        "embedded": optional.strings("The files that its `//go:embed` lines match."),
        "needs_module": attrs.bool(doc = "`True` keeps all the module's files, since C code may include any of them."),
        "sum": attrs.string(doc = "The module's checksum, from go.sum."),
        "workspace": attrs.string(doc = "The directory in which `go` downloads it."),
        "_fetch": attrs.default_only(attrs.source(default = "prelude//go:fetch_package.sh")),
    },
)
