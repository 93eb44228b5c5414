# Lists, tuples, dicts, sets, ranges, structs and the functions over them.
---
a = [1, 2]
alias = a
a += (3,)
a.extend(a)
a.insert(-1, 9)
a.remove(1)
same([a.pop(), a.pop(0), a.index(9), alias], [3, 2, 3, [3, 1, 2, 9]])
a[-1] += 1
same([a[::-2], a[10:], a[-10:1], a + [0], [0] * 2, 2 * (1,)], [[10, 1], [], [3], [3, 1, 2, 10, 0], [0, 0], (1, 1)])
same([[1, 2] < [1, 3], (1,) < (1, 0), [1] == (1,), 1.0 in [1]], [True, True, False, True])
a.clear()
a.append(a)
same(str(a), "[[...]]")
---
d = {"b": 1, (1, "x"): 2, 1: 3, None: None}
d[1.0] = 4
same(d, {"b": 1, (1, "x"): 2, 1: 4, None: None})
same([d.get(None, 1), d.get("z"), d.pop("z", 0), d.setdefault("b", 9), d[1, "x"], d.popitem()], [None, None, 0, 1, 2, ("b", 1)])
same([dict([("a", 1)], b = 2), {"a": 1} | {"a": 2, "c": 3}], [{"a": 1, "b": 2}, {"a": 2, "c": 3}])
same({"a": 1, "b": 2} == {"b": 2, "a": 1}, True)
first = {"k": 1}
second = dict(first)
alias = second
second |= {"j": 2}
second.update(i = 3)
same([first, alias.keys(), alias.values(), first.items()], [{"k": 1}, ["k", "j", "i"], [1, 2, 3], [("k", 1)]])
made = [{"a": 1} for _ in range(2)]
made[0].pop("a")
same(made, [{}, {"a": 1}])
---
s = set([3, 1, 3])
s.add(2)
s.discard(7)
s.remove(1)
s.update([5])
same([list(s), s.pop(), str(s)], [[3, 2, 5], 5, "set([3, 2])"])
same([s | set([1]), s & set([2]), s - set([2]), s ^ set([2, 4])], [set([3, 2, 1]), set([2]), set([3]), set([3, 4])])
same([s.union([1]), s.intersection([2]), s.difference([2]), s.symmetric_difference([2])], [set([3, 2, 1]), set([2]), set([3]), set([3])])
same([s.issubset([2, 3, 4]), s.issuperset([4]), s == set([2, 3])], [True, False, True])
---
same([list(range(5, 0, -2)), range(10)[2:8:3], len(range(1 << 40)), 4 in range(0, 9, 3), range(0) == range(2, 2)], [[5, 3, 1], range(2, 8, 3), 1 << 40, False, True])
same(sorted(["bb", "a", "cc"], key = len, reverse = True), ["bb", "cc", "a"])
same([min(3, 1, 2), max(["a", "ccc"], key = len), any([0, 1]), all([]), reversed((1, 2))], [1, "ccc", True, True, [2, 1]])
same([enumerate(["a"], 1), zip([1, 2], range(1 << 40)), zip()], [[(1, "a")], [(1, 0), (2, 1)], []])
same([map(str, [1]), filter(lambda x: x > 1, [1, 2]), filter(None, [0, None])], [["1"], [2], [0]])
s = struct(b = 1, a = [2])
same([s.b, dir(s), hasattr(s, "c"), getattr(s, "c", None), s == struct(a = [2], b = 1), str(s)], [1, ["a", "b"], False, None, True, "struct(b=1, a=[2])"])
same([x.a for x in [struct(a = 1), struct(z = 0, a = 2), namespace(a = 3)]], [1, 2, 3])
same({struct(a = 1, b = 2): 1}[struct(b = 2, a = 1)], 1)
same(prepr({"a": [1, 2], "b": [3]}), '{\n  "a": [\n    1,\n    2\n  ],\n  "b": [ 3 ]\n}')
---
{"name": 1}["nmae"] ### did you mean "name"?
{[]: 1} ### `list` is not hashable
{}.get((1, [])) ### `list` is not hashable
{"a": 1, "a": 2} ### appears twice
[1][1] ### out of range
[1]["a"] ### must be an `int`
[1][::0] ### cannot be zero
[1] + (2,) ### `+` is not defined for `list` and `tuple`
(1,)[0] = 2 ### cannot assign to an element
struct(a = 1).a = 2 ### cannot assign to the attribute `a`
a, b = [1, 2, 3] ### too many values to unpack
min([]) ### at least one value
len(1) ### has no length
set().remove(1) ### is not in the set
---
items = [1]
for x in items:
    items.append(x) ### while a loop iterates
