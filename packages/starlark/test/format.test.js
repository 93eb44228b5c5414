// The formatter's layout, and seeded properties: the code and its comments are kept, and a second pass changes nothing.

import assert from "node:assert/strict";
import { test } from "node:test";
import fc from "fast-check";
import { formatText } from "../src/format/format.ts";
import { StarlarkError, sameCode } from "../src/index.ts";

const format = (text) => formatText("test.bzl", text);

/** What is written, and what it becomes. */
const LAYOUTS = {
  spaces: ["x=f(a,b=-1,*c,**d)[1:2]  ;y=not(a)in{1:2}", "x = f(a, b = -1, *c, **d)[1:2]\ny = not (a) in {1: 2}"],
  quotes: [`x = ['a', 'a"b', 'it\\'s', r'\\d', f'{a}', b'c']`, `x = ["a", 'a"b', "it's", r"\\d", f"{a}", b"c"]`],
  "a list that is broken anywhere": ["x = [1,\n 2]", "x = [\n    1,\n    2,\n]"],
  "a list inside a call that is not broken": ["f([\n1],)", "f([\n    1,\n])"],
  "commas that make tuples": ["x = (1,), a[1,], (\n1\n), (1,2,)", "x = (1,), a[1,], (\n    1\n), (1, 2)"],
  "unpacked arguments": ["f(a,\n**b,)", "f(\n    a,\n    **b\n)"],
  parameters: [
    "def f(\n  a:int=1,*,b,\n)->str: pass",
    "def f(\n        a: int = 1,\n        *,\n        b) -> str:\n    pass",
  ],
  operators: ["x = (a\n  and b +\n c)", "x = (a and\n     b +\n     c)"],
  backslashes: ["x = a + \\\n b", "x = a + \\\n    b"],
  chains: ["x = (a\n.b()\n.c())", "x = (a\n    .b()\n    .c())"],
  comprehensions: ["x = [a for a,b in c\n if d]", "x = [\n    a\n    for a, b in c\n    if d\n]"],
  lambdas: ["f(lambda a,b=1:a,\nc)", "f(\n    lambda a, b = 1: a,\n    c,\n)"],
  loads: [
    'load(":b.bzl","b")\n\nload(":a.bzl","z","a")\nx = 1',
    'load(":b.bzl", "b")\nload(":a.bzl", "z", "a")\n\nx = 1',
  ],
  "blank lines": [
    "\n\na()\n\n\nb()\ndef f():\n\n\tpass\nc()\n# d\nd()\n\n",
    "a()\n\nb()\n\ndef f():\n    pass\n\nc()\n\n# d\nd()",
  ],
  "comments in brackets": [
    "x = [ # a\n1 # b\n,\n\n# c\n2\n# d\n] # e",
    "x = [\n    # a\n    1,  # b\n\n    # c\n    2,\n    # d\n]  # e",
  ],
  "comments after blocks": ["if a:\n  b\n  # c\n# d\nelse: # e\n  f", "if a:\n    b\n    # c\n# d\nelse:  # e\n    f"],
  "a mark and carriage returns": ['\ufeffé="""a\r\n b"""\r\n', 'é = """a\n b"""'],
};

for (const [name, [written, expected]] of Object.entries(LAYOUTS)) {
  test(`layout of ${name}`, () => {
    assert.equal(format(written), `${expected}\n`);
    assert.equal(format(expected), `${expected}\n`);
  });
}

const EXPRESSIONS = `A + B; A * - B; ( A not in B ); A and B; ( not A ) ; ( not A or B ); ( A if B else x ); ( A ); ( A , ); ( A , B ); [ A , B , ]; [ ]; f ( ); { A : B }; f ( A , k = B ); f ( * A , ** B , ); x [ A ]; x [ A , B ]; x [ A : B ]; x [ : : A ]; ( A ) . y . z ( B ); 1 . y; [ A for x , y in B if x ]; { x : A for x in B }; [ lambda x , y = A : B , lambda : x ]`;
const STATEMENTS = [
  "x = A",
  "x , y = A , B",
  "x += A ; B",
  "x : int = A",
  'load ( "m" , "a" , b = "c" )',
  "if A : B",
  "if A : \n  B \n elif x : \n  pass \n else : \n  for x , in A : B",
  "def g ( a , / , b : int = A , * , c , ** d ) -> str : \n  return B",
  "def h ( ) : \n  def i ( * a ) : pass \n  x",
];
const fill = (forms, part) =>
  fc
    .tuple(fc.constantFrom(...forms), part, part)
    .map(([form, a, b]) => form.replace(/[AB]/g, (m) => (m === "A" ? a : b)));
const { expression } = fc.letrec((tie) => ({
  expression: fc.oneof(
    { maxDepth: 3 },
    fc.constantFrom("x", "1", "'s'", "'\\''", "f'{x!r}'", '"""\n"""'),
    fill(EXPRESSIONS.split("; "), tie("expression")),
    fill(EXPRESSIONS.split("; "), tie("expression")),
  ),
}));

/** Joins the words of `lines` with whatever may stand between them. Each `#` gets a number. */
function scatter(lines, choices) {
  let [depth, comments, at] = [0, 0, 0];
  const pick = (options) => options[choices[at++ % choices.length] % options.length];
  const gap = () =>
    pick(depth > 0 ? [" ", " ", " ", " ", "\n", " #\n", "\n#\n", "\n\n#\n\n"] : [" ", " ", " ", " \\\n"]);
  const spread = lines.map((line) => {
    const words = line.trim().split(/ +/);
    const text = words.reduce((before, word, index) => {
      depth += /^[([{]$/.test(words[index - 1]) - /^[)\]}]$/.test(words[index - 1]);
      return before + gap() + word;
    });
    depth = 0;
    return /^ */.exec(line)[0] + text + pick(["\n", "\n", " #\n", "\n\n", "\n#\n", "\n #\n\n#\n"]);
  });
  return spread.join("").replaceAll("#", () => `# ${comments++}`);
}

test("formatting keeps the code and the comments, and a second pass changes nothing", () => {
  const statements = fc.array(fill(STATEMENTS, expression), { minLength: 1, maxLength: 3 });
  const choices = fc.array(fc.nat(23), { minLength: 7, maxLength: 40 });
  const property = fc.property(statements, choices, (parts, picks) => {
    const text = scatter(parts.join(" \n ").split(" \n "), picks);
    const formatted = format(text);
    assert.ok(sameCode(text, formatted));
    assert.deepEqual(formatted.match(/#.*/g), text.match(/#.*/g));
    assert.equal(format(formatted), formatted);
  });
  fc.assert(property, { seed: 1, numRuns: 200 });
});

test("any text is formatted or gets a diagnostic about its syntax", () => {
  const words = `def f ( ) [ ] { } : , . = += * ** - if else for in not lambda x x 1 "s" ' f"{ }" \\ # ; ... é`;
  const word = fc.constantFrom(...words.split(" "), "\n", "\n  ", "\n\t", " ", "\f");
  const property = fc.property(fc.array(word, { maxLength: 8 }), fc.constantFrom("", " "), (parts, gap) => {
    const text = parts.join(gap);
    if (sameCode(text, text) && !/[=]|def/.test(text)) assert.equal(format(format(text)), format(text));
    try {
      format(text);
    } catch (error) {
      assert.ok(error instanceof StarlarkError && !error.message.includes("meaning"), error);
    }
  });
  fc.assert(property, { seed: 1, numRuns: 1000 });
});

test("a chain past the limit is refused", () => {
  assert.throws(() => format(`x = ${"a+".repeat(20_000)}a`), /operations are chained/);
});
