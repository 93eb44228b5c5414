// Merges the XML that bk wants into a file that users and IDEs edit too.

import { UserError } from "@bk/diagnostics";
import { NOT_IN_XML, parseDocument, XmlError } from "@bk/formats/xml.ts";
import { DOMImplementation, type Document, type Element, type Node, XMLSerializer } from "@xmldom/xmldom";

/** An element that bk writes. The manifest stores it, so that the next run knows which parts of the file are bk's. */
export interface OwnedElement {
  readonly tag: string;
  /** `undefined` stands for an attribute that must be absent. */
  readonly attributes?: Readonly<Record<string, string | undefined>>;
  /** Attributes that follow bk only until the user changes them. */
  readonly defaults?: Readonly<Record<string, string>>;
  readonly text?: string;
  readonly children?: readonly OwnedElement[];
  /** It is not added while it has no children, since the IDE would drop it again. */
  readonly isList?: true;
}

export function part(
  tag: string,
  attributes?: OwnedElement["attributes"],
  children?: readonly OwnedElement[],
): OwnedElement {
  return { tag, attributes, children };
}

export function listPart(tag: string, children: readonly OwnedElement[]): OwnedElement {
  return { tag, children, isList: true };
}

export function textPart(tag: string, text: string): OwnedElement {
  return { tag, text };
}

const DECLARATION = '<?xml version="1.0" encoding="UTF-8"?>';
const IDENTIFYING_ATTRIBUTES = ["name", "module-name", "fileurl", "url", "path"];

/** The file's new text, which is `text` itself if it already says all that is wanted. */
export function mergeXml(
  file: string,
  text: string | undefined,
  previous: OwnedElement | undefined,
  wanted: OwnedElement,
): string {
  const existing = text?.trim() ? parse(file, text) : undefined;
  const root = existing?.documentElement ?? undefined;
  if (root && root.tagName !== wanted.tag) {
    throw new UserError(`\`${file}\` holds <${root.tagName}>, where <${wanted.tag}> was expected`, {
      place: { file, line: root.lineNumber ?? 1 },
      remedy: "repair the file, or delete it",
    });
  }
  const indent = text?.includes("\n\t") ? "\t" : "  ";
  const merge = new Merge(new DOMImplementation().createDocument(null, ""), indent);
  const merged = merge.element(root, previous, wanted, 0);
  if (text !== undefined && !merge.hasChanged) return text;
  const nodes = existing ? childrenOf(existing).filter((node) => !isBlank(node) && node.nodeName !== "xml") : [merged];
  const serializer = new XMLSerializer();
  const lines = [DECLARATION, ...nodes.map((node) => serializer.serializeToString(node === root ? merged : node))];
  const result = `${lines.join("\n")}\n`;
  return text?.includes("\r\n") ? result.replaceAll("\n", "\r\n") : result;
}

/** Whether the file holds anything but what bk wrote. */
export function hasOwnSettings(file: string, text: string, written: OwnedElement): boolean {
  const root = text.trim() ? parse(file, text).documentElement : null;
  return root !== null && hasAdditions(root, written);
}

function parse(file: string, text: string): Document {
  try {
    return parseDocument(text);
  } catch (error) {
    if (!(error instanceof XmlError)) throw error;
    throw new UserError(`\`${file}\` is not well-formed XML: ${error.message}`, {
      place: { file, line: error.line },
      remedy: "repair the file, or delete it",
    });
  }
}

/** It builds a new tree, since the library takes linear time for each insertion or removal. */
class Merge {
  hasChanged = false;

  constructor(
    private readonly document: Document,
    private readonly indent: string,
  ) {}

  element(
    existing: Element | undefined,
    previous: OwnedElement | undefined,
    wanted: OwnedElement,
    depth: number,
  ): Element {
    const element = this.document.createElement(wanted.tag);
    if (!existing) this.hasChanged = true;
    for (const { name, value } of existing?.attributes ?? []) element.setAttribute(name, value);
    for (const name of Object.keys(previous?.attributes ?? {})) this.set(element, name, wanted.attributes?.[name]);
    for (const [name, value] of Object.entries(wanted.attributes ?? {})) this.set(element, name, value);
    for (const [name, value] of Object.entries(wanted.defaults ?? {})) {
      const isUntouched = !existing || (existing.getAttribute(name) ?? undefined) === previous?.defaults?.[name];
      if (isUntouched) this.set(element, name, value);
    }
    if (wanted.text !== undefined) {
      if (existing?.textContent !== wanted.text) this.hasChanged = true;
      element.appendChild(this.document.createTextNode(writable(wanted.text)));
      return element;
    }
    const children = this.children(existing, previous?.children ?? [], wanted.children ?? [], depth + 1);
    for (const child of children) {
      element.appendChild(this.lineBreak(depth + 1));
      element.appendChild(child);
    }
    if (children.length > 0) element.appendChild(this.lineBreak(depth));
    return element;
  }

