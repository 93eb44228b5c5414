// The script of the page that `bk log view` writes.

import { Chart } from "./chart.ts";
import { DATA_ELEMENT_ID, type Item, type PageData, Track } from "./data.ts";
import { button, type Child, element, fill, formatTime } from "./dom.ts";
import { colorName } from "./paint.ts";
import "./timeline.css";

const PAGE_SIZE = 100;
const LEGEND = {
  critical: "critical path",
  action: "ran",
  cached: "cache hit",
  failed: "failed",
  load: "loading",
  analysis: "analysis",
};

const data: PageData = JSON.parse(document.getElementById(DATA_ELEMENT_ID)?.textContent ?? "");
const byId = new Map(data.items.map((item) => [item.id, item]));
const slowest = data.items.toSorted((a, b) => b.end - b.start - (a.end - a.start));
const actions = slowest.filter(({ kind }) => kind === "action");
const lists: Record<string, readonly Item[]> = {
  "Critical path": data.criticalPath.flatMap((id) => byId.get(id) ?? []),
  "Slowest actions": actions.filter(({ state }) => state !== "cached"),
  "Cache hits": actions.filter(({ state }) => state === "cached"),
  Failures: data.items.filter(({ state }) => state === "failed"),
  Everything: slowest,
};

const range = element("span", { id: "range" });
const search = element("input", { type: "search", placeholder: "Search names, reasons and output" });
const tabs = element("nav", { role: "tablist" });
const list = element("div", { id: "list", role: "tabpanel" });
const details = element("aside", { id: "details" });
const chart = new Chart(data, select, (text) => fill(range, [text]));
const searchTexts = new Map<Item, string>();
let currentTab = lists.Failures.length + data.errors.length > 0 ? "Failures" : "Critical path";

function select(item: Item): void {
  const { name, state, start, end, queuedMs, why, command, output } = item;
  const wait = queuedMs && queuedMs >= 1 ? `, after ${formatTime(queuedMs)} in the queue` : "";
  const section = (title: string, text: string | undefined): Child[] =>
    text === undefined ? [] : [element("h3", {}, title), element("pre", {}, text)];
  fill(details, [
    element("h2", {}, name),
    element(
      "p",
      {},
      `${state === "cached" ? "from the cache" : state}: ${formatTime(end - start)} at ${formatTime(start)}${wait}`,
    ),
    ...section("Why", why?.join("\n")),
    ...section("Output", output),
    ...section("Command", command),
  ]);
  chart.selected = item;
  chart.redraw();
  for (const row of list.children) row.classList.toggle("selected", row.getAttribute("data-id") === `${item.id}`);
}

function rowOf(item: Item): HTMLElement {
  const choose = (): void => {
    select(item);
    chart.reveal(item);
  };
  return button(
    { class: item === chart.selected ? "row selected" : "row", "data-id": `${item.id}` },
    choose,
    element("i", { style: `background: var(--${colorName(item)})` }),
    element("span", { class: "time" }, formatTime(item.end - item.start)),
    element("span", { class: "name" }, item.name),
    element("span", { class: "why" }, item.why?.at(-1)),
  );
}

function showList(tab: string, count = PAGE_SIZE): void {
  currentTab = tab;
  const { matches } = chart;
  const found = (name: string): readonly Item[] => (matches ? lists[name].filter((i) => matches.has(i)) : lists[name]);
  const tabOf = (name: string): HTMLElement =>
    button(
      { role: "tab", "aria-selected": `${name === tab}` },
      () => showList(name),
      `${name} (${found(name).length})`,
    );
  fill(tabs, Object.keys(lists).map(tabOf));
  const items = found(tab);
  const errors = tab === "Failures" ? data.errors.map((text) => element("pre", {}, text)) : [];
  fill(list, [
    ...items.slice(0, count).map(rowOf),
    items.length > count && button({ class: "row" }, () => showList(tab, count * 2), "Show more"),
    ...errors,
    items.length + errors.length === 0 && element("p", {}, "Nothing here."),
  ]);
}

function searchText(item: Item): string {
  const text = searchTexts.get(item) ?? [item.name, item.why, item.command, item.output].join("\n").toLowerCase();
  searchTexts.set(item, text);
  return text;
}

search.addEventListener("input", () => {
  const words = search.value.toLowerCase().split(/\s+/).filter(Boolean);
  const isMatch = (item: Item): boolean => words.every((word) => searchText(item).includes(word));
  chart.matches = words.length === 0 ? undefined : new Set(data.items.filter(isMatch));
  chart.redraw();
  showList(lists[currentTab].some(isMatch) ? currentTab : "Everything");
});

function headline(): Child[] {
  const { exitCode, durationMs } = data;
  const verdict = exitCode === undefined ? "unfinished" : exitCode === 0 ? "succeeded" : "failed";
  const ran = actions.filter(({ state, track }) => state === "ran" && track >= Track.firstWorker).length;
  const pathMs = lists["Critical path"].reduce((sum, { start, end }) => sum + end - start, 0);
  const counts = `${ran} ${ran === 1 ? "command" : "commands"} ran, ${lists["Cache hits"].length} from the cache, critical path ${formatTime(pathMs)}`;
  return [element("b", { class: verdict }, verdict), ` in ${formatTime(durationMs)}: ${counts}`];
}

document.title = data.commandLine;
document.body.append(
  element("header", {}, element("h1", {}, data.commandLine), element("p", { id: "summary" }, ...headline())),
  element(
    "div",
    { id: "tools" },
    search,
    button({ "aria-label": "Zoom in" }, () => chart.zoom(2), "+"),
    button({ "aria-label": "Zoom out" }, () => chart.zoom(0.5), "−"),
    button({}, () => chart.zoom(0), "Fit"),
    range,
    ...Object.entries(LEGEND).map(([name, text]) =>
      element("span", { class: "key" }, element("i", { style: `background: var(--${name})` }), text),
    ),
  ),
  element("div", { id: "chart" }, chart.canvas),
  element("main", {}, element("section", {}, tabs, list), details),
);
showList(currentTab);
const first = lists.Failures[0] ?? lists["Slowest actions"][0];
if (first) select(first);
