# Runs a Starlark file with starlark-rust, and prints its `RESULT` and the seconds that parsing, compiling and running took.

import json
import sys
import time

import starlark

EXTENSIONS = ["StructType", "RecordType", "EnumType", "Json", "Typing"]

with open(sys.argv[1], encoding="utf-8") as file:
    text = file.read()
library = starlark.Globals.extended_by([getattr(starlark.LibraryExtension, name) for name in EXTENSIONS])
dialect = starlark.Dialect.extended()
dialect.enable_types = starlark.DialectTypes.ENABLE
module = starlark.Module()

start = time.perf_counter()
starlark.eval(module, starlark.parse(sys.argv[1], text, dialect), library)
seconds = time.perf_counter() - start
print(json.dumps({"seconds": seconds, "result": module["RESULT"]}))