  /** What is there keeps its order, and a new part follows the one that precedes it among those wanted. */
  private children(
    parent: Element | undefined,
    previous: readonly OwnedElement[],
    wanted: readonly OwnedElement[],
    depth: number,
  ): Node[] {
    const nodes = parent ? childrenOf(parent).filter((node) => !isBlank(node)) : [];
    const present = new Map(
      nodes
        .filter(isElement)
        .toReversed()
        .map((element) => [keyOfElement(element), element]),
    );
    const before = new Map(previous.map((each) => [keyOfPart(each), each]));
    const merged = new Map<Node, Node[]>();
    const result: Node[] = [];
    let group = result;
    for (const each of wanted) {
      const key = keyOfPart(each);
      const existing = present.get(key);
      if (!existing && each.isList && !each.children?.length) continue;
      if (existing) {
        group = [];
        merged.set(existing, group);
      }
      group.push(this.element(existing, before.get(key), each, depth));
      before.delete(key);
    }
    for (const node of nodes) {
      const replacement = merged.get(node);
      if (replacement) for (const each of replacement) result.push(each);
      else if (isElement(node) && before.has(keyOfElement(node))) this.hasChanged = true;
      else result.push(this.document.importNode(node, true));
    }
    return result;
  }

  private set(element: Element, name: string, value: string | undefined): void {
    if ((element.getAttribute(name) ?? undefined) === value) return;
    this.hasChanged = true;
    if (value === undefined) element.removeAttribute(name);
    else element.setAttribute(name, writable(value));
  }

  private lineBreak(depth: number): Node {
    return this.document.createTextNode(`\n${this.indent.repeat(depth)}`);
  }
}

function writable(text: string): string {
  if (text.search(NOT_IN_XML) < 0) return text;
  throw new UserError(`${JSON.stringify(text)} has a control character, which XML cannot hold`, {
    remedy: "rename the file, directory or target",
  });
}

function hasAdditions(element: Element, written: OwnedElement): boolean {
  const attributes = { ...written.attributes, ...written.defaults };
  if ([...element.attributes].some(({ name, value }) => attributes[name] !== value)) return true;
  if (written.text !== undefined) return false;
  const parts = new Map(written.children?.map((each) => [keyOfPart(each), each]));
  return childrenOf(element).some((node) => {
    const own = isElement(node) && parts.get(keyOfElement(node));
    return own ? hasAdditions(node, own) : !isBlank(node);
  });
}

function keyOfPart({ tag, attributes, defaults, text, children }: OwnedElement): string {
  const name = (): string | undefined => text ?? children?.find((child) => child.tag === "name")?.text;
  return keyOf(tag, (attribute) => attributes?.[attribute] ?? defaults?.[attribute], name);
}

function keyOfElement(element: Element): string {
  const name = (): string | undefined =>
    (childrenOf(element).find(({ nodeName }) => nodeName === "name") ?? element).textContent ?? undefined;
  return keyOf(element.tagName, (attribute) => element.getAttribute(attribute) ?? undefined, name);
}

/** What makes an element the same one among its siblings, in the files of IntelliJ and of Eclipse. */
function keyOf(tag: string, attribute: (name: string) => string | undefined, name: () => string | undefined): string {
  if (tag === "nature" || tag === "link" || tag === "buildCommand") return `${tag} ${name()}`;
  const kind = tag === "orderEntry" ? attribute("type") : attribute("kind");
  const identity = IDENTIFYING_ATTRIBUTES.map(attribute).find((value) => value !== undefined);
  // There is one JDK and one output folder, whichever the user has chosen.
  if (kind === "jdk" || kind === "inheritedJdk" || (kind === "con" && identity?.includes(".JRE_CONTAINER")))
    return "jdk";
  if (tag === "output" || kind === "output") return "output";
  return `${tag} ${kind} ${identity}`;
}

function childrenOf(parent: Node): Node[] {
  return Array.from(parent.childNodes);
}

function isElement(node: Node): node is Element {
  return node.nodeType === node.ELEMENT_NODE;
}

function isBlank(node: Node): boolean {
  return node.nodeType === node.TEXT_NODE && !node.nodeValue?.trim();
}
