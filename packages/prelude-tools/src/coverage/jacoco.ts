// Java, through JaCoCo's agent and its XML report.

import { readFileSync } from "node:fs";
import { basename, join, resolve } from "node:path";
import { childrenOf, parseXml, type XmlElement } from "@bk/formats/xml.ts";
import { filesIn, type Language, lcovRecord, run } from "./language.ts";

interface Part {
  readonly java: readonly string[];
  readonly agent: string;
  readonly cli: string;
  readonly jar: string;
  readonly sources: readonly string[];
}

export const jacoco: Language<Part> = {
  variables(directory, [{ agent }]) {
    const option = `-javaagent:${resolve(agent)}=destfile=${join(directory, "jacoco.exec")}`;
    // A JVM joins quoted pieces as a shell does.
    const quoted = `"${option.replaceAll('"', `"'"'"`)}"`;
    return { JAVA_TOOL_OPTIONS: `${process.env.JAVA_TOOL_OPTIONS ?? ""} ${quoted}`.trim() };
  },
  convert(directory, parts) {
    const counts = filesIn(directory, ".exec");
    if (counts.length === 0) return "";
    const [{ java, cli }] = parts;
    const xml = join(directory, "report.xml");
    const jars = parts.flatMap(({ jar }) => ["--classfiles", jar]);
    const start = [...java, "-XX:-UsePerfData", "-XX:TieredStopAtLevel=1", "-jar", cli];
    run([...start, "report", ...counts, ...jars, "--quiet", "--xml", xml], { ...process.env, LC_ALL: "C.UTF-8" });
    const byName = new Map<string, string[]>();
    for (const source of new Set(parts.flatMap(({ sources }) => sources))) {
      byName.set(basename(source), [...(byName.get(basename(source)) ?? []), source]);
    }
    const records = childrenOf(parseXml(readFileSync(xml, "utf8")), "package").flatMap((pkg) =>
      childrenOf(pkg, "sourcefile").map((file) => {
        const { name } = file.attributes;
        const named = byName.get(name) ?? [];
        // A file need not lie in the directory of its package.
        const path =
          named.find((each) => `/${each}`.endsWith(join("/", pkg.attributes.name, name))) ??
          (named.length === 1 && named[0]);
        return path ? recordOf(path, pkg, file) : "";
      }),
    );
    return records.join("");
  },
};

/** JaCoCo knows only whether a line ran, so each count is 0 or 1. */
function recordOf(path: string, pkg: XmlElement, file: XmlElement): string {
  const classes = childrenOf(pkg, "class").filter(
    ({ attributes }) => attributes.sourcefilename === file.attributes.name,
  );
  return lcovRecord(path, {
    lines: childrenOf(file, "line").map(({ attributes: { nr, ci } }) => [Number(nr), Number(ci !== "0")]),
    functions: classes.flatMap((owner) =>
      childrenOf(owner, "method").map((method) => {
        const { name, desc, line } = method.attributes;
        const ran = childrenOf(method, "counter").some(({ attributes }) => attributes.covered !== "0");
        return [Number(line), `${owner.attributes.name}.${name}${desc}`, Number(ran)] as const;
      }),
    ),
  });
}
