// `bk lsp`, through the protocol. All cases share one server.

import assert from "node:assert/strict";
import { test } from "node:test";
import fc from "fast-check";
import { createProject } from "../support/project.js";
import { FILES, LOAD, openEditor } from "./fixture.js";

const project = createProject(FILES);
const editor = await openEditor(project);
const { at, ask, check, client } = editor;

test("sound files have no diagnostics", async () => {
  for (const file of ["lib/BUCK", "app/BUCK", "other/BUCK", "rules/defs.bzl"])
    assert.deepEqual(await check(file, project.read(file)), []);
});

test("all mistakes of an unsaved file are shown, each in the words of a build", async () => {
  const mistakes = [
    ['thing(name = "a", dpes = [])', "dpes"],
    ['thing(name = "b", srcs = 3)', "3"],
    ['thing(name = "c", deps = ["//lib:lbi"])', "//lib:lbi"],
    ['thing(name = "d", deps = ["//lib:private"])', "//lib:private"],
    ['thing(name = "e", deps = ["//lbi:lib"])', "//lbi:lib"],
    ['thnig(name = "f")', "thnig"],
    ['pair(name = "g", mode = "fats")', '"fats"'],
    ['thing(name = "h" deps = [])', "deps"],
  ];
  const all = await check(
    "new/BUCK",
    `${LOAD + mistakes.map(([line]) => line).join("\n")}\nthing(name = "i", deps = [":a", ":f", ":g_test", ":h"])\n`,
  );
  assert.equal(all.length, mistakes.length, all.join("\n"));
  assert.match((await project.fails("targets", "//new:")).stderr, /there is no directory `new`/);
  project.write(Object.fromEntries(mistakes.map(([line], index) => [`built/${index}/BUCK`, LOAD + line])));
  const { stderr } = await project.fails("build", "//built/...", "--keep-going");
  project.remove("built");
  const built = stderr.replaceAll(/built\/\d/g, "new");
  for (const [, marked] of mistakes) {
    const found = all.find((each) => each.startsWith(`${marked}: `));
    assert.ok(found, `${marked} in ${all.join("\n")}`);
    for (const line of found.slice(marked.length + 2).split("\n"))
      assert.ok(built.includes(` ${line}\n`), `${line} in ${built}`);
  }
  await project.bk("kill");
  assert.deepEqual(await check("new/BUCK", 'load("//rules:defs.bzl", "thing")\nthing(name = "a")\n'), []);
});

test("a module is checked in functions that never ran, and a PACKAGE file too", async () => {
  const found = await check(
    "rules/more.bzl",
    'load(":defs.bzl", "pair", "thing")\ndef f():\n    thing(name = nmae, dpes = [])\n    pair()\n',
  );
  assert.deepEqual(found.map((each) => each.split("\n")[0]).sort(), [
    "dpes: the rule `thing` has no attribute `dpes`",
    "nmae: `nmae` is not defined",
    "pair: `pair` is missing the argument `name`",
  ]);
  const guarded = `${LOAD}def f():\n    return hasattr(tools, "x") and tools.x, pair, thing\n`;
  assert.deepEqual(await check("rules/more.bzl", guarded), []);
  assert.deepEqual(await check("app/PACKAGE", "package(visibilty = [])\nzzz()\n"), [
    "zzz: `zzz` is not defined",
    "visibilty: `package` has no parameter `visibilty`\ndid you mean `visibility`?",
  ]);
});

test("each bad item of a list is shown, and the others are still checked", async () => {
  const found = await check("app/BUCK", `${LOAD}thing(name = "a", srcs = ["x.h", "//lib:nope", "main.c", "y.h"])`);
  assert.deepEqual(
    found.map((each) => each.split(": ")[0]).filter((each) => !/pair|tools/.test(each)),
    ['"x.h"', '"y.h"', "//lib:nope"],
  );
});

