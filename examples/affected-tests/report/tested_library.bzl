def tested_library(name, deps):
    native.python_library(name = name, srcs = [name + ".py"], deps = deps)
    native.python_test(name = "test", srcs = [name + "_test.py"], deps = [":" + name])
