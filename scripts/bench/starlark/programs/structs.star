# Rules that read their dependencies' providers and make their own, all as structs.

TOOLCHAIN = struct(
    compiler = struct(path = "clang++", flags = ["-fPIC"], supports_modules = False),
    linker = struct(path = "lld", flags = ["--gc-sections"], archive_extension = ".a"),
)

def artifact(owner, name):
    return struct(owner = owner, short_path = name, is_source = False)

def compile_action(ctx, src, include_dirs):
    compiler = ctx.toolchain.compiler
    output = artifact(ctx.label, src.short_path + ".o")
    return struct(
        category = "compile",
        arguments = [compiler.path, compiler.flags, include_dirs, "-c", src, "-o", output],
        output = output,
        uses_modules = compiler.supports_modules and ctx.attrs.modular,
    )

def library_impl(ctx):
    include_dirs = [ctx.label.package]
    depth = 0
    for dep in ctx.attrs.deps:
        include_dirs.append(dep.preprocessor.include_dir)
        depth = max(depth, dep.link.depth + 1)
    actions = [compile_action(ctx, src, include_dirs) for src in ctx.attrs.srcs]
    archive = artifact(ctx.label, "lib" + ctx.label.name + ctx.toolchain.linker.archive_extension)
    return struct(
        default = struct(output = archive, objects = [action.output for action in actions]),
        preprocessor = struct(include_dir = ctx.label.package, defines = getattr(ctx.attrs, "defines", [])),
        link = struct(archive = archive, depth = depth, whole = hasattr(ctx.attrs, "link_whole")),
    )

def context(package, name, deps):
    label = struct(cell = "root", package = package, name = name)
    srcs = [struct(owner = None, short_path = src, is_source = True) for src in ["a.cpp", "b.cpp", "c.cpp"]]
    if len(deps) == 2:
        attrs = struct(srcs = srcs, deps = deps, modular = True, defines = ["NDEBUG"], link_whole = True)
    else:
        attrs = struct(srcs = srcs, deps = deps, modular = False)
    return struct(label = label, attrs = attrs, toolchain = TOOLCHAIN)

def main(size):
    total = 0
    built = []
    for number in range(size):
        package = "p" + str(number)
        built = []
        for name in ["base", "util", "net", "db", "api", "app"]:
            info = library_impl(context(package, name, built[-3:]))
            built.append(info)
            total += info.link.depth + len(info.default.objects) + len(info.preprocessor.defines)
            if info.link.whole and info.default.output.owner == info.link.archive.owner:
                total += 1
    return [total, built[-1]]
