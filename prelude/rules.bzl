# Buck2's load path for single rules: `load("@prelude//:rules.bzl", "genrule")`.

load("//:prelude.bzl", "native")

load_symbols({name: getattr(native, name) for name in dir(native) if not hasattr(__buck2_builtins__, name)})
