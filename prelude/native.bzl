# Buck2's load path for `native`.

load("//:prelude.bzl", _native = "native")

native = _native
