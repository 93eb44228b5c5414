import assert from "node:assert/strict";
import { appendFileSync, mkdtempSync, rmSync, statSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { after, test } from "node:test";
import fc from "fast-check";
import { Journal } from "../../src/execution/cache/history/journal.ts";

const scratch = mkdtempSync(join(tmpdir(), "bk-journal-"));
after(() => rmSync(scratch, { recursive: true }));

test("a journal has the latest record of each row, through restarts, torn lines and deletion", () => {
  const row = fc.tuple(fc.constantFrom("a", "名前"), fc.constantFrom("x", "y"));
  const body = fc.option(fc.string({ unit: "grapheme" }).map(JSON.stringify), { nil: undefined });
  const step = fc.oneof(fc.tuple(row, body), fc.constantFrom("restart", "tear", "delete"));
  const property = fc.property(fc.array(step, { maxLength: 30 }), (steps) => {
    const path = join(mkdtempSync(join(scratch, "d-")), "journal");
    const expected = new Map();
    let journal = new Journal(path);
    for (const [index, each] of steps.entries()) {
      if (typeof each === "string") {
        if (each === "delete") rmSync(path, { force: true });
        journal.flush();
        journal.close();
        if (each === "tear") appendFileSync(path, "9\tkey\ta\tx\t{");
        journal = new Journal(path);
      } else {
        const [name, text] = each;
        journal.write(journal.row(...name), index + 1, `key${index}`, text);
        expected.set(name.join(), [index + 1, `key${index}`, text ?? expected.get(name.join())?.[2] ?? ""]);
      }
      for (const [name, record] of expected) {
        const found = journal.row(...name.split(","));
        assert.deepEqual([found.epoch, found.key, journal.body(found)], record);
      }
    }
    journal.close();
  });
  fc.assert(property, { seed: 7, numRuns: 100 });
});

test("a journal does not grow for ever", () => {
  const path = join(scratch, "growing");
  const journal = new Journal(path);
  for (let epoch = 1; epoch <= 200; epoch++) {
    journal.write(journal.row("a", "x"), epoch, "key", `${epoch}`.padEnd(100_000));
    journal.flush();
  }
  assert.ok(statSync(path).size < 5_000_000);
  assert.equal(journal.body(journal.row("a", "x")).trim(), "200");
  journal.close();
});

test("old rows are forgotten once they take up room, unless they are in use", () => {
  const path = join(scratch, "renamed");
  const journal = new Journal(path);
  const add = (name, variant, epoch, length) =>
    journal.write(journal.row(name, variant), epoch, "key", name.padEnd(length));
  const forget = () => {
    journal.forgetBefore(5, () => new Set([journal.row("used", "x")]));
    journal.flush();
  };
  add("used", "x", 1, 10);
  add("recent", "x", 5, 10);
  add("recent", "old", 1, 10);
  forget();
  assert.equal(journal.row("recent", "old").epoch, 1);
  for (let index = 0; index < 50; index++) add(`gone${index}`, "x", 4, 100_000);
  forget();
  assert.ok(statSync(path).size < 100);
  for (const each of [journal, new Journal(path)]) {
    const rows = [each.row("used", "x"), each.row("recent", "x"), each.row("recent", "old"), each.row("gone0", "x")];
    assert.deepEqual(
      rows.map((row) => each.body(row).trim()),
      ["used", "recent", "", ""],
    );
    each.close();
  }
});