test("a build file follows the unsaved text of its module, and the disk", async () => {
  assert.deepEqual(await check("app/BUCK", FILES["app/BUCK"]), []);
  await editor.type("rules/defs.bzl", FILES["rules/defs.bzl"].replace('"cmd"', '"command"'));
  assert.match(
    (await check("app/BUCK", undefined, (found) => found.length > 0))[0],
    /^cmd: the rule `thing` has no attribute `cmd`/,
  );
  await editor.type("rules/defs.bzl", "def f(:\n");
  const [broken] = await check("app/BUCK", undefined, ([first]) => first?.message.startsWith("expected"));
  assert.match(broken, /^"\/\/rules:defs.bzl": expected a name.*\nin rules\/defs.bzl:1/);
  await client.closeAll();

  assert.equal((await check("app/BUCK", `${FILES["app/BUCK"]}make(name = "b", srcs = ["late.c"])\n`)).length, 1);
  project.write({ "app/late.c": "" });
  await check("app/BUCK", undefined, (found) => found.length === 0);
});

test("remedies are quick fixes", async () => {
  const fix = async (marked, file = "app/BUCK") => {
    const position = await editor.type(file, marked);
    const [action] = await client.request("codeAction", file, {
      range: { start: position, end: position },
      context: { diagnostics: [] },
    });
    return action && editor.apply(action.edit);
  };
  const cases = [
    ['thing(name = "a", |dpes = [])', "dpes", "deps"],
    ['|thnig(name = "a")', "thnig", "thing"],
    ['|tools.piar(name = "a")', "piar", "pair"],
    ['pair(name = "a", |srcs = ["mian.c"])', "mian", "main"],
    ['thing(name = "a", |mode = "fats")', "fats", "fast"],
    ['thing(name = "a", |cmd = "cat $(location //lib:lbi[x])")', ":lbi", ":lib"],
    ['thing(name = "a", |deps = ["//lbi:lib"])', "lbi", "lib"],
    ['thing(name = "a", |notes = ["a" "b"])', '"a" "b"', '"a", "b"'],
    ['|load("//rules:dfes.bzl", "Info")', "dfes", "defs"],
    ['|load("//rules:defs.bzl", "Ifno")', "Ifno", "Info"],
    ['|load("@rooot//rules:defs.bzl", "Info")', "rooot", "root"],
    ['thing(name = "a", |deps = ["ohter//:far"])', "ohter", "other"],
    ['thing(name = "a", |proc_macro_deps = [])', "proc_macro_", ""],
    ['thing(name = "a", |srcs = "main.c")', '"main.c"', '["main.c"]'],
    ['thing(name = "a", |srcs = ["*.c"])', '["*.c"]', 'glob(["*.c"])'],
    ['thing(name = "a", |srcs = ["*.h", "main.c"])', '["*.h", "main.c"]', '["main.c"] + glob(["*.h"])'],
    ['thing(name = "a", |deps = select({"//conditions:default": []}))', "//conditions:default", "DEFAULT"],
    ['thing(\n    name = "a#"  # it\'s "b"\n    |deps = [],\n)', '"a#"', '"a#",'],
    ['thing(name = "a", |notes = ["b")', '"b"', '"b"]'],
    ['thing(name = "a"\n|thing(name = "b")', '"a"', '"a")'],
    ["thing(name = |“a”)", "“a”", '"a"'],
    ["x = 1 |is not None", "is not", "!="],
    ["|def f(x)\n    return x\n", "(x)", "(x):", "a.bzl"],
    ["def f():\n    |y = 1\n", "y =", "_y =", "a.bzl"],
    ["def f():\n    |tools.piar()\n", "piar", "pair", "a.bzl"],
    ["def f():\n    |attr.string()\n", "attr", "attrs", "a.bzl"],
  ];
  for (const [marked, wrong, right, file = "app/BUCK"] of cases)
    assert.deepEqual(
      await fix(LOAD + marked, file),
      { [file]: LOAD + marked.replace("|", "").replace(wrong, right) },
      marked,
    );
  assert.equal(await fix(`${LOAD}thing(name = "a", deps = [], |dpes = [])`), undefined);
  await editor.type("new/BUCK", `${LOAD}thing(\r\n\tname = "n"  # last\r\n)\r\n`);
  assert.match(
    (await fix(`${LOAD}thing(name = "a", deps = ["|//new:n"])`))["new/BUCK"],
    /\tname = "n", {2}# last\r?\n\tvisibility = \["\/\/app:a"\],\r\n\)/,
  );
  assert.deepEqual(await fix(`${LOAD}thing(name = "a", deps = ["|//lib:private"])`), {
    "lib/BUCK": FILES["lib/BUCK"].replace('notes = [":lib"],\n', '$&    visibility = ["//app:a"],\n'),
  });
  assert.deepEqual(await fix(`${LOAD}thing(name = "a", deps = ["|//lib:both"])`), {
    "lib/BUCK": FILES["lib/BUCK"].replace('"//app:app"', '$&, "//app:a"'),
  });
});

