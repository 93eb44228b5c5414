import { greeting } from "./greeting.js";

console.log(greeting("hermetic world"));
