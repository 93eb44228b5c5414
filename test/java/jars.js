// Reads and makes jars for the Java tests.

import fs from "node:fs";
import { strFromU8, strToU8, unzipSync, zipSync } from "fflate";

/** The bytes of each file, in the jar's order. */
export function entriesOf(path) {
  return Object.fromEntries(Object.entries(unzipSync(fs.readFileSync(path))).filter(([name]) => !name.endsWith("/")));
}

export function namesIn(path) {
  return Object.keys(entriesOf(path));
}

export function textIn(path, name) {
  return strFromU8(entriesOf(path)[name]);
}

export function zipOf(files) {
  const bytes = Object.entries(files).map(([name, each]) => [name, typeof each === "string" ? strToU8(each) : each]);
  return zipSync(Object.fromEntries(bytes));
}

/** The targets that the latest command compiled. */
export async function compiled(project) {
  const { commands } = await project.ran();
  return commands.filter((name) => name.includes(" javac ")).map((name) => name.split(" ")[0].replace("root", ""));
}

export function mainClass(name, expression) {
  return `public class ${name} { public static void main(String[] args) throws Exception { System.out.println(${expression}); } }`;
}
