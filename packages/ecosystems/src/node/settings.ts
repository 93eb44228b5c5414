// The settings of pnpm and npm that decide what is installed, from the repository, the user's files and the environment.
//
// The manager reads them itself, unobserved. Without them in the key, a user who turns off `ignore-scripts` would keep
// the packages whose scripts never ran.

import { hash } from "node:crypto";
import { resolve } from "node:path";
import { UserError } from "@bk/diagnostics";
import type { Inputs, WorkspaceInputs } from "../importing.ts";
import { joinPaths, placeOfText } from "../manifests.ts";
import {
  isRecord,
  isStrings,
  MANIFEST,
  type PnpmSettings,
  parseYaml,
  readManifest,
  type TextFiles,
} from "./formats.ts";
import { type Manager, PNPM_SETTINGS } from "./manager.ts";
import { expand, type NpmSetting, parseNpmrc, settingsInVariables } from "./npmrc.ts";

/** Registry and credential settings. They stay out of the key, since the lock file's hashes pin the content. */
const REGISTRY_SETTINGS =
  /\/|(registry|proxy|_auth|_authToken|_password)$|^(username|email|always-auth|ca|cafile|cert|key)(\[\])?$/;
/** The only user-level settings that go into the key: `npm run` exports many more, some with the checkout's path. */
const INSTALL_SETTINGS = [
  ".*(ignore|allow|allow-all)-(dep-)?scripts|.*-buil(t|ds)(-.*)?|script-shell|enable-pre-post-scripts",
  "omit|include|optional|production|only|dev|legacy-peer-deps|os|cpu|libc|supported-architectures|force",
  ".*hoist.*|node-linker|install-(strategy|links)|bin-links|symlink|prefer-symlinked-executables|extend-node-path",
  "dedupe-direct-deps|virtual-store-dir-max-length|modules-dir|.*pnpmfile|dry-run|(package-lock|lockfile)-only",
  ".*build-from-source|runtime|target|(target-)?(arch|platform|libc)",
].join("|");
/** Such as `ELECTRON_SKIP_BINARY_DOWNLOAD`, which install scripts read. */
const INSTALL_SCRIPT_VARIABLES = "^\\w+_(SKIP_\\w*(DOWNLOAD|INSTALL)\\w*|INSTALL_BINARY)$";

export interface ManagerSettings {
  /** By its name in an .npmrc. */
  get(key: string): string | undefined;
  /** A hash of the relevant settings and the manager's program. Values are not stored: they may be credentials. */
  readonly digest: string;
}

export function readManagerSettings(workspace: WorkspaceInputs, manager: Manager): ManagerSettings {
  const { directory, variables } = workspace;
  const affectsInstall = new RegExp(`^(${INSTALL_SETTINGS})(\\[\\])?$`);
  const names = INSTALL_SETTINGS.replaceAll("-", "[-_]").replace(
    /[a-z]/g,
    (letter) => `[${letter}${letter.toUpperCase()}]`,
  );
  const env = variables(`^(p?npm_config|P?NPM_CONFIG)_(${names})$`);
  const ofProject = parseNpmrc(workspace.text(joinPaths(directory, ".npmrc")) ?? "");
  const ofPnpm = manager.name === "pnpm" ? readPnpmSettings(workspace, directory) : {};
  // Earlier layers take precedence.
  const layers = [
    manager.name === "pnpm" ? settingsInVariables(env, "pnpm_config_") : [],
    asSettings(ofPnpm).filter(([key]) => affectsInstall.test(key)),
    settingsInVariables(env, "npm_config_"),
    ofProject.filter(([key]) => !REGISTRY_SETTINGS.test(key)),
    ...usersSettings(workspace, manager).map((layer) => layer.filter(([key]) => affectsInstall.test(key))),
  ].map((layer) => layer.map((setting) => expand(setting, workspace.variable)));
  const get = (key: string): string | undefined =>
    layers.map((layer) => layer.findLast(([name]) => name === key)).find(Boolean)?.[1];
  if (manager.name === "pnpm") refuseOtherLayouts(workspace, get);
  const all = [workspace.program(manager.name), layers, variables(INSTALL_SCRIPT_VARIABLES)];
  return { get, digest: hash("sha256", JSON.stringify(all), "base64url") };
}

/** pnpm-workspace.yaml overrides the `pnpm` field of package.json. */
export function readPnpmSettings(files: TextFiles, directory: string): PnpmSettings {
  const file = joinPaths(directory, PNPM_SETTINGS);
  const own = parseYaml<PnpmSettings>(file, files.text(file) ?? "");
  const settings = { ...readManifest(files, directory)?.pnpm, ...own };
  const check = (key: keyof PnpmSettings, isRight: (value: unknown) => boolean, expected: string): void => {
    if (settings[key] === undefined || settings[key] === null || isRight(settings[key])) return;
    const where = key in own ? file : joinPaths(directory, MANIFEST);
    throw new UserError(`\`${key}\` must be ${expected}`, { place: placeOfText(where, files.text(where) ?? "", key) });
  };
  check("packages", isStrings, "a list of strings");
  check("patchedDependencies", (value) => isRecord(value) && isStrings(Object.values(value)), "a mapping to paths");
  check("pnpmfile", (value) => isStrings([value].flat()), "a path or a list of them");
  check("onlyBuiltDependenciesFile", (value) => typeof value === "string", "a path");
  return settings;
}

function usersSettings({ variable, isFile, text }: Inputs, manager: Manager): NpmSetting[][] {
  const home = variable("HOME") ?? "/";
  const read = (path: string): string => (isFile(path) && text(path)) || "";
  const named = variable("npm_config_userconfig") || variable("NPM_CONFIG_USERCONFIG") || ".npmrc";
  const npmrc = parseNpmrc(read(resolve(home, named.replace(/^~\//, ""))));
  if (manager.name === "npm") return [npmrc];
  const usual = process.platform === "darwin" ? "Library/Preferences" : ".config";
  const folder = resolve(home, variable("XDG_CONFIG_HOME") || usual, "pnpm");
  const yaml = `${folder}/config.yaml`;
  return [npmrc, asSettings(parseYaml(yaml, read(yaml))), parseNpmrc(read(`${folder}/rc`))];
}

/** `nodeLinker` is `node-linker`. */
function asSettings(mapping: object): NpmSetting[] {
  return Object.entries(mapping).map(([key, value]) => [
    key.replace(/[A-Z]/g, "-$&").toLowerCase(),
    typeof value === "string" ? value : JSON.stringify(value),
  ]);
}

/** bk keeps only the node_modules of an installation. */
function refuseOtherLayouts({ directory, text }: WorkspaceInputs, get: ManagerSettings["get"]): void {
  const refuse = (key: string, inYaml: string): never => {
    const file = [PNPM_SETTINGS, ".npmrc"]
      .map((name) => joinPaths(directory, name))
      .find((path) => [key, inYaml].some((spelling) => text(path)?.includes(spelling)));
    throw new UserError(`pnpm's \`${inYaml}\` is \`${get(key)}\`, which is not supported`, {
      place: file === undefined ? undefined : placeOfText(file, text(file) ?? "", inYaml, key),
      remedy: "remove the setting, so that packages are installed in node_modules",
    });
  };
  if (get("node-linker") === "pnp") refuse("node-linker", "nodeLinker");
  if (joinPaths(get("modules-dir") ?? "node_modules") !== "node_modules") refuse("modules-dir", "modulesDir");
}
