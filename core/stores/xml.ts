import { XMLParser, XMLValidator } from "fast-xml-parser";

const ENTITIES: Record<string, string> = { amp: "&", lt: "<", gt: ">", quot: '"', apos: "'" };
/** Some WebDAV servers leave the one in a file's name unescaped. */
const BARE_AMPERSAND = /&(?!(?:#x[0-9a-fA-F]+|#\d+|amp|lt|gt|quot|apos);)/g;

// Entities are left to `textOf`, so that a document cannot define its own.
const parser = new XMLParser({
  removeNSPrefix: true,
  ignoreDeclaration: true,
  parseTagValue: false,
  processEntities: false,
  trimValues: false,
  isArray: () => true,
});

/** Undefined unless the document is whole and well formed. Namespace prefixes are dropped. */
export function parseXml(text: string): unknown {
  const xml = text.trimStart().replace(BARE_AMPERSAND, "&amp;");
  try {
    return XMLValidator.validate(xml) === true ? parser.parse(xml) : undefined;
  } catch {
    return undefined;
  }
}

export function childrenOf(element: unknown, name: string): unknown[] {
  const children: unknown = typeof element === "object" && element !== null && Reflect.get(element, name);
  return Array.isArray(children) ? children : [];
}

export function childOf(element: unknown, name: string): unknown {
  return childrenOf(element, name)[0];
}

export function textOf(element: unknown, name: string): string | undefined {
  const text = childOf(element, name);
  if (typeof text !== "string") return undefined;
  return text.replace(/&(?:#(x[0-9a-fA-F]{1,5}|\d{1,6})|(amp|lt|gt|quot|apos));/g, (whole, code, entity) =>
    code ? String.fromCodePoint(Number(`0${code}`)) : (ENTITIES[entity] ?? whole),
  );
}

export function xmlElement(name: string, text: string | number): string {
  const escaped = String(text).replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
  return `<${name}>${escaped}</${name}>`;
}
