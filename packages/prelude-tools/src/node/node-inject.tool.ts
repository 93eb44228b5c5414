// In a working copy: fills the copies that pnpm has made of an injected package with its sources and outputs.

import * as fs from "node:fs";
import { join } from "node:path";
import { readJson, runTool } from "../tool.ts";
import { INJECTED_COPIES, type InjectedCopies } from "./relocate.ts";

/** Both start from the project's root. */
interface InjectRequest {
  readonly workspace: string;
  readonly source: string;
}

/** Not copied, so that editing one invalidates nothing. */
const DOCUMENTS = /^(readme|changelog)(\.md)?$/i;

runTool<InjectRequest>(({ workspace, source }) => {
  process.chdir(`${process.env.BK_WORKING_COPY}`);
  const copies: InjectedCopies = readJson(join(workspace, INJECTED_COPIES));
  const names = fs.readdirSync(source || ".").filter((name) => name !== ".git" && !DOCUMENTS.test(name));
  for (const copy of Object.keys(copies).filter((path) => copies[path] === source))
    for (const name of names) copyTree(join(source, name), join(copy, name));
});

function copyTree(from: string, to: string): void {
  const stats = fs.statSync(from, { throwIfNoEntry: false });
  if (!stats || /(^|\/)node_modules$/.test(from)) return;
  if (stats.isFile()) {
    // An installed file is shared with other working copies.
    fs.rmSync(to, { force: true });
    fs.copyFileSync(from, to);
  } else if (!fs.lstatSync(from).isSymbolicLink()) {
    fs.mkdirSync(to, { recursive: true });
    for (const name of fs.readdirSync(from)) copyTree(join(from, name), join(to, name));
  }
}
