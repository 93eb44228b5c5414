# Strings, formatting, bytes, JSON and regular expressions.
---
s = "a😀é世b"
same([len(s), s[1], s[-1], s[1:3], s[::-1], s.find("世"), s.rfind("b", 2), s.index("é", -4)], [5, "😀", "b", "😀é", "b世é😀a", 3, 4, 2])
same(["😀a"[0], "a😀"[-1], "😀x😀".strip("😀"), "😀".replace("", "-")], ["😀", "😀", "x", "-😀-"])
same([list("a😀".elems()), list("a😀".codepoints()), ord("😀"), chr(0x4E16)], [["a", "😀"], [97, 128512], 128512, "世"])
same(sorted(["😀", "\uffff", "a"]), ["a", "\uffff", "😀"])
same(repr("\x00\"é世😀\n"), '"\\x00\\"\\xe9世\\U0001f600\\n"')
same(["\101\x41\u0041", r"\n\"", "\q"], ["AAA", '\\n"', "\\q"])
same([" a  b ".split(), "a,b,,c".split(",", 2), "a b c".rsplit(None, 1), "aaa".rsplit("aa")], [["a", "b"], ["a", "b", ",c"], ["a b", "c"], ["a", ""]])
same(["a:b:c".partition(":"), "a:b:c".rpartition(":"), "a".rpartition(":")], [("a", ":", "b:c"), ("a:b", ":", "c"), ("", "", "a")])
same(["a\r\nb\n".splitlines(), "a\r\nb".splitlines(True)], [["a", "b"], ["a\r\n", "b"]])
same(["hELLO wOrld".title(), "hELLO".capitalize(), "aB".upper(), "aB".lower()], ["Hello World", "Hello", "AB", "ab"])
same(["A b".istitle(), "a1".isalnum(), "".isdigit(), "é".isalpha(), " \t".isspace(), "A1".isupper(), "a1".islower()], [False, True, False, True, True, True, True])
same(["abc".startswith(("x", "a")), "abc".endswith("b", 0, 2), "aaaa".count("aa"), "b" in "abc"], [True, True, 2, True])
same(["aXbX".replace("X", "$&", 1), "lib.a".removeprefix("lib").removesuffix(".a"), "-".join(("a", "b")), "ab" * 2], ["a$&bX", "", "a-b", "abab"])
same([" a ".lstrip(), " a ".rstrip(), hash("abc")], ["a ", " a", 96354])
---
x, pair = "a", (1, 2)
same("%s %r %d%% %x %X %o" % (x, x, 1.9, 255, 255, 8), 'a "a" 1% ff FF 10')
same("%e %f %g" % (1.5, 1.5, 1e20), "1.500000e+00 1.500000 1e+20")
same(["%s" % [1], "%s" % (pair,), "%s-%d" % pair, "%d" % pair[:1]], ["[1]", "(1, 2)", "1-2", "1"])
same(["{} {!r}".format(x, x), "{1}{0}{0}".format(1, 2), "{{{n}}}".format(n = None)], ['a "a"', "211", "{None}"])
same(f"{x}{x!r} {{}} {pair[0] + 1} {"-".join([x, x])} {f'{x}'}", 'a"a" {} 2 a-a a')
items = []
same("{} {}".format(items, items.append(1)), "[1] None")
---
pair = (1, 2)
"%s" % pair ### too many arguments
"%s %s" % 1 ### not enough arguments
"%d" % "a" ### `%d` needs a number
"%5d" % 1 ### `%5` is not a conversion
"{} {}".format(1) ### needs the argument `1`
"{0}{}".format(1) ### cannot mix
"{".format() ### unmatched `{`
",".join([1]) ### `join` needs strings, but got `1` of type `int`
"abc"[3] ### index `3` is out of range for a string of length 3
"abc".index("x") ### "x" is not found
[c for c in "abc"] ### use `.elems()`
"a".startwith("a") ### did you mean `startswith`?
"a".split(1) ### argument `separator` of `split` must be `None | str`
chr(0xD800) ### not a Unicode code point
---
same([b"a\xff"[1], len(bytes("é")), b"abc"[1:] + b"d" * 2, str(b"\xc3\xa9"), 97 in b"a"], [255, 2, b"bcdd", "é", True])
same([bytes([104, 105]), list(b"ab".elems()), repr(b"\n\xff"), b"a" == "a"], [b"hi", [b"a", b"b"], 'b"\\n\\xff"', False])
bytes([256]) ### range 0 to 255
---
same(json.encode({"b": [1, 2.0, None, True], 1: ("é\n",), "s": struct(x = 1 << 70)}), '{"b":[1,2.0,null,true],"1":["é\\n"],"s":{"x":1180591620717411303424}}')
same(json.decode(' {"2": [1, 1.0, 1e2, -0], "1": "\\u00e9", "big": 12345678901234567890} '), {"2": [1, 1.0, 100.0, 0], "1": "é", "big": 12345678901234567890})
json.decode('{"a":\n [1,]}') ### invalid JSON at line 2, column 5
json.encode(len) ### `function` cannot be written as JSON
json.encode({(1,): 2}) ### cannot be a key
---
same([regex("^a.c$").match("a😀c"), regex("(?i)b").any_match(["a", "B"]), regex("a").all_match(["a", "b"])], [True, True, False])
same(regex("(?P<word>[a-z]+)-(\\d)").replace_all("ab-1 c-2", "$2${word}$$"), "1ab$ 2c$")
same(regex("a*").replace_all("baac", "-"), "-b-c-")
same([regex_match("^(?!lib\\-)", "lib-a"), regex("(a)\\1", fancy = True).replace_all("aab", "$1")], [False, "ab"])
same(regex("(a+)+$").match("a" * 100 + "b"), False)
regex("(?!a)") ### need `fancy = True`
regex("(") ### is not a regular expression
