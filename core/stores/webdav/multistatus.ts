import { percentDecode } from "../keys.ts";
import { childOf, childrenOf, parseXml, textOf } from "../xml.ts";

export interface Resource {
  /** The path's names, as the server encoded them. */
  path: string[];
  status: number;
  isFolder: boolean;
  size: number;
}

/** Undefined when the text is not a whole 207 answer. */
export function parseMultistatus(text: string): Resource[] | undefined {
  const root = childOf(parseXml(text), "multistatus");
  if (root === undefined) return undefined;
  return childrenOf(root, "response").map((response) => {
    const propstats = childrenOf(response, "propstat");
    const found = propstats.filter((propstat) => (statusIn(propstat) ?? 200) === 200);
    const props = found.map((propstat) => childOf(propstat, "prop"));
    const href = textOf(response, "href")?.trim() ?? "";
    // A property that a resource lacks has the status 404, though the resource is there.
    const refusal = found.length === 0 ? propstats.map(statusIn).find((status) => status !== 404) : undefined;
    return {
      path: pathOf(href),
      status: statusIn(response) ?? refusal ?? 200,
      isFolder:
        href.endsWith("/") ||
        props.some((prop) => childOf(childOf(prop, "resourcetype"), "collection") !== undefined),
      size: Number(props.map((prop) => textOf(prop, "getcontentlength")).find(Boolean) ?? 0),
    };
  });
}

/**
 * Parts the answer to a PROPFIND of `url` into the resource itself and its members. Undefined when it
 * describes something else. Only the last name is compared, since a proxy may rewrite what is before it.
 */
export function splitListing(
  resources: Resource[],
  url: string,
): { self?: Resource; members: Resource[] } | undefined {
  const asked = pathOf(url);
  const wanted = percentDecode(asked.at(-1) ?? "").toLowerCase();
  const isAt = ({ path }: Resource, depth: number): boolean =>
    percentDecode(path[depth - 1] ?? "").toLowerCase() === wanted;
  const shortest = resources.reduce(
    (least, { path }) => Math.min(least, path.length),
    Number.POSITIVE_INFINITY,
  );
  // Some servers leave out the folder itself.
  const depth = [asked.length, shortest].find((candidate) =>
    resources.every((resource) => isAt(resource, candidate) && resource.path.length <= candidate + 1),
  );
  if (resources.length === 0 || depth === undefined) return undefined;
  return {
    self: resources.find(({ path }) => path.length === depth),
    members: resources.filter(({ path }) => path.length > depth),
  };
}

/** Not by `URL`, since some servers leave `#` and `?` in a name unescaped. */
function pathOf(href: string): string[] {
  return href
    .replace(/^https?:\/\/[^/]*/i, "")
    .split("/")
    .filter(Boolean);
}

function statusIn(element: unknown): number | undefined {
  const digits = /\s(\d{3})\b/.exec(textOf(element, "status") ?? "")?.[1];
  return digits === undefined ? undefined : Number(digits);
}
