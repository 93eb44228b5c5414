// What can happen to a project between two builds. Each move takes a `World`.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import fs from "node:fs";
import { dirname } from "node:path";
import { setTimeout as delay } from "node:timers/promises";
import { PARTS } from "./deferred.js";
import { CAN_OBSERVE, MEDDLINGS, OPTIONAL_WORDS, SWITCHES, WORDS } from "./hard-reads.js";
import { file } from "./model.js";

const NAMES = ["a", "b", "two words", 'it\'s "$HOME"', "new\nline", "файл-字"];
const KINDS = ["file", "file", "tree", "write", "copy", "link"];
const KEPT_STATES = 20;

// Few enough words that old contents come back, and with them hits in the cache.
const word = ({ random }) => `w${100 + random.below(random.chance(0.5) ? 3 : 900)}`;
const somePackage = ({ random, state }) => random.pick(Object.values(state.packages));
const someTarget = ({ random, state }) => random.pick(state.targets);
const someSource = (world) => (world.random.chance(0.25) ? { shared: world.random.below(2) } : file(word(world)));

function editSource(world, edit) {
  const { sources } = somePackage(world);
  const name = world.random.pick(Object.keys(sources));
  sources[name] = edit(sources[name]);
}

/** Builds in a state that is undone afterwards. */
async function checkBriefly(world, spoil) {
  const sound = structuredClone(world.state);
  spoil();
  world.sync();
  await world.check(world.random.chance(0.5) ? undefined : [someTarget(world)]);
  world.state = sound;
}

function damageOutput(world, damage) {
  const path = world.random.pick(world.outputs);
  const stats = path && fs.lstatSync(path, { throwIfNoEntry: false });
  if (!stats || stats.isSymbolicLink()) return;
  unlock(path, stats);
  damage(path, stats);
}

function unlock(path, stats = fs.lstatSync(path, { throwIfNoEntry: false })) {
  if (stats?.isDirectory() && process.getuid() !== 0) execFileSync("chmod", ["-R", "u+rwX", path]);
}

function remove(path) {
  unlock(path);
  fs.rmSync(path, { recursive: true, force: true });
}

function filesBelow(directory) {
  const entries = fs.existsSync(directory) ? fs.readdirSync(directory, { recursive: true, withFileTypes: true }) : [];
  return entries.filter((entry) => entry.isFile()).map((entry) => `${entry.parentPath}/${entry.name}`);
}

function overwriteStealthily(path) {
  const { size, atime, mtime } = fs.statSync(path);
  fs.writeFileSync(path, "#".repeat(size));
  fs.utimesSync(path, atime, mtime);
}

