import { utf8 } from "../../bytes.ts";
import type { HoldfastError } from "../../errors.ts";
import type { TargetAccess } from "../../targets/access.ts";
import type { Body } from "../body.ts";
import { baseUrl, HttpClient, kindOfStatus, type Reply } from "../http.ts";
import { percentDecode, percentEncode, quoted } from "../keys.ts";
import type { RemoteOptions } from "../transport.ts";
import { parseMultistatus, splitListing } from "./multistatus.ts";

export type WebDavAccess = Extract<TargetAccess, { type: "webdav" }>;

/** Below the base collection, with each name percent-encoded. A collection's ends in a slash. */
export type DavPath = string;

export interface Member {
  name: string;
  path: DavPath;
  isFolder: boolean;
  size: number;
}

const PROPERTIES = utf8(
  '<?xml version="1.0" encoding="utf-8"?><D:propfind xmlns:D="DAV:"><D:prop><D:resourcetype/><D:getcontentlength/></D:prop></D:propfind>',
);

const MEANING_OF_STATUS: Record<number, string> = {
  202: "it has accepted the request but not yet carried it out",
  401: "the user name or the password is wrong, or it does not take Basic authentication",
  403: "this user is not allowed to",
  404: "there is no such folder",
  405: "it does not allow that here. Check that the address is a WebDAV folder",
  409: "the folder above is missing",
  413: "the file is larger than it accepts",
  423: "it is locked for now",
  507: "it is out of space",
};

export class WebDavClient {
  readonly http: HttpClient;
  readonly base: string;

  constructor({ url, username, password }: WebDavAccess, options: RemoteOptions) {
    const token = btoa(String.fromCharCode(...utf8(`${username}:${password}`)));
    const credentials = username || password ? { authorization: `Basic ${token}` } : undefined;
    this.base = `${baseUrl(url)}/`;
    this.http = new HttpClient(
      {
        label: `The WebDAV server at ${new URL(this.base).host}`,
        secrets: [token, password],
        authorize: async (_url, { headers }) => ({ ...headers, ...credentials }),
      },
      options,
    );
  }

  send(
    verb: string,
    method: string,
    path: DavPath,
    headers: Record<string, string> = {},
    body?: Body,
  ): Promise<Reply> {
    return this.http.send({ action: actionOn(verb, path), method, url: this.base + path, headers, body });
  }

  /** For requests that change something. A 207 is a partial failure, and gives the status of what failed. */
  async statusOf(reply: Reply): Promise<number> {
    if (reply.status !== 207) {
      await this.http.discard(reply);
      return reply.status;
    }
    const statuses = parseMultistatus(await this.http.text(reply))?.map(({ status }) => status) ?? [];
    return statuses.find((status) => status >= 300 && status !== 404 && status !== 424) ?? 207;
  }

  /** Undefined when nothing is there. */
  async describe(path: DavPath, depth: 0 | 1): Promise<{ isFolder: boolean; members: Member[] } | undefined> {
    const headers = { depth: String(depth), "content-type": "application/xml; charset=utf-8" };
    const reply = await this.send(depth === 0 ? "find" : "list", "PROPFIND", path, headers, PROPERTIES);
    if (reply.status !== 207) {
      await this.http.discard(reply);
      if (reply.status === 404) return undefined;
      throw this.failure(reply.action, reply.status === 200 ? 405 : reply.status);
    }
    const resources = parseMultistatus(await this.http.text(reply));
    const listing = resources && splitListing(resources, reply.url);
    if (!listing)
      throw this.http.failure("http", reply.action, "its answer is cut off, or is about another folder");
    if (listing.self?.status === 404) return undefined;
    const refused = resources.find(({ status }) => status >= 300 && status !== 404);
    if (refused) throw this.failure(reply.action, refused.status);
    const members = listing.members
      .filter(({ status }) => status !== 404)
      .map(({ path: names, isFolder, size }): Member => {
        const encoded = names.at(-1) ?? "";
        const name = percentDecode(encoded);
        if (name === "." || name === ".." || name.includes("/"))
          throw this.http.failure("http", reply.action, `it listed ${quoted(name)}, which lies elsewhere`);
        // The server's own escapes are kept, since a name need not be UTF-8.
        const safe = encoded.replace(/%(?![0-9a-f]{2})|[^%]+/gi, percentEncode);
        return { name, path: path + safe + (isFolder ? "/" : ""), isFolder, size };
      });
    return { isFolder: listing.self?.isFolder ?? true, members };
  }

  failure(action: string, status: number): HoldfastError {
    const meaning = MEANING_OF_STATUS[status];
    return this.http.failure(
      kindOfStatus(status),
      action,
      meaning ? `${meaning} (${status})` : `it answered ${status}`,
    );
  }
}

export function actionOn(verb: string, path: DavPath): string {
  return `${verb} ${path === "" ? "the base folder" : quoted(percentDecode(path))}`;
}

export function parentOf(path: DavPath): DavPath {
  return path.replace(/[^/]+\/?$/, "");
}
