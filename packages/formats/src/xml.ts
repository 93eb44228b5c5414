// Reads and writes XML as a simple tree.

import { DOMImplementation, DOMParser, type Document, type Element, XMLSerializer } from "@xmldom/xmldom";
import { markedEncoding } from "./text.ts";

/** XML has no way at all to write most control characters. */
export const NOT_IN_XML = /[^\t\n\r\x20-\ud7ff\ue000-\ufffd\u{10000}-\u{10ffff}]/gu;

export class XmlError extends Error {
  constructor(
    message: string,
    readonly line: number,
    readonly column: number,
  ) {
    super(message);
  }
}

export interface XmlElement {
  readonly name: string;
  readonly attributes: Readonly<Record<string, string>>;
  readonly children: readonly XmlElement[];
  /** With that of all elements below it. */
  readonly text: string;
}

/** A byte order mark outranks the declaration. */
export function decodeXml(bytes: Buffer): string {
  const declared = /^\s*<\?xml[^>]*encoding=["']([\w-]+)/.exec(bytes.toString("latin1", 0, 200))?.[1];
  return new TextDecoder(markedEncoding(bytes) ?? declared).decode(bytes);
}

/** Throws an `XmlError` for the first problem whose message is not `tolerated`. */
export function parseDocument(text: string, tolerated?: RegExp, xmlns: Record<string, string> = {}): Document {
  let problem: XmlError | undefined;
  const parser = new DOMParser({
    // The library's own also rewrites U+0085 and U+2028, which XML 1.0 leaves alone.
    normalizeLineEndings: (source) => source.replace(/\r\n?/g, "\n"),
    xmlns,
    onError(level, message, context) {
      if (message.startsWith("Unicode replacement character")) return;
      if (level !== "fatalError" && tolerated?.test(message)) return;
      const { lineNumber, columnNumber } = context?.locator ?? {};
      problem ??= new XmlError(message.split("\n")[0], lineNumber || 1, columnNumber || 1);
      throw problem;
    },
  });
  try {
    return parser.parseFromString(text.replace(/^\ufeff/, ""), "text/xml");
  } catch (error) {
    throw problem ?? error;
  }
}

/** The root element. An unknown entity, such as one of HTML, stays as it is written. */
export function parseXml(text: string): XmlElement {
  return simplify(parseDocument(text, /^entity not found/, declarePrefixes(text)).documentElement as Element);
}

/** Maven and test runners know nothing of namespaces, but the library refuses a prefix that was not declared. */
function declarePrefixes(text: string): Record<string, string> {
  const prefixes = new Set(Array.from(text.matchAll(/[<\s](?!xml:)([^\s<>:="']+):[^\s/]/g), ([, prefix]) => prefix));
  return Object.fromEntries(Array.from(prefixes, (prefix) => [prefix, `undeclared:${prefix}`]));
}

function simplify(element: Element): XmlElement {
  return {
    name: element.tagName,
    attributes: Object.fromEntries(Array.from(element.attributes, ({ name, value }) => [name, value])),
    children: Array.from(element.childNodes)
      .filter((node) => node.nodeType === node.ELEMENT_NODE)
      .map((child) => simplify(child as Element)),
    get text() {
      return element.textContent ?? "";
    },
  };
}

/** All of them, if no name is given. */
export function childrenOf({ children }: XmlElement, ...names: string[]): XmlElement[] {
  return children.filter(({ name }) => names.length === 0 || names.includes(name));
}

/** Those with one of the names, at any depth, in the order of the text. */
export function descendantsOf({ children }: XmlElement, ...names: string[]): XmlElement[] {
  return children.flatMap((child) => (names.includes(child.name) ? child : descendantsOf(child, ...names)));
}

/** An element to write. An attribute that is `undefined` is left out. */
export interface Tag {
  readonly name: string;
  readonly attributes: Readonly<Record<string, string | number | undefined>>;
  readonly content: string | readonly Tag[];
}

export function tag(name: string, attributes: Tag["attributes"] = {}, content: Tag["content"] = []): Tag {
  return { name, attributes, content };
}

/** A whole file, with one element a line. A character that XML cannot hold becomes U+FFFD. */
export function writeXml(root: Tag): string {
  const document = new DOMImplementation().createDocument(null, "");
  const build = ({ name, attributes, content }: Tag, indent: string): Element => {
    const element = document.createElement(name);
    const addText = (text: string): unknown => element.appendChild(document.createTextNode(text));
    for (const [key, value] of Object.entries(attributes)) {
      if (value !== undefined) element.setAttribute(key, `${value}`);
    }
    if (content.length === 0) return element;
    if (typeof content === "string") addText(content);
    else {
      for (const child of content) {
        addText(`\n${indent}  `);
        element.appendChild(build(child, `${indent}  `));
      }
      addText(`\n${indent}`);
    }
    return element;
  };
  // An attribute may hold a plain `>`, so a case such as `suite > test` can be searched for as it is named.
  const text = new XMLSerializer()
    .serializeToString(build(root, ""))
    .replace(/<[^>]*>/g, (start) => start.replaceAll("&gt;", ">"));
  // A reader would turn a bare carriage return into a line feed.
  return `<?xml version="1.0" encoding="UTF-8"?>\n${text.replace(NOT_IN_XML, "\ufffd").replaceAll("\r", "&#xD;")}\n`;
}
