import { median } from "@example/stats";

console.log(`The median is ${median([3, 1, 4, 1, 5])}.`);
