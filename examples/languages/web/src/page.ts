import { greys } from "./palette.js";

export const page = `<body style="color: ${greys[0]}; background: ${greys[2]}">`;
