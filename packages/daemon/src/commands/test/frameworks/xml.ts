// Reads the XML that tests write.

import { UserError } from "@bk/diagnostics";
import { parseXml, XmlElement } from "@rgrove/parse-xml";

/** Tests copy what their cases print into it, colours and all. */
const FORBIDDEN = /[^\t\n\r -\ufffd]|&#(x0*(1?[0-8bcef]|1[9ad])|0*([0-8]|1[124-9]|2\d|3[01]));/gi;

export function parseReport(text: string): XmlElement {
  try {
    const { root } = parseXml(text.replace(FORBIDDEN, "\ufffd"), { ignoreUndefinedEntities: true });
    if (root) return root;
  } catch (error) {
    const cause = error instanceof RangeError ? "it is nested too deeply" : (error as Error).message.split("\n", 1)[0];
    throw new UserError(`its XML cannot be read: ${cause}`);
  }
  throw new UserError("its XML has no element");
}

export function childrenOf({ children }: XmlElement, ...names: string[]): XmlElement[] {
  const elements = children.filter((child) => child instanceof XmlElement);
  return names.length === 0 ? elements : elements.filter(({ name }) => names.includes(name));
}

/** Those with one of the names, at any depth, in the order of the text. */
export function descendantsOf(element: XmlElement, ...names: string[]): XmlElement[] {
  return childrenOf(element).flatMap((child) => (names.includes(child.name) ? child : descendantsOf(child, ...names)));
}

export function millisecondsIn(seconds: string | undefined): number {
  const value = Number(seconds?.replaceAll(",", ""));
  return Number.isFinite(value) && value > 0 ? value * 1000 : 0;
}
