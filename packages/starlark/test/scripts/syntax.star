# What the parser and the resolver refuse.
---
x = 1 + \
    2; y = (3,
  # a comment
        4)
if x: same([x, y], [3, (3, 4)])
größe = 1
same(größe, 1)
---
x = [1, 2 3] ### expected `,` or `]`, but found `3`
x = ["a" "b"] ### but found a string
x = "open ### this string is never closed
x = (1,  # top level ### this `(` is never closed
x = 1 < 2 < 3 ### cannot be chained
x = 0755 ### write octal as `0o755`
x = "\x4" ### too few hexadecimal digits
x = "\ud800" ### is not a character
x = “a” ### straight quotes
x = f"{1:d}" ### no format specifications
x = f"}" ### closes nothing
while True: pass ### `while` is a reserved word
1 = x ### cannot assign to this
a, b += 1 ### needs a single target
dict(a = 1, a = 2) ### given twice
dict(a = 1, 2) ### cannot follow a named one
dict(**{}, a = 1) ### no argument can follow
lambda a, a: 1 ### two parameters are named `a`
lambda a = 1, b: 1 ### needs a default
lambda *: 1 ### must follow a bare `*`
break ### only allowed in a loop
return  # top level ### only allowed in a function
for x in []:
    def f(): continue ### only allowed in a loop
if True:
        pass
    pass ### matches no enclosing block
x = 1
  y = 2 ### no block starts before it
---
x = ["a" "b"] ### put `,` or `+` between two strings
x = any(a for a in []) ### in square brackets
x = 2 ** 3 ### no power operator
