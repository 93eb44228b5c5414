# Loads, and what is frozen. The loaded module is in scripts.test.js.
---
load("lib", "numbers", renamed = "table")
copy = list(numbers)
copy.append(3)
same([copy, renamed["k"].items], [[1, [2], 3], []])
---
load("lib", "numbers")
numbers[1].append(3) ### cannot change a frozen list
load("lib", "table")
table["k"].items.append(3) ### cannot change a frozen list
load("lib", "table")
table |= {} ### cannot change a frozen dict
load("lib", "unique")
unique.add(2) ### cannot change a frozen set
load("lib", "record_it")
record_it(1) ### cannot change a frozen list
load("lib", "default")
default() ### cannot change a frozen list
load("lib", "appender")
appender(1) ### cannot change a frozen list
load("lib", "_private") ### private to its file
load("lib", "nubmers") ### `lib` does not export `nubmers`; did you mean `numbers`?
load("lib") ### at least one name
def f():
    load("lib", "numbers") ### only allowed at the top level
