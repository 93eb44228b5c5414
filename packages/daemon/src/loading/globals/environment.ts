// The functions that read the config and the machine.

import { builtin, freeze, type Member, p, Struct, t } from "@bk/starlark";
import { FileContext } from "../modules/context.ts";
import { BuildThread } from "../modules/thread.ts";
import type { HostPlatform } from "../options.ts";

const SYSTEMS = "linux macos windows freebsd unknown".split(" ");
const PROCESSORS = "x86_64 aarch64 arm riscv64 armeb i386 mips mips64 mipsel mipsel64 powerpc ppc64 unknown".split(" ");

const hostInfos = new WeakMap<HostPlatform, Struct>();

function choiceOf(names: readonly string[], actual: string): Struct {
  return Struct.of(Object.fromEntries(names.map((name) => [`is_${name}`, name === actual])));
}

function describeXcode(written: string | undefined): Struct {
  const [version, build = null] = written?.split("-") ?? [];
  const [major = null, minor = null, patch = null] = version === undefined ? [] : [...version.split("."), "0", "0"];
  return Struct.of({
    version_string: version === undefined ? null : `${major}.${minor}.${patch}`,
    major_version: major,
    minor_version: minor,
    patch_version: patch,
    build_number: build,
  });
}

function hostInfo(host: HostPlatform): Struct {
  let info = hostInfos.get(host);
  if (info === undefined) {
    const [os, arch] = [choiceOf(SYSTEMS, host.os), choiceOf(PROCESSORS, host.arch)];
    info = freeze(Struct.of({ os, arch, buck2: true, xcode: describeXcode(host.xcode) }));
    hostInfos.set(host, info);
  }
  return info;
}

export const environmentGlobals: readonly Member[] = [
  builtin(
    {
      name: "read_config",
      doc: "A value from the buckconfig of the build file's cell, as a string, or `default`.",
      params: { section: p.either(t.string), key: p.either(t.string), default: p.either(t.any).default(null) },
    },
    (args, thread) => {
      const cell = thread.context instanceof FileContext ? thread.context.buildCell : undefined;
      return BuildThread.of(thread).readConfig(args.section, args.key, cell) ?? args.default;
    },
  ),
  builtin(
    {
      name: "read_root_config",
      doc: "A value from the buckconfig of the root cell, or `default`.",
      params: {
        section: p.either(t.string),
        key: p.either(t.string),
        default: p.either(t.noneOr(t.string)).default(null),
      },
      returns: t.noneOr(t.string),
    },
    (args, thread) => BuildThread.of(thread).readRootConfig(args.section, args.key) ?? args.default,
  ),
  builtin(
    {
      name: "host_info",
      doc: "The machine that bk runs on: `os.is_linux`, `os.is_macos`, `arch.is_x86_64`, `arch.is_aarch64` and so on.",
      returns: t.struct,
    },
    (_, thread) => hostInfo(BuildThread.of(thread).loadingOptions.host),
  ),
];
