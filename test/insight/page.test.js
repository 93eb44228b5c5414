import assert from "node:assert/strict";

import { after, before, describe, test } from "node:test";
import { pathToFileURL } from "node:url";
import { launchBrowser } from "../support/browser.js";
import { needs } from "../support/project.js";
import { stepProject } from "./fixture.js";

const MARKUP = '</script><img src=x onerror="document.title=1"><!-- <b>bold</b>';
const project = stepProject(
  `
step(name = "base", srcs = ["a.in"])
step(name = "other")
# It takes long enough to be on the critical path.
step(name = "broken", deps = [":base"], srcs = ["markup"], script = 'head -c 300000000 /dev/zero | cksum; cat "$2" >&2; exit 1')
`,
  { "a.in": "a", markup: MARKUP },
);

/** A log of one chain of actions, each of which takes a millisecond. */
function chainLog(length) {
  const header = { command_line_args: ["bk", "build"], expanded_command_line_args: [], working_dir: "/", trace_id: "" };
  const lines = [JSON.stringify(header)];
  const add = (time, span_id, parent_id, edge, data) => {
    const timestamp = [1e9 + Math.floor(time / 1000), (time % 1000) * 1e6];
    lines.push(JSON.stringify({ Event: { timestamp, span_id, parent_id, data: { [edge]: { data } } } }));
  };
  for (let index = 1; index <= length; index++) {
    const label = { package: "root//", name: `t${index}` };
    const key = { owner: { TargetLabel: { label, configuration: { full_name: "" } } } };
    const action = { key, name: { category: "step" }, after: 2 * index - 2 };
    const stage = { Local: { stage: { Execute: { command: { argv: ["true"], env: [] } } } } };
    add(index, 2 * index, 1, "SpanStart", { ActionExecution: action });
    add(index, 2 * index + 1, 2 * index, "SpanStart", { ExecutorStage: { stage } });
    add(index + 1, 2 * index + 1, 2 * index, "SpanEnd", {});
    add(index + 1, 2 * index, 1, "SpanEnd", { ActionExecution: action });
  }
  return `${lines.join("\n")}\n`;
}

describe("the page of bk log view", needs("chromium"), () => {
  let browser;
  let page;
  const problems = [];
  before(async () => {
    browser = await launchBrowser();
    page = await browser.newPage();
    page.setDefaultTimeout(120_000);
    page.on("pageerror", (error) => problems.push(error.message));
    page.on("console", (message) => problems.push(message.text()));
    page.on("request", (request) => request.isNavigationRequest() || problems.push(request.url()));
  });
  after(() => browser.close());

  const open = async (...args) =>
    page.goto(pathToFileURL((await project.bk("log", "view", ...args)).stdout.trim()).href);
  const names = () => page.locator("#list .name").allTextContents();
  const tab = (name) => page.getByRole("tab", { name }).click();

  test("shows a failure with its output as text, reasons, cache hits and search, and fetches nothing", async () => {
    await project.bk("build", "//:base", "//:other");
    await project.bk("kill");
    project.write({ "a.in": "edited" });
    await project.fails("build", "//:", "--keep-going");
    await open();
    assert.deepEqual(await names(), ["root//:broken (step)"]);
    assert.ok((await page.locator("#details").textContent()).includes(MARKUP));
    assert.equal(await page.locator("img, #details b").count(), 0);
    assert.equal(await page.title(), "bk build //: --keep-going");
    await tab("Cache hits");
    assert.deepEqual(await names(), ["root//:other (step)"]);
    await tab("Critical path");
    const steps = (await names()).filter((name) => name.endsWith("(step)"));
    assert.deepEqual(steps, ["root//:base (step)", "root//:broken (step)"]);
    await page.getByRole("searchbox").fill("BECAUSE a.in");
    assert.deepEqual(await names(), ["root//:base (step)"]);
    await page.locator("#list .row").click();
    assert.match(await page.locator("#details").textContent(), /input a.in changed\nbecause of a.in/);
    assert.deepEqual(problems, []);
  });

  test("zooms and selects among 50,000 actions, drawing no more bars than there are pixels", async () => {
    project.write({ "large.jsonl": chainLog(50_000) });
    await open("large.jsonl");
    await page.locator("#range", { hasText: "0 ms to 50 s" }).waitFor();
    assert.equal((await names()).length, 100);
    await page.evaluate(() => {
      const { fillRect } = CanvasRenderingContext2D.prototype;
      window.bars = 0;
      CanvasRenderingContext2D.prototype.fillRect = function (...args) {
        window.bars++;
        fillRect.apply(this, args);
      };
    });
    await page.getByRole("button", { name: "Zoom in" }).click();
    await page.locator("#range", { hasText: "12.5 s to 37.5 s" }).waitFor();
    const bars = await page.evaluate(() => window.bars);
    assert.ok(bars > 500 && bars < 3000, `${bars} bars`);
    const { width, height } = await page.locator("canvas").boundingBox();
    await page.locator("canvas").click({ position: { x: (width + 78) / 2, y: height - 10 } });
    assert.match(await page.locator("#details h2").textContent(), /^root\/\/:t(249|250)\d\d /);
    await page.mouse.down({ button: "right" });
    await page.mouse.move(100, 100);
    await page.mouse.up({ button: "right" });
    await page.locator("canvas").hover();
    await page.mouse.down();
    await page.locator("canvas").dispatchEvent("pointercancel");
    await page.locator("canvas").hover({ position: { x: 100, y: 10 } });
    await page.mouse.up();
    await page.evaluate(() => new Promise(requestAnimationFrame));
    assert.equal(await page.locator("#range").textContent(), "12.5 s to 37.5 s", "neither of those is a drag");
    await page.mouse.wheel(0, 2000);
    await page.locator("#range", { hasText: "0 ms to 50 s" }).waitFor();
    assert.deepEqual(problems, []);
  });
});
