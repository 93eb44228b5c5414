// Reads the XML that tests write.

import { UserError } from "@bk/diagnostics";
import { parseXml, type XmlElement, XmlError } from "@bk/formats/xml.ts";

/** Tests copy what their cases print into it, colours and all. */
const FORBIDDEN = /[^\t\n\r -\ufffd]|&#(x0*(1?[0-8bcef]|1[9ad])|0*([0-8]|1[124-9]|2\d|3[01]));/gi;

export function parseReport(text: string): XmlElement {
  try {
    return parseXml(text.replace(FORBIDDEN, "\ufffd"));
  } catch (error) {
    if (error instanceof RangeError) throw new UserError("its XML cannot be read: it is nested too deeply");
    if (!(error instanceof XmlError)) throw error;
    throw new UserError(`its XML cannot be read: ${error.message} (line ${error.line})`);
  }
}

export function millisecondsIn(seconds: string | undefined): number {
  const value = Number(seconds?.replaceAll(",", ""));
  return Number.isFinite(value) && value > 0 ? value * 1000 : 0;
}