test("a keyword in lower case is not taken for a target's name", async () => {
  project.write({ "plain/.buckroot": "", "plain/.buckconfig": "[cells]\nroot = .\n" });
  assert.match((await check("plain/PACKAGE", 'package(visibility = ["public"])')).join(), /did you mean `PUBLIC`/);
});

test("definitions", async () => {
  const cases = [
    [at("app/BUCK", '"//l|ib"'), "lib/BUCK:3:lib"],
    [at("app/BUCK", "//lib:both_t|est"), "lib/BUCK:9:both"],
    [at("app/BUCK", "location //lib:l|ib"), "lib/BUCK:3:lib"],
    [at("app/BUCK", "de|fs.bzl"), "rules/defs.bzl:1:"],
    [at("app/BUCK", "ma|ke("), "rules/defs.bzl:6:thing"],
    [at("app/BUCK", "de|ps"), "rules/defs.bzl:8:deps"],
    [at("lib/BUCK", '"pa|ir"'), "rules/defs.bzl:14:pair"],
    [["app/BUCK", `${LOAD}pair(mo|de = "fast")`], "rules/defs.bzl:9:mode"],
    [
      ["a.bzl", 'A = {"size": attrs.int()}\ndef f(ctx):\n    ctx.attrs.si|ze\nr = rule(impl = f, attrs = A)'],
      "a.bzl:1:size",
    ],
    [at("lib/BUCK", "a|.c"), "lib/a.c:1:"],
    [at("rules/defs.bzl", "+ ex|tra"), "rules/defs.bzl:14:extra"],
    [at("other/BUCK", "root//lib:lib|"), "lib/BUCK:3:lib"],
    [["app/BUCK", `${LOAD}tools.pa|ir(`], "rules/defs.bzl:14:pair"],
    [["app/BUCK", `${LOAD}x = [tools.le|vel`], "rules/defs.bzl:19:level"],
    [["app/BUCK", `${LOAD}thing(name = "a", deps = [\nthing(name = "b", deps = [":|a"])`], "app/BUCK:2:a"],
  ];
  for (const [cursor, expected] of cases) assert.equal(editor.show(await ask("definition", ...cursor)), expected);
});

