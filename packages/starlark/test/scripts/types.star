# Annotations, records and enums.
---
def f(a: int | None, b: list[str] = [], *rest: tuple[bool, ...], **others: dict[str, float]) -> (int, str):
    result: (int, str) = (1, "")
    return result
same(f(None, ["a"], True, x = 1.0), (1, ""))
same([isinstance(1, int), isinstance(True, int), isinstance([1, "a"], list[int]), isinstance({"a": [1]}, dict[str, list])], [True, False, False, True])
same([isinstance(len, typing.Callable), isinstance("", typing.Iterable), isinstance(1, typing.Any), isinstance(1, typing.Never)], [True, False, True, False])
same([isinstance(set([1]), set[int]), isinstance(int, type), isinstance(struct(), struct), isinstance(range(1), range)], [True, True, True, True])
same([str(str | None | list[int]), str(typing.Callable[[int], str]), eval_type(int | str).matches("")], ["None | list[int] | str", "typing.Callable[[int], str]", True])
same([type(x) for x in [None, "", 1 << 70, 1.0, (), len, f, struct()]], ["NoneType", "string", "int", "float", "tuple", "function", "function", "struct"])
---
def f(deps: list[str]): pass
f(["a", 1]) ### argument `deps` of `f` must be `list[str]`, but is `["a", 1]` of type `list`
def f() -> int: return ""
x: str = 1 ### `x` must be `str`
def f(x: int = ""): pass ### the default of `x` must be `int`
def f(x: "int"): pass ### without quotes
def f(t):
    x: t = 1 ### can only use globals
eval_type(int).check_matches("") ### must be `int`
dict[str] ### `dict[K, V]`
---
Server = record(host = str, port = field(int, 80))  # top level
Other = record(host = str, port = field(int, 80))
s = Server(host = "h")
same([s.port, str(s), dir(s), type(s), json.encode(s)], [80, 'record[Server](host="h", port=80)', ["host", "port"], "record", '{"host":"h","port":80}'])
same([s == Server(port = 80, host = "h"), s == Other(host = "h"), isinstance(s, Server | None), isinstance(s, Other)], [True, False, True, False])
Server(host = 1) ### field `host` of `Server` must be `str`
Server = record(host = str)  # top level
Server() ### `Server` is missing the argument `host`
record(a = int)(a = 1) ### has no name yet
field(int, "") ### the default must be `int`
---
Mode = enum("debug", "release")  # top level
m = Mode("release")
same([m.value, m.index, str(m), m == Mode.release, m == "release", Mode[0].value, len(Mode)], ["release", 1, 'Mode("release")', True, False, "debug", 2])
same([Mode.values(), [x.index for x in Mode], {m: 1}[Mode[1]], isinstance(m, Mode), json.encode(m)], [["debug", "release"], [0, 1], 1, True, '"release"'])
Mode("relaese") ### did you mean "release"?
enum("a", "a") ### twice
---
isinstance([], [str]) ### as `list[T]`
range(1 << 70) ### must be between
---
Mode = enum("debug", "release")  # top level
Other = enum("debug")  # top level
def name(mode: Mode | None, text: [str, bool] = ""): return {Mode("debug"): "d", Mode("release"): "r", None: "-"}[mode]
same([name(Mode[0]), name(Mode("release"), True), name(None), Mode("debug") == Other("debug")], ["d", "r", "-", False])
Mode, Other = enum("debug"), enum("debug")
def name(mode: Mode | None): pass
name(Other("debug")) ### argument `mode` of `name` must be `Mode | None`
def name(mode, text: [str, bool] = ""): pass
name(None, 1) ### argument `text` of `name` must be `bool | str`
Mode = enum("debug")
(lambda: {Mode("debug"): 1, Mode("debug"): 2})() ### appears twice
---
Named = record(value = str)  # top level
Mode = enum("debug")  # top level
def read(x): return x.value
same([read(x) for x in [Named(value = "a"), Mode[0], struct(other = 1, value = 2)] * 2], ["a", "debug", 2] * 2)
(lambda x: x.value)(None) ### has no attribute `value`
---
# A field is read by its position only where every assignment gives the same record type.
Ab = record(a = int, b = int)
Ba = record(b = int, a = int, inner = field(Ab, Ab(a = 5, b = 6)))
def make() -> Ba:
    return Ba(b = 4, a = 3)
def read(given: Ab, other: Ab | Ba, changed: Ab):
    seen = []
    local = given
    for _ in range(2):
        seen.append((given.a, other.a, changed.a, local.a, (lambda: changed.a)()))
        changed = make()
        local, _ = changed, None
    return seen + [make().inner.b, getattr(given, "b", 0), getattr(given, "c", 0)]
same(read(Ab(a = 1, b = 2), make(), Ab(a = 1, b = 2)), [(1, 3, 1, 1, 1), (1, 3, 3, 3, 3), 6, 2, 0])
def late(is_set):
    if is_set:
        made = make()
    return made.a
same(late(True), 3)
---
R = record(a = int) # top level
(lambda: R(a = 1).b)() ### has no attribute `b`