/** These leave the daemon running. */
export const MOVES = {
  nothing() {},
  editSource: (world) => editSource(world, () => file(word(world))),
  relinkSource: (world) => editSource(world, () => ({ shared: world.random.below(2) })),
  chmodSource: (world) => editSource(world, (old) => (old.text ? { ...old, executable: !old.executable } : old)),
  addSource(world) {
    somePackage(world).sources[world.random.pick(NAMES)] = someSource(world);
  },
  removeSource(world) {
    const { sources } = somePackage(world);
    if (Object.keys(sources).length > 1) delete sources[world.random.pick(Object.keys(sources))];
  },
  editLinkedFile(world) {
    world.state.shared[world.random.below(2)] = file(word(world), world.random.chance(0.2));
  },
  swapFileAndDirectory(world) {
    const pkg = somePackage(world);
    pkg.data = pkg.data.entries ? file(word(world)) : { entries: { x: file(word(world)) } };
  },
  editSourceDirectory(world) {
    const nested = { entries: { [world.random.pick(NAMES)]: someSource(world) } };
    somePackage(world).data = { entries: { x: world.random.chance(0.5) ? nested : file(word(world)), y: file("y") } };
  },
  editLinkedModule(world) {
    world.state.salts[world.random.below(2)] = word(world);
  },
  relinkModule({ state }) {
    state.salt = 1 - state.salt;
  },
  editConfig(world) {
    world.state.config.flavor = word(world);
  },
  overrideConfig(world) {
    const { random, state } = world;
    state.config[random.pick(["local", "argument"])] = random.chance(0.4) ? word(world) : undefined;
  },
  limitCache({ random, state }) {
    state.config.cacheSize = random.chance(0.2) ? "300KB" : undefined;
  },
  changeKind(world) {
    someTarget(world).kind = world.random.pick(KINDS);
  },
  changeAttribute(world) {
    someTarget(world)[world.random.pick(["globs", "flavored", "hashed"])] = world.random.chance(0.4);
  },
  changeDependencies({ random, state }) {
    const index = 1 + random.below(state.targets.length - 1);
    state.targets[index].deps = [...new Set(Array.from({ length: random.below(3) }, () => random.below(index)))];
  },
  renameTarget(world) {
    const target = someTarget(world);
    target.name = `t${world.state.targets.indexOf(target)}${word(world)}`;
  },
  editWhatIsRead(world) {
    for (let count = 0; count < 3; count++) world.state.reads[world.random.pick(WORDS)] = word(world);
  },
  addOrRemoveWhatIsRead(world) {
    for (const name of OPTIONAL_WORDS) {
      if (world.random.chance(0.4)) world.state.reads[name] = world.random.chance(0.5) ? word(world) : undefined;
    }
  },
  switchLinksAndPath({ random, state }) {
    for (const name of SWITCHES) state.reads[name] = random.below(2);
  },
  meddleWithInput(world) {
    Object.assign(world.state.reads, { meddling: world.random.pick(MEDDLINGS), used: word(world) });
  },
  switchObservation({ random, state }) {
    state.reads.observes = CAN_OBSERVE && random.chance(0.6);
  },
  editPart(world) {
    world.state.deferred.parts[world.random.pick(PARTS)] = word(world);
  },
  chooseParts({ random, state }) {
    state.deferred.chosen = Array.from({ length: 1 + random.below(2) }, () => random.pick(PARTS));
  },
  editDeferredRules(world) {
    world.state.deferred.word = word(world);
  },
  changeAnonymousRequest(world) {
    world.state.deferred.askers[world.random.below(2)] = world.random.chance(0.5) ? "same" : word(world);
  },
  changeSet(world) {
    const { random, state } = world;
    if (random.chance(0.5)) state.deferred.links[random.below(3)] = word(world);
    else
      Object.assign(state.deferred, {
        isChained: random.chance(0.5),
        ordering: random.pick(["preorder", "postorder"]),
      });
  },
  changeTransition(world) {
    const { random, state } = world;
    if (random.chance(0.5)) state.deferred.mode = random.pick(["fast", "slow"]);
    else state.deferred.speeds[random.pick(["fast", "slow"])] = word(world);
  },
  async failHandledAction(world) {
    const { parts, chosen, word: handled } = world.state.deferred;
    const [pkg, name] = world.random.pick([
      ["late/0", "asker"],
      ["late", "picker"],
      ["links/2", "link"],
    ]);
    const part = name === "link" ? "a" : chosen[0];
    const sound = parts[part];
    parts[part] = "poison";
    world.sync();
    assert.match(await world.check([{ pkg, name, output: null }]), new RegExp(`handled ${handled}\\b`));
    parts[part] = sound;
  },
  async editWhatIsReadDuringBuild(world) {
    const { random, state } = world;
    const names = ["used", "forgotten", random.pick(["notes", "header", "home", "value0", "real1"])];
    for (const name of names) state.reads[name] = `first${random.below(1000)}`;
    world.sync();
    const before = structuredClone(state);
    const { finished } = world.startBuild();
    await delay(random.fraction() * 2 * world.duration);
    for (const name of names.slice(1)) state.reads[name] = word(world);
    world.sync();
    await finished;
    if (random.chance(0.5)) world.state = before;
  },
  revert(world) {
    world.past ??= [];
    world.past = [...world.past.slice(-KEPT_STATES), structuredClone(world.state)];
    world.state = structuredClone(world.random.pick(world.past));
  },
  breakBuildFile: (world) => checkBriefly(world, () => Object.assign(somePackage(world), { broken: true })),
  failAction: (world) => checkBriefly(world, () => editSource(world, () => file("poison"))),
  recreateDirectory: (world) =>
    world.recreate(world.random.pick(["base", "lib", "app/src", "salts", "shared", "hard", "../machine"])),
  async renameAwayAndBack(world) {
    const { project, random } = world;
    const path = project.path(random.pick(["base", "lib", "app/src", "salts", "shared"]));
    fs.renameSync(path, `${project.home}/away`);
    if (random.chance(0.5)) await world.startBuild().finished;
    fs.renameSync(`${project.home}/away`, path);
  },
  async editDuringBuild(world) {
    MOVES.editLinkedModule(world);
    world.sync();
    const before = structuredClone(world.state);
    const { finished } = world.startBuild();
    await delay(world.random.fraction() * world.duration);
    MOVES.editSource(world);
    world.sync();
    await finished;
    if (world.random.chance(0.5)) world.state = before;
  },
  async hangUpDuringBuild(world) {
    MOVES.editLinkedModule(world);
    world.sync();
    const { finished, hangUp } = world.startBuild();
    await delay(world.random.fraction() * world.duration);
    hangUp();
    await finished;
  },
  editOutput: (world) =>
    damageOutput(world, (path, stats) => {
      for (const each of stats.isFile() ? [path] : filesBelow(path).slice(0, 1)) overwriteStealthily(each);
    }),
  addToOutput: (world) =>
    damageOutput(world, (path, stats) => {
      if (stats.isFile()) fs.chmodSync(path, stats.mode ^ 0o100);
      else fs.writeFileSync(`${path}/leftover`, "\n");
    }),
  lockOutput: (world) => damageOutput(world, (path) => fs.chmodSync(path, 0o400)),
  replaceOutput: (world) =>
    damageOutput(world, (path, stats) => {
      remove(path);
      if (stats.isFile()) fs.mkdirSync(`${path}/inner`, { recursive: true });
      else fs.writeFileSync(path, "\n");
    }),
  deleteOutput: (world) => damageOutput(world, (path) => remove(world.random.chance(0.5) ? path : dirname(path))),
  deleteAllOutputs: ({ project }) => remove(project.path("buck-out")),
  damageBlobs({ project, random }) {
    for (const path of filesBelow(`${project.cacheDir}/store-v1/blobs`)) {
      if (random.chance(0.3)) fs.writeFileSync(path, random.chance(0.5) ? "cut" : "#".repeat(70_000));
    }
  },
};

/** These move builds or their results from under the next check's feet, so no other move follows them in a step. */
export const CONCURRENT_MOVES = ["hangUpDuringBuild"];

/** These cost a new daemon. */
export const STOPS = {
  kill: (world) => world.stop("kill"),
  async killDuringBuild(world) {
    MOVES.editLinkedModule(world);
    world.sync();
    await world.killDuringBuild();
  },
  async editWhileDown(world) {
    await world.stop("kill");
    for (const move of [MOVES.editSource, MOVES.editLinkedFile, MOVES.editOutput, MOVES.addToOutput]) move(world);
    for (const move of [MOVES.editWhatIsRead, MOVES.addOrRemoveWhatIsRead]) move(world);
  },
  clean: (world) => world.stop("clean"),
  emptyCache: (world) => world.stop("clean", "--cache"),
  async corruptDatabase(world) {
    await world.stop("kill");
    const path = `${world.project.cacheDir}/store-v1/index.sqlite`;
    const bytes = fs.readFileSync(path);
    const page = 4096 * world.random.below(bytes.length / 4096);
    fs.writeFileSync(path, world.random.chance(0.3) ? bytes.subarray(0, page) : bytes.fill("#", page, page + 4096));
  },
};
