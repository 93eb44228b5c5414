import { matching } from "../filter/filter.js";

const [pattern = "**", ...paths] = process.argv.slice(2);
for (const path of matching(pattern, paths)) console.log(path);
