// `bk maven …`: third-party Java libraries. All but these declarations is loaded only when one of them runs.

import { flag } from "@bk/protocol";
import type { CommandHost, DefineCommand } from "../hooks.ts";

const load = () => import("./maven.lazy.ts");

export function mavenCommands<Command>(define: DefineCommand<Command>, client: CommandHost): Command[] {
  return [
    define(
      {
        name: "maven lock",
        summary: "Resolve maven.toml, and write maven.lock.json and the libraries' BUCK files",
        flags: {
          check: flag.boolean({ help: "Write nothing, and fail if a file is out of date. Needs no Maven or network" }),
        },
      },
      async ({ check }) => (check ? (await load()).checkLock(client) : (await load()).lock(client)),
    ),
    define(
      {
        name: "maven import",
        summary: "Write maven.toml from the dependencies of a POM and its modules",
        positionals: { usage: "POM", help: "A pom.xml, or its directory", min: 1, max: 1 },
        flags: { stdout: flag.boolean({ help: "Print it instead, to merge with a maven.toml that exists" }) },
      },
      async ({ args, stdout }) => (await load()).importPom(client, args[0], stdout),
    ),
    define(
      {
        name: "maven info",
        summary: "Print the addresses and checksums of an artifact's jar and sources as JSON",
        positionals: { usage: "COORDINATES", help: "GROUP:NAME[:CLASSIFIER]:VERSION", min: 1, max: 1 },
        flags: { repo: flag.string({ value: "ID|URL", help: "The one repository to look in" }) },
      },
      async ({ args, repo }) => (await load()).printInfo(client, args[0], repo),
    ),
    define(
      {
        name: "maven tree",
        summary: "Show the locked dependencies, and who won each conflict",
        flags: { dot: flag.boolean({ help: "Print a graph for Graphviz" }) },
      },
      async ({ dot }) => (await load()).printTree(client, dot),
    ),
    define(
      {
        name: "maven why",
        summary: "Show what brings an artifact in, and why it has its version",
        positionals: { usage: "ARTIFACT", help: "NAME, GROUP:NAME, or coordinates", min: 1, max: 1 },
        flags: {},
      },
      async ({ args }) => (await load()).printWhy(client, args[0]),
    ),
    define(
      {
        name: "maven publish",
        summary: "Build the targets that have `maven_coords`, and upload them to a Maven repository",
        positionals: { usage: "[PATTERN...]", help: "Where to look for such targets; by default //..." },
        trailing: { usage: "FLAG...", help: "Flags for the build, such as -c" },
        flags: {
          repo: flag.string({ value: "URL|FOLDER", help: "By default PUBLISH_REPOSITORY, or else .out/maven" }),
          server: flag.string({ value: "ID", help: "The <server> of settings.xml to log in as; by default `publish`" }),
          dryRun: flag.boolean({ help: "Build, and print the POMs instead of uploading" }),
        },
      },
      async (options) => (await load()).publish(client, options),
    ),
  ];
}