test("completion in half-typed files", async () => {
  const cases = [
    [`${LOAD}thi|`, ["thing", "glob"], []],
    [`${LOAD}thing(\n    name = "a",\n    |\n)`, ["deps", "visibility"], ["name", "glob"]],
    [`${LOAD}pair(\n    name = "a",\n    sr|\n\nthing(name = "b")`, ["srcs", "extra"], ["name"]],
    [`${LOAD}thing(name = "a", srcs = gl|`, ["glob"], ["deps"]],
    [`${LOAD}thing(name = "a", deps = ["//lib:|`, ["//lib:lib", "//lib:both_test"], []],
    [`${LOAD}thing(name = "a", deps = ["//l|"])`, ["//lib:"], ["//app:"]],
    [`${LOAD}thing(name = "a", deps = ["oth|"])`, ["other//"], []],
    [`${LOAD}pair(name = "b")\nthing(name = "a", cmd = "cat $(location :|`, [":b_test"], []],
    [`${LOAD}thing(name = "a", srcs = ["m|"])`, ["main.c"], []],
    [`${LOAD}thing(name = "a", mode = "|")`, ["fast", "slow"], ["main.c"]],
    [`${LOAD}tools.|`, ["pair", "level"], ["thing"]],
    [`${LOAD}# th|`, [], ["thing"]],
    ['load("//ru|', ["//rules:defs.bzl", "//rules/"], []],
    ['load("//rules:defs.bzl", "pair", "|', ["thing", "Info"], ["pair", "_impl"]],
    ["def f(ctx):\n    out = ctx.actions.|\n    return out\n", ["run", "declare_output"], [], "a.bzl"],
    ["def f(c: AnalysisContext):\n    c.actions.run([], |", ["category"], [], "a.bzl"],
    ["def f(first):\n    second = 1\n    |\n\ndef g(third):\n    pass\n", ["first", "second", "g"], ["third"], "a.bzl"],
    ['def f(ctx):\n    ctx.attrs.|\n\nr = rule(impl = f, attrs = {"size": attrs.int()})\n', ["size"], [], "a.bzl"],
    ['load("//rules:defs.bzl", "Info")\ndef f(dep):\n    dep[Info].|', ["count"], [], "a.bzl"],
    ["R = record(size = int)\ndef f(r: R):\n    r.|", ["size"], [], "a.bzl"],
    [`${LOAD}thing(name = "a", deps = [":|"])\nthing(name = "b")`, [":b"], [":a"]],
    [`${LOAD}thing(name = "a", notes = select({"|": []}))`, ["DEFAULT", "//"], ["main.c"]],
    [`${LOAD}thing(name = "a", srcs = glob(["|"]))`, ["main.c"], ["//", "BUCK"]],
    [`${LOAD}thing(name = "a", mode = |)`, ['"fast"'], []],
    [`${LOAD}thing(name = "a", cmd = "$(|")`, ["location", "exe"], ["//"]],
    [`${LOAD}thing(name = "a", visibility = ["//lib/|"])`, ["//lib/..."], []],
    ['package(visibility = ["|', ["PUBLIC", "//"], [], "app/PACKAGE"],
    ['read_config("|', [], ["main.c", "//"]],
    ['load("//rules:defs.bzl", "pair", |)', ['"thing"'], ['"pair"', "glob"]],
    ["def f(a, b|", [], ["len"], "a.bzl"],
    ["def f(a, b = l|", ["len"], [], "a.bzl"],
    ["def f() -> list[str]:\n    pass\ndef g():\n    f()[0].|", ["split"], [], "a.bzl"],
    ["def f():\n    s = struct(a = 1)\n    s.|", ["a"], [], "a.bzl"],
    [
      'def helper(ctx):\n    for s in ctx.attrs.srcs:\n        s.|\n\nr = rule(impl = lambda ctx: [], attrs = {"srcs": attrs.list(attrs.source())})\n',
      ["short_path"],
      [],
      "a.bzl",
    ],
    ["def f(ctx):\n    ctx.|", ["cquery"], [], "a.bxl"],
  ];
  for (const [marked, present, absent, file = "app/BUCK"] of cases) {
    const labels = (await ask("completion", file, marked)).items.map(({ label }) => label);
    assert.deepEqual(
      [...present, ...absent].filter((label) => labels.includes(label)),
      present,
      marked,
    );
  }
});

test("labels that are not visible are offered last", async () => {
  const { items } = await ask("completion", "app/BUCK", `${LOAD}thing(name = "a", deps = ["//lib:|"])`);
  const sorted = items.toSorted((a, b) => (a.sortText < b.sortText ? -1 : 1));
  assert.deepEqual(
    sorted.map(({ label }) => label.slice("//lib:".length)),
    ["both_test", "computed", "lib", "both", "pinned", "private"],
  );
});

