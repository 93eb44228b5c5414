// examples/android, and APKs made from it, checked with the SDK's own tools.

import assert from "node:assert/strict";
import fs from "node:fs";
import { join } from "node:path";
import { before, describe, test } from "node:test";
import { javaOptions, QUICK_JVM } from "../support/jvm.js";
import { createProject, REPOSITORY } from "../support/project.js";
import { constantsOf, createSdk, DEBIAN_FRAMEWORK, NEEDS_ANDROID, NO_SDK, run, sdkJars } from "./sdk.js";

const BUILD_CONFIG = "com.example.hello.BuildConfig";
const manifest = (body) =>
  `<manifest xmlns:android="http://schemas.android.com/apk/res/android" package="com.example.extra">\n${body}</manifest>`;
const binary = (name, more) =>
  `android_binary(name = "${name}", keystore = "//keys:throwaway", manifest = "AndroidManifest.xml", ${more})\n`;
const strings = (text) => `<resources><string name="word">${text}</string></resources>`;

describe("Android", NEEDS_ANDROID, () => {
  let project;
  let sdk;
  before(() => {
    sdk = createSdk();
    const env = { ...NO_SDK, ANDROID_HOME: sdk };
    project = createProject(
      {},
      javaOptions({ from: join(REPOSITORY, "examples/android"), env, name: "it's a project" }),
    );
  });

  test("the debug and release APKs verify, are aligned, and have their own BuildConfig", async () => {
    await project.bk("build", "//app:debug", "//app:release");
    const [debug, release] = [await project.output("//app:debug"), await project.output("//app:release")];
    for (const apk of [debug, release]) {
      assert.match(run("apksigner", "verify", "--print-certs", apk), /certificate DN: CN=Example/);
      run("zipalign", "-c", "4", apk);
    }
    assert.deepEqual(constantsOf(debug, BUILD_CONFIG), {
      DEBUG: "true",
      TIMEOUT_SECONDS: "600",
      VERSION: '"unreleased"',
    });
    assert.deepEqual(constantsOf(release, BUILD_CONFIG), { DEBUG: "false", TIMEOUT_SECONDS: "30", VERSION: '"1.4.2"' });
    const code = run("dexdump", "-d", release);
    assert.match(code, /sget-object .*BuildConfig;\.VERSION/, "the library reads the field, and has no copy of it");
    assert.match(code, /sget .*R\$string;\.about/);
    assert.doesNotMatch(code, /unreleased|Class descriptor +: 'Landroid/);

    const id = Number(constantsOf(release, "com.example.hello.R$string").about);
    assert.match(run("aapt2", "dump", "resources", release), new RegExp(`0x${id.toString(16)} string/about`));
    assert.match(run("aapt2", "dump", "badging", debug), /application-debuggable/);
    assert.doesNotMatch(run("aapt2", "dump", "badging", release), /application-debuggable/);
  });

  test("the same key and sources give the same bytes, from explicit paths and in another time zone too", async () => {
    const { android, dx } = sdkJars();
    const other = createProject(
      {
        ".buckconfig.local": `[android]\nandroid_jar = ${android}\ndx_jar = root//keys:dx\n`,
        "keys/dx": fs.readFileSync(dx),
        "keys/store": fs.readFileSync(await project.output("//keys:throwaway.p12")),
        "keys/BUCK": `export_file(name = "dx", visibility = ["PUBLIC"])
keystore(name = "throwaway", store = "store", properties = "windows.properties", visibility = ["PUBLIC"])`,
        "keys/windows.properties":
          "\ufeff# a comment \\\r\nkey.alias : example\r\n\tkey.store.password = \\u0061nd\\\r\n  roid\r\n",
      },
      { from: join(REPOSITORY, "examples/android"), env: { ...NO_SDK, ...QUICK_JVM, TZ: "Asia/Tokyo" } },
    );
    const apk = fs.readFileSync(await other.output("//app:release"));
    assert.ok(apk.equals(fs.readFileSync(await project.output("//app:release"))));

    other.write({ "keys/windows.properties": "key.alias=example\nkey.store.password=not-the-password\n" });
    assert.match((await other.fails("build", "//app:release")).stderr, /cannot sign with keys\/store.*password/s);
    assert.doesNotMatch(JSON.stringify(await other.log()), /not-the-password/);
    other.write({ "keys/windows.properties": "key.alias=example\n" });
    assert.match((await other.fails("build", "//app:release")).stderr, /properties has no line `key.store.password=/);
  });

  test("a changed apksigner, or jar of it, signs again", async () => {
    const script = (word) => ({ executable: `#!/bin/sh\nfor a; do out=$last; last=$a; done; echo ${word} > "$out"\n` });
    const flags = ["-c", `android.apksigner=${project.path("../signer/apksigner")}`];
    for (const word of ["old", "new"]) {
      project.write({ "../signer/apksigner": script(word) });
      assert.equal(project.read(await project.output("//app:debug", ...flags)), `${word}\n`);
    }
    project.write({ "../signer/lib/apksigner.jar": "newer" });
    await project.bk("build", "//app:debug", ...flags);
    assert.match((await project.ran()).commands.join("\n"), /^\S+ apk_sign$/);
  });

  // d8 is on no registry that the tests use, so the jar here is not it.
  test("d8 is preferred, and gets its documented flags", async () => {
    const { stderr } = await project.fails("build", "//app:release", "-c", `android.d8_jar=${sdkJars().dx}`);
    assert.match(
      stderr,
      /d8\.jar com\.android\.tools\.r8\.D8 --release --min-api \d+ --lib \S+android\.jar --output \S+\.zip \S+\.jar/,
    );
  });

  test("Java resources, assets and resources arrive through plain libraries, and the nearer target wins", async () => {
    project.write({
      "extra/AndroidManifest.xml": manifest('<application android:supportsRtl="true"/>'),
      "extra/BUCK": `android_resource(name = "far", res = "far/res", assets = "far/assets", package = "far")
android_resource(name = "near", res = "near/res", assets = "near/assets", package = "near", deps = [":far"])
java_library(name = "b", resources = glob(["b/**"]), resources_root = "b", deps = [":near"])
java_library(name = "a", resources = glob(["a/**"]), resources_root = "a", deps = [":b"])
${binary("apk", 'deps = [":a"], manifest_entries = {"version_code": 7, "min_sdk_version": 23}')}`,
      ...Object.fromEntries(
        ["far", "near"].flatMap((name) => [
          [`extra/${name}/res/values/strings.xml`, strings(name)],
          [`extra/${name}/assets/both.txt`, name],
          [`extra/${name}/assets/${name}.txt`, name],
        ]),
      ),
      "extra/a/данные.txt": "a",
      "extra/b/данные.txt": "b",
      "extra/a/META-INF/services/S": "A",
      "extra/b/META-INF/services/S": "B",
    });
    const apk = await project.output("//extra:apk[unsigned]", "-c", `android.framework_resources=${DEBIAN_FRAMEWORK}`);
    const read = (name) => run("unzip", "-p", apk, name);
    assert.deepEqual(["*.txt", "META-INF/services/S"].map(read), ["nearfarneara", "A\nB"]);
    assert.equal(read("assets/both.txt"), "near");
    assert.match(run("aapt2", "dump", "resources", apk), /string\/word\n.*"near"/);
    assert.match(run("aapt2", "dump", "badging", apk), /versionCode='7'.*sdkVersion:'23'/s);
    assert.deepEqual(constantsOf(apk, "far.R$string"), constantsOf(apk, "near.R$string"));
  });

  test("code beyond one dex file is split from API level 21 on, and refused with a remedy below it", async () => {
    const fields = Array.from({ length: 2000 }, (_, index) => `f${index}`).join();
    const classes = Array.from({ length: 33 }, (_, index) => `class C${index} { int ${fields}; }`);
    project.write({
      "big/Big.java": classes.join("\n"),
      "big/AndroidManifest.xml": manifest('<uses-sdk android:minSdkVersion="19"/>'),
      "big/BUCK": `java_library(name = "lib", srcs = ["Big.java"])\n${binary("apk", 'deps = [":lib"]')}`,
    });
    assert.match((await project.fails("build", "//big:apk")).stderr, /set minSdkVersion to 21 or more/);
    project.edit("big/AndroidManifest.xml", "19", "twenty");
    assert.match(
      (await project.fails("build", "//big:apk")).stderr,
      /big\/AndroidManifest.xml:2: minSdkVersion is `twenty`/,
    );
    project.edit("big/AndroidManifest.xml", "twenty", "21");
    assert.match(run("unzip", "-Z1", await project.output("//big:apk[unsigned]")), /^classes\.dex\nclasses2\.dex$/m);
  });

  test("two classes or BuildConfigs of one name, and values of another type, are refused", async () => {
    project.write({
      "twice/AndroidManifest.xml": manifest(""),
      "twice/a/Same.java": "class Same { int a; }",
      "twice/b/Same.java": "class Same { int b; }",
      "twice/BUCK": `[java_library(name = n, srcs = [n + "/Same.java"]) for n in ["a", "b"]]
[android_build_config(name = n, package = "p", values = ["int N = 1"]) for n in ["c", "d"]]
${binary("classes", 'deps = [":a", ":b"]')}${binary("configs", 'deps = [":c", ":d"]')}
${binary("types", 'deps = [":c"], build_config_values = ["long N = 1"]')}${binary("text", 'manifest_entries = {"debug_mode": "false"}')}`,
    });
    const { stderr } = await project.fails(
      "build",
      "--keep-going",
      "//twice:classes",
      "//twice:configs",
      "//twice:types",
      "//twice:text",
    );
    assert.match(stderr, /`debug_mode` = "false", but/);
    assert.match(stderr, /`Same.class` is in both root\/\/twice:[ab] and root\/\/twice:[ab]/);
    assert.match(stderr, /both make `p.BuildConfig`/);
    assert.match(stderr, /`N` has the type `long`, but must keep `int`, from `values\[0\]` of root\/\/twice:c/);
  });

  test("a missing SDK or version is explained, and a changed SDK is noticed", async () => {
    const errorOf = async (...args) => (await project.fails("build", "//app:app", ...args)).stderr;
    assert.match(await errorOf({ env: NO_SDK }), /has no `android_jar`: ANDROID_HOME is not set/);
    await project.bk("build", "toolchains//:android", "//app:build_config", { env: NO_SDK });
    assert.match(await errorOf({ env: { ANDROID_HOME: `${sdk}/absent` } }), /absent`, which is not the absolute path/);
    assert.match(
      await errorOf("-c", "android.compile_sdk_version=35"),
      /asks for android-35, but .* has android-16, android-9/,
    );
    assert.match(await errorOf("-c", "android.build_tools_version=9.0.0"), /aapt2_compile/);

    await project.bk("build", "//app:app");
    const newer = join(sdk, "platforms/android-17/android.jar");
    fs.mkdirSync(join(newer, ".."));
    fs.copyFileSync(sdkJars().dx, newer);
    assert.match(await errorOf(), /package android.app does not exist/);
    fs.copyFileSync(sdkJars().android, newer);
    await project.bk("build", "//app:app");
    assert.equal((await project.ran()).commands.length, 0, "the SDK's path is in no key");
  });
});
