// Takes programs out of their projects, and runs them where neither the project nor its cache is left.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import fs from "node:fs";
import { basename, join } from "node:path";
import { temporaryDirectory } from "./project.js";

/** Copies each target's `[standalone]` as `cp -r` would, and gives the folders by target. */
export async function copyStandalone(project, targets) {
  const outputs = await project.json(
    "build",
    ...targets.map((each) => `${each}[standalone]`),
    "--show-full-json-output",
  );
  return Object.fromEntries(
    targets.map((target) => {
      const output = outputs[`root${target}[standalone]`];
      const folder = join(temporaryDirectory(), "it's a $place");
      const copy = fs.statSync(output).isDirectory() ? folder : join(folder, basename(output));
      fs.cpSync(output, copy, { recursive: true, verbatimSymlinks: true });
      return [target, folder];
    }),
  );
}

export async function removeProject(project) {
  await project.bk("kill");
  execFileSync("chmod", ["-R", "u+rwX", project.root, project.cacheDir, project.home]);
  for (const path of [project.root, project.cacheDir, project.home]) fs.rmSync(path, { recursive: true });
}

/** What it prints, which must be the same by its path from another directory, and through two symlinks. */
export function runAnywhere(program, ...args) {
  const options = { encoding: "utf8", env: { PATH: process.env.PATH } };
  const printed = execFileSync(program, args, { ...options, cwd: "/" });
  const cwd = temporaryDirectory();
  fs.symlinkSync(program, join(cwd, "far"));
  fs.symlinkSync("far", join(cwd, "near"));
  assert.equal(execFileSync("./near", args, { ...options, cwd }), printed);
  return printed;
}

export function filesBelow(directory) {
  return execFileSync("find", [".", "!", "-type", "d", "-printf", "%P\\n"], { cwd: directory, encoding: "utf8" })
    .split("\n")
    .filter(Boolean)
    .sort();
}

/** The manifest and the config of the one image in a layout, and the names in each layer. */
export function readImage(layout) {
  const blob = ({ digest }) => join(layout, "blobs", digest.replace(":", "/"));
  const read = (path) => JSON.parse(fs.readFileSync(path, "utf8"));
  const [descriptor] = read(join(layout, "index.json")).manifests;
  const manifest = read(blob(descriptor));
  const layers = manifest.layers.map((layer) => execFileSync("tar", ["-tf", blob(layer)], { encoding: "utf8" }));
  return { descriptor, manifest, config: read(blob(manifest.config)), layers, blob };
}

/** Gives the root that umoci makes of a layout. */
export function unpackImage(layout, tag = "latest") {
  const bundle = join(temporaryDirectory(), "bundle");
  execFileSync("umoci", ["unpack", "--rootless", "--image", `${layout}:${tag}`, bundle], { stdio: "pipe" });
  return join(bundle, "rootfs");
}
