# Calls, scopes and control flow.
---
def f(a, /, b, c = 3, *rest, d, e = 5, **others):
    return [a, b, c, rest, d, e, others]
same(f(1, 2, d = 4), [1, 2, 3, (), 4, 5, {}])
same(f(1, 2, 0, 9, z = 1, d = None, a = 2), [1, 2, 0, (9,), None, 5, {"z": 1, "a": 2}])
same(f(d = 4, *[1], **{"b": 2, "x-y": 0}), [1, 2, 3, (), 4, 5, {"x-y": 0}])
same(partial(f, 1, d = 4)(2, e = 6), [1, 2, 3, (), 4, 6, {}])
same(struct(call = f).call(1, 2, d = 4)[4], 4)
def steal(**kwargs):
    kwargs["added"] = kwargs.pop("a")
    return kwargs
given = {"a": 1}
same([steal(**given), given], [{"added": 1}, {"a": 1}])
same([steal(a = n) for n in [1, 2]], [{"added": 1}, {"added": 2}])
---
def counter():
    calls = []
    def bump():
        calls.append(step)
        return len(calls)
    step = 1
    return bump
one, two = counter(), counter()
same([one(), one(), two()], [1, 2, 1])
---
x = [1, 2]
same([x for x in x], [1, 2])
same([(a, b) for a in x if a > 1 for b in range(a)], [(2, 0), (2, 1)])
same({k: v for k, (v, _) in [("a", (1, 0))]}, {"a": 1})
same([f() for f in [lambda: n for n in x]], [2, 2])
same([0 or "a", 1 and [], None or 0 or (), (1 and 0) or (2 and 3), not [], 1 if "" else 2], ["a", [], (), 3, True, 2])
[a, (b, c)] = 1, [2, 3]
x[1], x[0] = x
same([a, b, c, x], [1, 2, 3, [2, 1]])
seen = []
for n in range(1 << 40):
    if n == 1:
        continue
    elif n > 2:
        break
    else:
        seen.append(n)
same([seen, n], [[0, 2], 3])
---
order = []
def note(x):
    order.append(x)
    return x
d = {1: 0}
d[note(1)] += note(2)
d[note(4)] = note(3)
note("{}").format(note(5), x = note(6))
same(order, [1, 2, 3, 4, "{}", 5, 6])
---
def current():
    return setting
setting = 1
same(current(), 1)
setting = 2
same(current(), 2)
---
def size(x):
    return len(x)
def len(x):
    return "shadowed"
same(size([]), "shadowed")
---
def where():
    return [call_stack_frame(1).func_name, call_stack_frame(1).module_path, call_stack_frame(2), "in where" in call_stack()]
same(where(), ["where", "functions.star", None, True])
---
def f(name, *, deps): pass
f("a", dep = []) ### `f` has no parameter `dep`; did you mean `deps`?
def f(name, *, deps): pass
f("a", []) ### takes at most 1 positional argument, but got 2
def f(name, deps): pass
f() ### missing the arguments `name`, `deps`
def f(name): pass
f(1, name = 2) ### two values for `name`
dict(a = 1, **{"a": 2}) ### `a` is given twice
dict(**{1: 2}) ### must be strings
len(x = []) ### by position
None() ### cannot call `None`
fail("bad", 1, ["x"]) ### fail: bad 1 ["x"]
def f(flag):
    if flag:
        x = 1
    return (lambda: x)()
def g():
    print(y); y = 1
[f(True), (lambda: [z for _ in [1] for z in z])()] ### `z` is used before it is assigned
print(late); late = 1 ### `late` is used before it is assigned
def never_called(target):
    return tagret ### `tagret` is not defined; did you mean `target`?
def forever(n): return forever(n + 1)
(lambda f: f(f))(lambda f: f(f)) ### calls are nested more than 500 deep
---
def first(a = 0, *, b = 0, **rest):
    rest["added"] = True
    return a, b, rest
def second(b = 0, a = 0, c = 0):
    return a, b, c
def forward(callee, args, kwargs):
    return callee(*args, **kwargs)
for _ in range(3):
    same(forward(first, [], {"a": 1, "c": 3}), (1, 0, {"c": 3, "added": True}))
    same(forward(first, [], {"c": 1, "a": 3}), (3, 0, {"c": 1, "added": True}))
    same(forward(second, [], {"a": 1, "c": 3}), (1, 0, 3))
    same(forward(second, [2], {"a": 1, "c": 3}), (1, 2, 3))
changing = {"a": 1}
changing["b"] = 2
forward(second, [], changing)
changing.pop("b")
changing["c"] = 3
same(forward(second, [], changing), (1, 0, 3))
---
def call_each(receivers):
    return [receiver.index("b") for receiver in receivers]
same(call_each(["ab", ["b"], struct(index = lambda x: x), "b", struct(index = len)]), [1, 0, "b", 0, 1])
---
def f(x = f): pass ### `f` is used before it is assigned
def f() -> f: pass ### `f` is used before it is assigned
---
# A function that only returns data gives the same before and after it has been called often enough to be compiled.
KEY = "k"
def describe(a, b = [1], *rest, c = None, **more):
    """Documentation."""
    return {KEY: a if c else b, "all": [rest, more] + b, "fresh": []}
for _ in range(2):
    same(describe(0, c = True), {"k": 0, "all": [(), {}, 1], "fresh": []})
same(describe(0, c = True), {"k": 0, "all": [(), {}, 1], "fresh": []})
describe(0)["fresh"].append(1)
same(describe(0, [2], 3, d = 4), {"k": [2], "all": [(3,), {"d": 4}, 2], "fresh": []})
def current(): return KEY
KEY = "reassigned"
same(current(), "reassigned")
def twice(a, b): return {a: 1, b: 2}
same(twice(1, 2), {1: 1, 2: 2})
def count(items): return 1 + count(items[0]) if items else 0
nested = []
for _ in range(300): nested = [nested]
same(count(nested), 300)
twice(1) ### `twice` is missing the argument `b`
{"a" + "b": 1, "ab": 2} ### the key `"ab"` appears twice in this dict
---
def gather(first, second = 2, *rest, third = 3, **more): return [first, second, rest, third, more]
def often(callee, args, kwargs): return [callee(0, fourth = 4, *args, **kwargs) for _ in range(400)]
for args, kwargs in [([], {}), ([1, 2], {"third": 5, "a,b": 6}), ([], {"second": 7}), (range(200), {})]:
    same(often(gather, args, kwargs), [gather(0, fourth = 4, *args, **kwargs)] * 400)
same(often("{}{fourth}{x}".format, [], {"x": 1}), ["041"] * 400)
same([dict(a = n, **{"b": n}) for n in range(400)][-1], {"a": 399, "b": 399})
["-".join(*[["a", "b"] if n < 399 else 1]) for n in range(400)] ### argument `parts` of `join`
---
# Arguments are evaluated as they are written, whatever the order of the parameters.
log = []
def note(value):
    log.append(value)
    return value
def takes(a, b = "b", *rest, c = "c", d = "d", **more):
    return (a, b, rest, c, d, more)
def calls(x):
    same(takes(d = note(1), a = note(2)), (2, "b", (), "c", 1, {}))
    same(takes(note(3), z = note(4), c = note(5)), (3, "b", (), 5, "d", {"z": 4}))
    same(takes(note(6), 0, note(7), y = x, c = note(8)), (6, 0, (7,), 8, "d", {"y": x}))
    if x:
        takes()
calls(0)
same(log, [1, 2, 3, 4, 5, 6, 7, 8])
---
def key(value):
    return [
        value,
    ][0]
sorted([1, "a"], key = key) ### cannot order
