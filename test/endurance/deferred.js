// The part of the model whose plans are hard to store: dynamic actions, anonymous targets, transitive sets,
// content-based paths, error handlers and transitions.

import { readFileSync } from "node:fs";

const RULES = readFileSync(new URL("deferred.bzl", import.meta.url), "utf8");
export const PARTS = ["a", "b", "c"];

const file = (text) => ({ text: `${text}\n`, executable: false });

/** `askers` has the word with which each of two packages asks for an anonymous target, which equal words share. */
export function initialDeferred() {
  return {
    word: "word",
    parts: { a: "a", b: "b", c: "c" },
    chosen: ["a"],
    askers: ["same", "same"],
    links: ["l0", "l1", "l2"],
    isChained: true,
    ordering: "preorder",
    mode: "fast",
    speeds: { fast: "hare", slow: "tortoise" },
  };
}

/** Each target's call, and its output's text: `null` if its command fails. */
function targetsOf({ word, parts, chosen, askers, links, isChained, ordering, mode, speeds }) {
  const join = (lines) => (lines.some((line) => line === "poison" || line === null) ? null : `${lines.join(",")},`);
  const picked = chosen.map((name) => parts[name]);
  const sources = { chosen: "//late/parts:chosen", parts: PARTS.map((name) => `//late/parts:${name}`) };
  const asked = (index) => join([...picked, askers[index]]);
  const targets = [
    ...askers.map((given, index) => [`late/${index}`, "asker", { ...sources, word: given }, asked(index)]),
    ["late", "picker", { ...sources, word: "", dep: "//late/1:asker" }, join([...picked, word, asked(1)])],
  ];
  for (const index of links.keys()) {
    const below = isChained ? [...links.keys()].slice(0, index + 1).reverse() : [...new Set([index, 0])];
    if (ordering === "postorder") below.reverse();
    const deps = index === 0 ? [] : [`//links/${isChained ? index - 1 : 0}:link`];
    const lines = [...below.map((at) => parts[PARTS[at]]), JSON.stringify(below.map((at) => links[at]))];
    const attributes = { deps, ordering, src: sources.parts[index], word: links[index] };
    targets.push([`links/${index}`, "link", attributes, join(lines)]);
  }
  const choice = { select: { "//modes:fast": speeds.fast, "//modes:slow": speeds.slow, DEFAULT: "" } };
  return [
    ...targets,
    ["moded", "moded", { mode, word: choice, default_target_platform: "//modes:slow" }, speeds[mode]],
  ];
}

export function deferredTargets(state) {
  const exported = [["chosen", state.chosen.join(" ")], ...Object.entries(state.parts)];
  return [
    ...targetsOf(state).map(([pkg, name, , text]) => ({ pkg, name, output: text === null ? null : file(text) })),
    ...exported.map(([name, text]) => ({ pkg: "late/parts", name, output: file(text) })),
  ];
}

export function deferredFiles(state) {
  const write = (value) => (value.select ? `select(${JSON.stringify(value.select)})` : JSON.stringify(value));
  const calls = targetsOf(state).map(([pkg, name, attributes]) => {
    const all = Object.entries({ name, visibility: ["PUBLIC"], ...attributes });
    const call = `${name}(${all.map(([key, value]) => `${key} = ${write(value)}`).join(", ")})`;
    return [`${pkg}/BUCK`, file(`load("//late:rules.bzl", "${name}")\n${call}`)];
  });
  const exporting = `export = rule(impl = lambda ctx: [DefaultInfo(ctx.attrs.src)], attrs = {"src": attrs.source()})`;
  const exports = `[export(name = name, src = name, visibility = ["PUBLIC"]) for name in ${JSON.stringify(["chosen", ...PARTS])}]`;
  const modes = `[value(name = name, setting = ":mode", visibility = ["PUBLIC"]) for name in ["fast", "slow"]]`;
  return {
    ...Object.fromEntries(calls),
    ...Object.fromEntries(PARTS.map((name) => [`late/parts/${name}`, file(state.parts[name])])),
    "late/rules.bzl": file(RULES),
    "late/word.bzl": file(`WORD = "${state.word}"`),
    "late/parts/chosen": file(state.chosen.join(" ")),
    "late/parts/export.bzl": file(exporting),
    "late/parts/BUCK": file(`load(":export.bzl", "export")\n${exports}`),
    "modes/BUCK": file(`load("//late:rules.bzl", "setting", "value")\nsetting(name = "mode")\n${modes}`),
  };
}
