// The rows that compare a project of each shape with one a tenth of its size.

import { ScratchProject, within } from "./scratch-project.ts";
import { SHAPES, type Shape, writeShape } from "./shapes.ts";
import { printRow, seconds } from "./table.ts";

/** One clean build of each size, whatever the options. */
export function measureGrowth(): void {
  for (const shape of SHAPES) {
    const [tenth, whole] = [buildShape(shape, shape.size / 10), buildShape(shape, shape.size)];
    const work = `${shape.size} ${shape.name}`;
    printRow(work, "a tenth of them", { bk: [whole.time], peer: [tenth.time] });
    printRow(`${work}: peak memory`, "a tenth of them", { bk: [whole.bytes], peer: [tenth.bytes] }, "bytes");
  }
}

function buildShape(shape: Shape, size: number): { time: number; bytes: number } {
  return within(new ScratchProject(), (project) => {
    writeShape(project.root, shape, size);
    return { time: seconds(() => project.bk("build", "//...")), bytes: project.peakMemoryBytes() };
  });
}
