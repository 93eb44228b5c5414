// An SDK's layout, made of Debian's tools and of two jars that Maven fetches.

import { execFileSync } from "node:child_process";
import fs from "node:fs";
import { dirname, join } from "node:path";
import { mavenJars, needsJava } from "../support/java.js";
import { QUICK_JVM } from "../support/jvm.js";
import { temporaryDirectory } from "../support/project.js";

const PROGRAMS = ["aapt2", "zipalign", "apksigner"];

export const DEBIAN_FRAMEWORK = "/usr/share/android-framework-res/framework-res.apk";
export const NEEDS_ANDROID = needsJava(...PROGRAMS, "dexdump", "keytool", "unzip", DEBIAN_FRAMEWORK);
/** So that the machine's own SDK is not found. */
export const NO_SDK = { ANDROID_HOME: "", ANDROID_SDK_ROOT: "", ANDROID_SDK: "" };

export function run(program, ...args) {
  return execFileSync(program, args, {
    env: { ...process.env, ...QUICK_JVM },
    encoding: "utf8",
    stdio: "pipe",
    maxBuffer: 1 << 28,
  });
}

export function sdkJars() {
  const [android, dx] = mavenJars([
    "com.google.android:android:4.1.1.4",
    "com.jakewharton.android.repackaged:dalvik-dx:9.0.0_r3",
  ]);
  return { android, dx };
}

/** Only the newest platform and build tools work. The others sort after them as text. */
export function createSdk() {
  const sdk = temporaryDirectory();
  const { android, dx } = sdkJars();
  const links = {
    "platforms/android-16/android.jar": android,
    "platforms/android-9/android.jar": dx,
    "build-tools/28.0.3/lib/dx.jar": dx,
    "build-tools/28.0.3-rc1/aapt2": "/bin/false",
    "build-tools/9.0.0/aapt2": "/bin/false",
    ...Object.fromEntries(PROGRAMS.map((name) => [`build-tools/28.0.3/${name}`, run("which", name).trim()])),
  };
  for (const [path, target] of Object.entries(links)) {
    fs.mkdirSync(dirname(join(sdk, path)), { recursive: true });
    fs.symlinkSync(target, join(sdk, path));
  }
  return sdk;
}

/** The static fields of a class that have a constant value, as dexdump shows them. */
export function constantsOf(apk, className) {
  const descriptor = `'L${className.replaceAll(".", "/")};'`;
  const text = run("dexdump", apk)
    .split("Class descriptor  : ")
    .find((part) => part.startsWith(descriptor));
  const fields = text.matchAll(/name +: '(.*)'\n.*\n.*STATIC FINAL.*\n +value +: (.*)/g);
  return Object.fromEntries([...fields].map(([, name, value]) => [name, value]));
}
