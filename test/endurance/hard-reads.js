// The part of the model whose commands read in hard ways: through links and dep files, from inputs that another command
// meddles with, and, while bk observes them, from places that they do not declare.

import { readFileSync } from "node:fs";
import { needs } from "../support/toolchains.js";

const RULES = readFileSync(new URL("hard-reads.bzl", import.meta.url), "utf8");
const HAS_COMPILER = !needs("cc").skip;
export const CAN_OBSERVE = HAS_COMPILER && process.platform === "linux";

/** Each is one word in one file. */
export const WORDS = "used unused value0 value1 forgotten real0 real1 tool0 tool1 notes header home interpreter".split(
  " ",
);
/** The same, but the file may be missing. */
export const OPTIONAL_WORDS = ["shadow", "toolShadow", "optional", "above", "entry"];
/** Each is 0 or 1. */
export const SWITCHES = ["include", "real", "path", "pointer"];
export const MEDDLINGS = [":", "touch extra", "chmod 755 file", "ln -sf extra link"];

const file = (text, executable = false) => ({ text: `${text}\n`, executable });
const defines = (name, word) => file(`#define ${name} "${word} "`);
const tool = (word) => file(`#!/bin/sh\necho ${word} >"$1"`, true);
const printing = (script) => ({ script: `exec >"$1"; ${script}` });

export function initialReads() {
  const words = Object.fromEntries(WORDS.map((name) => [name, name]));
  return { ...words, ...Object.fromEntries(SWITCHES.map((name) => [name, 0])), meddling: ":", observes: CAN_OBSERVE };
}

/** What comes before the client's own PATH. `beside` is the directory that holds the project. */
export function pathOf(reads, beside) {
  return `${beside}/machine/first:${beside}/machine/bin${reads.path}`;
}

/** Each target's attributes, and the text of its output. */
function targetsOf(reads) {
  const toolWord = reads.toolShadow ?? reads[`tool${reads.path}`];
  const tree = "file\nlink\nfile";
  const describes = 'cd "$2"; ls; readlink link; [ ! -x file ] || echo executable';
  const headers = ["used.h", "unused.h", "include/api.h", "v0/value.h", "v1/value.h", "second/found.h"];
  const words = [reads.used, reads[`value${reads.include}`], reads.forgotten, reads.shadow ?? "second"];
  const declared = {
    made: [{ script: 'mkdir "$1"; echo >"$1/file"; ln -s file "$1/link"' }],
    meddles: [{ deps: [":made"], ...printing(`: ${reads.used}; ${describes}; ${reads.meddling}`) }, tree],
    witness: [{ deps: [":made"], ...printing(`: ${reads.used}; ${describes}`) }, tree],
    link: [{ srcs: ["real"], script: 'ln -s "$(readlink -f "$2")" "$1"' }, reads[`real${reads.real}`]],
    linked: [{ deps: [":link"], ...printing('cat "$2"') }, reads[`real${reads.real}`]],
    program: [{ program: ["model-tool"] }, toolWord],
  };
  if (HAS_COMPILER) {
    const all = reads.shadow ? [...headers, "first/found.h"] : headers;
    declared.compiled = [{ src: "main.c", headers: all }, `words:${words.join(" ")} `];
  }
  const upwards = 'd=$PWD; until [ -e "$d/model-above" ] || [ -z "$d" ]; do d=$(expr "$d" : "\\(.*\\)/"); done';
  const undeclared = {
    notes: [printing("cat hard/notes"), reads.notes],
    optional: [printing("cat hard/maybe/there 2>/dev/null || echo absent"), reads.optional ?? "absent"],
    listed: [printing("echo hard/folder/*"), `hard/folder/always${reads.entry ? ` hard/folder/${reads.entry}` : ""}`],
    pointer: [printing("readlink hard/pointer"), `to${reads.pointer}`],
    header: [printing('cat "$MODEL_MACHINE/header"'), reads.header],
    home: [printing("cat ~/settings"), reads.home],
    above: [printing(`${upwards}; cat "$d/model-above" 2>/dev/null || echo none`), reads.above ?? "none"],
    called: [{ script: 'model-tool "$1"' }, toolWord],
    interpreted: [printing("hard/interpreted"), reads.interpreter],
  };
  return reads.observes ? { ...declared, ...undeclared } : declared;
}

export function hardTargets(reads) {
  const made = { entries: { file: file(""), link: file("") } };
  return Object.entries(targetsOf(reads)).map(([name, [, text]]) => ({
    pkg: "hard",
    name,
    output: text === undefined ? made : file(text),
  }));
}

/** Paths are relative to the project. */
export function hardFiles(reads) {
  const calls = Object.entries(targetsOf(reads)).map(([name, [attributes]]) => {
    const named = Object.entries({ name, ...attributes }).map(([key, value]) => `${key} = ${JSON.stringify(value)}`);
    return `${attributes.src ? "compiled" : "script"}(${named.join(", ")})`;
  });
  const includes = ["used.h", "api.h", "forgotten.h", "found.h"].map((name) => `#include "${name}"\n`).join("");
  const optional = (path, word, value) => (word ? { [path]: value } : {});
  return {
    "hard/rules.bzl": file(RULES),
    "hard/BUCK": file(['load(":rules.bzl", "compiled", "script")', ...calls].join("\n")),
    "hard/main.c": file(`${includes}char words[] = "words:" USED VALUE FORGOTTEN FOUND;`),
    "hard/used.h": defines("USED", reads.used),
    "hard/unused.h": defines("UNUSED", reads.unused),
    "hard/forgotten.h": defines("FORGOTTEN", reads.forgotten),
    "hard/second/found.h": defines("FOUND", "second"),
    "hard/include": { symlink: `v${reads.include}/include` },
    "hard/real": { symlink: `real${reads.real}` },
    ...Object.fromEntries(
      [0, 1].flatMap((side) => [
        [`hard/v${side}/include/api.h`, file('#include "../value.h"')],
        [`hard/v${side}/value.h`, defines("VALUE", reads[`value${side}`])],
        [`hard/real${side}`, file(reads[`real${side}`])],
        [`../machine/bin${side}/model-tool`, tool(reads[`tool${side}`])],
      ]),
    ),
    "hard/notes": file(reads.notes),
    "hard/folder/always": file(""),
    "hard/pointer": { symlink: `to${reads.pointer}` },
    "hard/interpreted": file("#!../machine/interpreter", true),
    "../machine/interpreter": file(`#!/bin/sh\necho ${reads.interpreter}`, true),
    "../machine/header": file(reads.header),
    "../home/settings": file(reads.home),
    ...optional("hard/first/found.h", reads.shadow, defines("FOUND", reads.shadow)),
    ...optional("../machine/first/model-tool", reads.toolShadow, tool(reads.toolShadow)),
    ...optional("hard/maybe/there", reads.optional, file(reads.optional)),
    ...optional("../model-above", reads.above, file(reads.above)),
    ...optional(`hard/folder/${reads.entry}`, reads.entry, file("")),
  };
}