test("hover", async () => {
  const cases = [
    [at("lib/BUCK", "th|ing("), /Makes a thing.*What it needs/s],
    [at("lib/BUCK", "pa|ir("), /pair\(name, extra = \[\], \*\*kwargs\).*Declares a thing and its test/s],
    [at("lib/BUCK", "de|ps"), /What it needs/],
    [at("app/BUCK", "//lib:both_|test"), /root\/\/lib:both_test.*`lib\/BUCK:9` with the rule `thing`/s],
    [["a.bzl", 'def f(a):\n    "Half typed."\n    a.\n\ng = |f'], /def f\(a\).*Half typed/s],
    [at("rules/defs.bzl", "attrs.en|um"), /enum\(/],
  ];
  for (const [cursor, expected] of cases) assert.match((await ask("hover", ...cursor)).contents.value, expected);
});

test("references", async () => {
  const find = async (cursor) =>
    (await ask("references", ...cursor, { context: { includeDeclaration: false } })).map(editor.show).sort();
  assert.deepEqual(await find(at("lib/BUCK", '"l|ib"')), [
    "app/BUCK:5://lib:lib[sub]",
    "app/BUCK:6://lib",
    "lib/BUCK:6::lib",
    "other/BUCK:2:root//lib:lib",
  ]);
  assert.deepEqual(await find(at("lib/BUCK", '"compu|ted"')), ["app/BUCK:4:app"]);
  assert.deepEqual(await find(at("lib/BUCK", "pa|ir(")), [
    "lib/BUCK:1:pair",
    "lib/BUCK:9:pair",
    "rules/defs.bzl:19:pair",
  ]);
});

const rename = async (cursor, newName) => editor.apply(await ask("rename", ...cursor, { newName }));

test("renaming a target changes its labels in every form, and no plain text", async () => {
  assert.deepEqual(await rename(at("other/BUCK", "root//lib:l|ib"), "core"), {
    "lib/BUCK": FILES["lib/BUCK"].replace('"lib"', '"core"').replace('":lib"', '":core"'),
    "app/BUCK": FILES["app/BUCK"].replace(":lib[sub]", ":core[sub]").replace('"//lib"', '"//lib:core"'),
    "other/BUCK": FILES["other/BUCK"].replace(":lib", ":core"),
  });
  assert.deepEqual(await rename(at("lib/BUCK", '"bo|th"'), "two"), {
    "lib/BUCK": FILES["lib/BUCK"].replace("both", "two"),
    "app/BUCK": FILES["app/BUCK"].replaceAll("both", "two"),
  });
  assert.deepEqual(await rename(at("app/BUCK", '"a|pp"'), "main"), {
    "lib/BUCK": FILES["lib/BUCK"].replace(":app", ":main"),
    "app/BUCK": FILES["app/BUCK"].replace('"app"', '"main"'),
  });
});

test("renaming a symbol follows loads, aliases and named arguments", async () => {
  const everywhere = await rename(at("lib/BUCK", "th|ing("), "item");
  assert.deepEqual(everywhere, {
    "rules/defs.bzl": FILES["rules/defs.bzl"].replaceAll(/thing(?=\(| =)/g, "item"),
    "lib/BUCK": FILES["lib/BUCK"].replaceAll("thing", "item"),
    "app/BUCK": FILES["app/BUCK"].replace("thing", "item"),
    "other/BUCK": FILES["other/BUCK"].slice(1).replaceAll("thing", "item"),
  });
  assert.deepEqual(await rename(at("app/BUCK", "ma|ke("), "mk"), {
    "app/BUCK": FILES["app/BUCK"].replaceAll("make", "mk"),
  });
  assert.deepEqual(await rename(["a.bzl", "def f(|a):\n    return f'{a}'\nb = f(a = 1)\n"], "c"), {
    "a.bzl": "def f(c):\n    return f'{c}'\nb = f(c = 1)\n",
  });
});

test("a rename that would not be right is refused", async () => {
  const cases = [
    [at("app/BUCK", "both_t|est"), "x", /made by the call at lib\/BUCK:9/],
    [at("lib/BUCK", '"compu|ted"'), "x", /the `deps` of root\/\/app:app .* from code/],
    [at("lib/BUCK", '"pin|ned"'), "x", /the config names it, at .buckconfig:7/],
    [at("lib/BUCK", '"l|ib"'), "private", /declared twice/],
    [at("lib/BUCK", '"l|ib"'), "a b", /cannot be the name of a target/],
    [at("lib/BUCK", "pa|ir("), "thing", /`thing` is already used/],
    [at("lib/BUCK", "pa|ir("), "_pair", /private/],
    [at("lib/BUCK", "pa|ir("), "for", /not a valid name/],
    [at("rules/defs.bzl", "ex|tra"), "more", /`pair` is passed on at rules\/defs.bzl:19/],
    [["app/BUCK", "gl|ob = [glob]"], "x", /until this file assigns it/],
    [at("rules/defs.bzl", "ru|le("), "x", /no file that this one loads defines it/],
    [
      ["app/BUCK", `${LOAD}thing(name = "a", deps = ["//lib:l|ib"]`],
      "x",
      /app\/BUCK may refer to it, but has an error/,
    ],
  ];
  for (const [cursor, newName, expected] of cases) await assert.rejects(rename(cursor, newName), expected);
});

test("outline and formatting, with a mark and CRLF", async () => {
  const symbols = await ask(
    "documentSymbol",
    "app/BUCK",
    `${LOAD}X = 1\nthing(name = "a", deps = [\nthing(name = "b")`,
  );
  assert.deepEqual(
    symbols.map(({ name, detail }) => [name, detail]),
    [
      ["X", undefined],
      ["a", "thing"],
      ["b", "thing"],
    ],
  );
  assert.deepEqual(await client.request("formatting", "app/BUCK"), []);
  const edits = await ask("formatting", "app/BUCK", "\ufeffa=['😀',\r\n1]\r\nb = 2\r\n");
  assert.equal(editor.applyTo("app/BUCK", edits), '\ufeffa = [\r\n    "😀",\r\n    1,\r\n]\r\nb = 2\r\n');
  assert.match((await check("app/BUCK", '\ufeffa = ["😀é", 名前]\r\n')).join(), /^名前: `名前` is not defined/);
});

test("a file that loops holds up no other, and its next edit is checked at once", async () => {
  await editor.type("app/BUCK", "[0 for a in range(1000000) for b in range(1000000) if False]\n");
  for (const name of ["a", "b"]) assert.match((await check("lib/BUCK", name)).join(), /is not defined/);
  assert.match((await check("app/BUCK", "c")).join(), /`c` is not defined/);
});

test("no request fails on a damaged file", async () => {
  const methods = ["completion", "hover", "definition", "codeAction", "documentSymbol", "formatting"];
  const damage = fc.tuple(
    fc.constantFrom("lib/BUCK", "app/BUCK", "rules/defs.bzl"),
    fc.nat(600),
    fc.nat(30),
    fc.constantFrom("", ".", "(", '"', "[", "\n", ":"),
  );
  const numRuns = Number(process.env.FUZZ_RUNS ?? 25);
  for (const [file, place, cut, added] of fc.sample(damage, { seed: 24, numRuns })) {
    const offset = place % FILES[file].length;
    const marked = `${FILES[file].slice(0, offset)}${added}|${FILES[file].slice(offset + cut)}`;
    const position = await editor.type(file, marked);
    const params = { position, range: { start: position, end: position } };
    await assert.doesNotReject(Promise.all(methods.map((method) => client.request(method, file, params))), marked);
  }
});
