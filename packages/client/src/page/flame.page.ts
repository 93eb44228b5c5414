// The script of the flame graph of `bk profile`: a click makes a bar as wide as the window.

/** In percent of the whole; less than any bar's width, and more than rounding. */
const TOLERANCE = 1e-4;

const bars = Array.from(document.querySelectorAll<SVGSVGElement>(".bar"), (element) => {
  const [start, width] = ["x", "width"].map((name) => Number.parseFloat(element.getAttribute(name) ?? ""));
  return { element, start, end: start + width };
});

function zoomTo(from: number, to: number): void {
  const scale = 100 / (to - from);
  for (const { element, start, end } of bars) {
    const [left, right] = [Math.max(start, from), Math.min(end, to)];
    element.style.display = right - left < TOLERANCE ? "none" : "";
    element.setAttribute("x", `${(left - from) * scale}%`);
    element.setAttribute("width", `${Math.max(0, right - left) * scale}%`);
  }
}

for (const { element, start, end } of bars) element.addEventListener("click", () => zoomTo(start, end));
