// A project as plain data: the files that stand for it, and what building it must give. It shares no code with bk.
//
// A value is a file, `{ text, executable }`, or a directory, `{ entries }`. A source may also be `{ shared }`, a symlink.

import { readFileSync } from "node:fs";
import { deferredFiles, deferredTargets, initialDeferred } from "./deferred.js";
import { hardFiles, hardTargets, initialReads } from "./hard-reads.js";

const RULES = readFileSync(new URL("rules.bzl", import.meta.url), "utf8");
const PACKAGES = ["base", "lib/deep", "app"];
const KINDS = ["file", "tree", "file", "copy", "file", "link", "write", "tree", "file"];

export const file = (text, executable = false) => ({ text: `${text}\n`, executable });

/** A target's `deps` are positions of earlier targets. */
export function initialState(watcher) {
  const pkg = (name) => ({ sources: { a: file(name) }, data: file("data"), broken: false });
  return {
    watcher,
    config: { flavor: "plain", local: undefined, argument: undefined, cacheSize: undefined },
    reads: initialReads(),
    deferred: initialDeferred(),
    salts: ["s0", "s1"],
    salt: 0,
    shared: [file("shared0"), file("shared1")],
    packages: Object.fromEntries(PACKAGES.map((name) => [name, pkg(name)])),
    targets: KINDS.map((kind, index) => ({
      pkg: PACKAGES[Math.floor(index / 3)],
      name: `t${index}`,
      kind,
      deps: index < 2 ? [] : [index - 2],
      globs: index % 3 === 0,
      flavored: index % 4 === 2,
      hashed: index === 4,
    })),
  };
}

export const labelOf = ({ pkg, name }) => `root//${pkg}:${name}`;

/** Maps each path to a file or to `{ symlink }`. */
export function filesOf(state) {
  const { config } = state;
  const size = config.cacheSize ? `cache_size = ${config.cacheSize}\n` : "";
  const settings = `[buck2]\nfile_watcher = ${state.watcher}\n[bk]\nobserve_reads = ${state.reads.observes}\n${size}`;
  const files = {
    ...hardFiles(state.reads),
    ...deferredFiles(state.deferred),
    ".buckconfig": file(`[cells]\nroot = .\n${settings}[model]\nflavor = ${config.flavor}`),
    "rules.bzl": file(RULES),
    "salt.bzl": { symlink: `salts/${state.salt}.bzl` },
  };
  if (config.local) files[".buckconfig.local"] = file(`[model]\nflavor = ${config.local}`);
  for (const [index, salt] of state.salts.entries()) files[`salts/${index}.bzl`] = file(`SALT = "${salt}"`);
  for (const [index, value] of state.shared.entries()) files[`shared/${index}`] = value;
  const add = (path, value) => {
    if (value.entries) for (const [name, entry] of Object.entries(value.entries)) add(`${path}/${name}`, entry);
    else if (value.text) files[path] = value;
    else files[path] = { symlink: `${"../".repeat(path.split("/").length - 1)}shared/${value.shared}` };
  };
  for (const [name, { sources, data, broken }] of Object.entries(state.packages)) {
    const calls = state.targets.filter(({ pkg }) => pkg === name).map((target) => callOf(state, target));
    files[`${name}/BUCK`] = file(['load("//:rules.bzl", "node")', ...calls, broken ? "node(" : ""].join("\n"));
    add(`${name}/src`, { entries: sources });
    add(`${name}/data`, data);
  }
  return files;
}

function callOf(state, { name, kind, deps, globs, flavored, hashed }) {
  const labels = JSON.stringify(deps.map((index) => labelOf(state.targets[index])));
  const srcs = globs ? 'sorted(glob(["src/*"]))' : '["data"]';
  const flavor = flavored ? 'read_config("model", "flavor")' : '"none"';
  const rest = `visibility = ["PUBLIC"], srcs = ${srcs}, flavor = ${flavor}, hashed = ${hashed ? "True" : "False"}`;
  return `node(name = "${name}", kind = "${kind}", deps = ${labels}, ${rest})`;
}

export function allTargets(state) {
  return [...state.targets, ...hardTargets(state.reads), ...deferredTargets(state.deferred)];
}

/** The output of a target, or undefined if it cannot be built. */
export function expectedOutput(state, target) {
  if ("output" in target) return target.output ?? undefined;
  return isLoadable(state, target) ? evaluate(state, target) : undefined;
}

function isLoadable(state, { pkg, deps }) {
  return !state.packages[pkg].broken && deps.every((index) => isLoadable(state, state.targets[index]));
}

function evaluate(state, { pkg, kind, deps, globs, flavored }) {
  const { sources, data } = state.packages[pkg];
  const { argument, local, flavor } = state.config;
  const named = globs ? sorted(sources) : [["data", data]];
  const words = [state.salts[state.salt], flavored ? (argument ?? local ?? flavor) : "none"];
  const title = [...words, ...named.map(([name]) => name.replaceAll("\n", "|"))].join(" ");
  if (kind === "write") return file(title);
  const inputs = [
    ...deps.map((index) => evaluate(state, state.targets[index])),
    ...named.map(([, value]) => followLinks(state, value)),
  ];
  if (kind === "copy" || kind === "link") return inputs[0];
  const lines = inputs.includes(undefined) ? ["poison"] : inputs.flatMap(linesOf);
  if (lines.some((line) => /^\*?poison$/.test(line))) return undefined;
  const text = file(`${title}(${lines.map((line) => `${line};`).join("")})`);
  const pad = { text: " ".repeat(70_000 - Buffer.byteLength(title)) + title, executable: false };
  return kind === "file" ? text : { entries: { locked: { entries: { text } }, pad } };
}

function followLinks(state, value) {
  if (!value.entries) return value.text ? value : state.shared[value.shared];
  return { entries: Object.fromEntries(sorted(value.entries).map(([name, each]) => [name, followLinks(state, each)])) };
}

function linesOf({ entries, text, executable }) {
  if (!entries) return [(executable ? "*" : "") + text.slice(0, -1)];
  return sorted(entries).flatMap(([name, entry]) => (name === "pad" ? [] : linesOf(entry)));
}

function sorted(entries) {
  return Object.entries(entries).sort(([a], [b]) => (a < b ? -1 : 1));
}
