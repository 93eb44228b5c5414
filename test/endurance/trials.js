// The long trials of a warm daemon. Each throws at the first wrong result, and otherwise returns its figures.

import { execFileSync } from "node:child_process";
import { readdirSync } from "node:fs";
import { readFile } from "node:fs/promises";
import { join } from "node:path";
import { temporaryDirectory } from "../support/project.js";
import { allTargets, file } from "./model.js";
import { CONCURRENT_MOVES, MOVES, STOPS } from "./moves.js";
import { World } from "./world.js";

const SHOWN_STEPS = 8;
const EMPTY_CACHE_EVERY = 50;

/** A step is one or two moves, and then a build that is compared with the model. */
export async function randomHistory({ watcher, seed, steps, stopEvery = 100, stops = Object.keys(STOPS), progress }) {
  const world = new World({ watcher, seed });
  const { random } = world;
  const [moveDeck, stopDeck] = [random.deck(Object.keys(MOVES)), random.deck(stops)];
  const history = [];
  await world.check();
  for (let step = 1; step <= steps; step++) {
    const names = [moveDeck.next().value];
    if (step % stopEvery === 0) names.push(stopDeck.next().value);
    else if (random.chance(0.3) && !CONCURRENT_MOVES.includes(names[0])) names.push(moveDeck.next().value);
    history.push(`${step}: ${names.join(", ")}`);
    try {
      for (const name of names) {
        await (MOVES[name] ?? STOPS[name])(world);
        world.sync();
      }
      await world.check(random.chance(0.6) ? undefined : [random.pick(world.state.targets)]);
    } catch (cause) {
      const steps = history.slice(-SHOWN_STEPS).join("\n");
      throw new Error(`${watcher}, seed ${seed}, after\n${steps}\n${JSON.stringify(world.state)}`, { cause });
    }
    progress?.(step, world.counts);
  }
  await world.stop("kill");
  return { steps, ...world.counts };
}

/**
 * Each round stops the daemon, makes a move while there is none, and builds, now and then in a second checkout that
 * shares the cache. Some rounds go on to make a move under the new daemon, which has only stored plans. The model
 * stands for a build from an empty cache, and one of those is compared with it every so often.
 */
export async function randomRestarts({ watcher, seed, restarts, progress }) {
  const first = new World({ watcher, seed });
  const second = new World({
    watcher,
    seed: `${seed} second`,
    cacheDir: first.project.cacheDir,
    name: "second",
  });
  const { random } = first;
  const [coldMoves, warmMoves] = [0, 1].map(() => random.deck(Object.keys(MOVES)));
  const counts = { restarts: 0, inSecondCheckout: 0, logsRead: 0, withoutAnalysis: 0, fromEmptyCache: 0 };
  let world = first;
  const moveAndCheck = async (name, afterBuild) => {
    try {
      await MOVES[name](world);
      world.sync();
      const targets = random.chance(0.2) ? [random.pick(allTargets(world.state))] : undefined;
      await world.check(targets, { unlisted: random.chance(0.2), afterBuild });
    } catch (cause) {
      const state = JSON.stringify(world.state);
      throw new Error(`${watcher}, seed ${seed}, restart ${counts.restarts}, after ${name}\n${state}`, { cause });
    }
  };
  const countAnalyses = async () => {
    // Reading the log costs a third of a round.
    if (counts.restarts > 10 && counts.restarts % 10 !== 1) return;
    counts.logsRead++;
    if ((await world.project.ran()).analyses.length === 0) counts.withoutAnalysis++;
  };
  await moveAndCheck("nothing");
  while (counts.restarts < restarts) {
    counts.restarts++;
    await world.stop(random.chance(0.8) ? "kill" : "clean");
    const { state } = world;
    world = counts.restarts % 4 === 0 ? second : first;
    world.state = state;
    world.sync();
    if (world === second) counts.inSecondCheckout++;
    await moveAndCheck(coldMoves.next().value, countAnalyses);
    if (random.chance(0.3)) await moveAndCheck(warmMoves.next().value);
    if (counts.restarts % EMPTY_CACHE_EVERY === 0) {
      const fresh = new World({ watcher, seed });
      fresh.state = world.state;
      fresh.sync();
      await fresh.check();
      await fresh.stop("kill");
      counts.fromEmptyCache++;
    }
    progress?.(counts.restarts, counts);
  }
  await world.stop("kill");
  return { ...counts, builds: first.counts.builds + second.counts.builds };
}

/**
 * Only a kill that cuts a build short counts, and some hit the very next build too. The first build that is left alone
 * must succeed, with the model's outputs.
 */
export async function randomKills({ watcher, seed, kills, progress }) {
  const world = new World({ watcher, seed });
  const { random } = world;
  const moves = random.deck(["changeKind", "editSource", "deleteAllOutputs", "changeAttribute", "editSourceDirectory"]);
  const counts = { kills: 0, whileRecovering: 0 };
  const changeEverything = () => {
    MOVES[moves.next().value](world);
    world.state.salts[world.state.salt] = `s${random.below(2 ** 30)}`;
    world.sync();
  };
  const startDaemon = async () => {
    await world.project.bk("server");
    await world.findDaemon();
  };
  const kill = async (longestDelay) => {
    changeEverything();
    const wasRunning = await world.killDuringBuild(longestDelay);
    if (wasRunning) counts.kills++;
    return wasRunning;
  };
  await startDaemon();
  const start = performance.now();
  await world.startBuild().finished;
  const firstDuration = performance.now() - start;
  while (counts.kills < kills) {
    // It measures how long such a build takes.
    changeEverything();
    await world.check();
    if ((await kill()) && counts.kills < kills && random.chance(0.25)) {
      await startDaemon();
      if (await kill(firstDuration)) counts.whileRecovering++;
    }
    await world.check();
    progress?.(counts.kills, counts);
  }
  await world.stop("kill");
  return counts;
}

/**
 * Every round gives a source, a target and the macros' constant a name or a value that has not been seen before.
 * Returns the daemon's size after a tenth of the rounds, half, and all. It needs Linux.
 */
export async function growth({ watcher, seed, rounds, progress }) {
  const report = join(temporaryDirectory(), "heap");
  execFileSync("mkfifo", [report]);
  const flags = `--expose-gc --require=${join(import.meta.dirname, "heap-probe.cjs")}`;
  const world = new World({ watcher, seed, env: { BK_DAEMON_NODE_FLAGS: flags, BK_DAEMON_HEAP_REPORT: report } });
  const { random, state } = world;
  const sizes = [];
  for (let round = 1; round <= rounds; round++) {
    random.pick(Object.values(state.packages)).sources = { [`source${round}`]: file(`round ${round}`) };
    random.pick(state.targets).name = `round${round}`;
    state.salts[state.salt] = `salt${round}`;
    world.sync();
    await world.check();
    progress?.(round, sizes);
    if (![10, 2, 1].some((part) => round === Math.ceil(rounds / part))) continue;
    const { pid } = world.daemon;
    process.kill(pid, "SIGUSR2");
    const heap = JSON.parse(await readFile(report, "utf8"));
    const nodes = (await world.project.json("status", "--snapshot")).snapshot.dice_key_count;
    sizes.push({ round, ...heap, openFiles: readdirSync(`/proc/${pid}/fd`).length, nodes });
  }
  await world.stop("kill");
  return sizes;
}