d = {1: 2}
[d.pop(k) for k in d] ### while a loop iterates
items = [2, 1]
sorted(items, key = lambda x: items.pop()) ### while a loop iterates
---
def first(items):
    for x in items:
        return x
items = [1]
items.append(first(items))
same(items, [1, 1])
---
table = {"a": 1, "b": 2}
seen = []
for key, value in table.items():
    table[key + "'"] = table.pop("b", None)
    seen.append((key, value))
same(seen, [("a", 1), ("b", 2)])
same(table, {"a": 1, "a'": 2, "b'": None})
letters = ["x", "y"]
for index, letter in enumerate(letters):
    letters.insert(0, index)
same(letters, [1, 0, "x", "y"])
same([(i, k) for i, k in enumerate({"k": 0})], [(0, "k")])
same([a + b for a, b in struct(items = lambda: [(1, 2)]).items()], [3])
[a for a, b in enumerate(1)] ### must be `typing.Iterable`
[a for a, b in [].items()] ### has no attribute `items`
---
source = {"a": 1}
copy = {}
copy.update(source)
copy["b"] = 2
source["a"] = 3
source["c"] = 4
same((source, copy), ({"a": 3, "c": 4}, {"a": 1, "b": 2}))
---
n = 1
late = [[lambda: n + i for i in [10]] for _ in [0]]
early = [[n + i + j for j in [i]] for i in [10]]
n = 2
same((late[0][0](), early), (12, [[21]]))
---
for size in [5, 40]:
    pairs = [(i % 2, i) for i in range(size)]
    by_parity = [p for p in pairs if not p[0]], [p for p in pairs if p[0]]
    same(sorted(pairs, key = lambda p: p[0]), by_parity[0] + by_parity[1])
    same(sorted(pairs, key = lambda p: p[0], reverse = True), by_parity[1] + by_parity[0])
---
# A loop's keys are distinct, but the dict that takes them may change in other ways meanwhile.
source = {"a": 1, "b": 2, "c": 3}
def copied(meddle):
    kept = {}
    for key, value in source.items():
        kept[key] = value
        meddle(kept, key)
    return kept.items()
same(copied(lambda kept, key: None), [("a", 1), ("b", 2), ("c", 3)])
same(copied(lambda kept, key: kept.setdefault("c", 0)), [("a", 1), ("c", 3), ("b", 2)])
same(copied(lambda kept, key: key == "b" and kept.update(c = kept.pop("a"), b = kept.pop("b"))), [("c", 3), ("b", 2)])
same(copied(lambda kept, key: key == "a" and (kept.clear() or kept.update(b = 0))), [("b", 2), ("c", 3)])
copies = []
copied(lambda kept, key: copies.append(dict(kept)))
same([len(copy) for copy in copies], [1, 2, 3])
---
twice, renamed, repeated, pairs = {}, {}, {}, {}
for round in range(2):
    for key in {"a": 0, "b": 0}.keys():
        for value in [1, 2]:
            twice[key] = value + round
same(twice.items(), [("a", 3), ("b", 3)])
for key in set(["a", "b", "A"]):
    key = key.lower()
    renamed[key] = 0
same(len(renamed), 2)
for key in ["a", "b", "a"]:
    repeated[key] = 0
same(len(repeated), 2)
for key, key in {"a": 1, "b": 2, "c": 1}.items():
    pairs[key] = 0
same(len(pairs), 2)
same(len({key: 0 for key, _ in struct(items = lambda: [(1, 0), (2, 0), (1, 0)]).items()}), 2)
same(len({key: 0 for key, _ in {(1, 0): 0, (2, 0): 0, (1, 1): 0}}), 2)
large = {key: 0 for key in set(range(100))}
same((len(large), 99 in large, 100 in large), (100, True, False))
for key in large.keys():
    large.pop(key)
same(large, {})
---
table = {}
for key in {"a": 1}:
    table[key] = 1
    for _ in table:
        table[key] = 2 ### while a loop iterates over it
---
same(([1, 2, 3][-9:9], [1, 2, 3][2:1], "abc"[-2:], "abc"[:-9], "a😀c"[1:], "abc"[::-2]), ([1, 2, 3], [], "bc", "", "😀c", "ca"))
[].extend(1) ### argument `items` of `extend`
