import { mapLimited } from "../../concurrency.ts";
import { type Body, withCheckedBody } from "../body.ts";
import { type ByteRange, rangeHeader, sentRange } from "../http.ts";
import { folderNames, keyNames, newStumpName, percentEncode, plainName } from "../keys.ts";
import type { Listing, TargetStore } from "../store.ts";
import type { CreateHash, RemoteOptions } from "../transport.ts";
import { actionOn, type DavPath, type Member, parentOf, type WebDavAccess, WebDavClient } from "./client.ts";
import { CollectionRemoval, deleteResource } from "./removal.ts";

const DELETES_AT_ONCE = 4;
const MAX_KNOWN_COLLECTIONS = 10_000;
const WRITTEN = new Set([200, 201, 204]);
const NO_PARENT = new Set([404, 409]);

export class WebDavStore implements TargetStore {
  readonly #client: WebDavClient;
  readonly #root: DavPath;
  readonly #createHash: CreateHash;
  readonly #knownCollections = new Set<DavPath>();

  constructor(access: WebDavAccess, folder: string | null, options: RemoteOptions) {
    this.#client = new WebDavClient(access, options);
    this.#root = folder === null ? "" : `${percentEncode(plainName(folder))}/`;
    this.#createHash = options.transport.createHash;
  }

  /** Many servers keep what arrived of a PUT that was cut off, so the name is given only afterwards. */
  async put(key: string, body: Body, sha256?: string): Promise<void> {
    const path = this.#objectPath(key);
    const stump = parentOf(path) + newStumpName();
    await withCheckedBody(body, { sha256, createHash: this.#createHash }, async (checked) => {
      // A stream cannot be sent twice, so it does not rely on what was true earlier.
      const isKnown = checked instanceof Uint8Array && this.#knownCollections.has(parentOf(path));
      if (!isKnown) await this.#makeCollection(parentOf(path));
      try {
        let status = await this.#upload(stump, path, checked);
        if (isKnown && !WRITTEN.has(status) && !(await this.#client.describe(parentOf(path), 0))) {
          await this.#makeCollection(parentOf(path));
          status = await this.#upload(stump, path, checked);
        }
        if (WRITTEN.has(status)) status = await this.#rename(stump, path);
        if (!WRITTEN.has(status)) throw this.#client.failure(actionOn("write", path), status);
      } catch (error) {
        await deleteResource(this.#client, stump).catch(() => {});
        throw error;
      }
    });
  }

  async get(key: string, range?: ByteRange): Promise<Uint8Array | undefined> {
    const path = this.#objectPath(key);
    let reply = await this.#client.send("read", "GET", path, rangeHeader(range));
    if (reply.status === 206 && !sentRange(reply)) {
      // For an empty file some servers announce a range that cannot be, and never send it.
      reply.cancel();
      reply = await this.#client.send("read", "GET", path);
    }
    if (reply.status === 200 || reply.status === 206) return this.#client.http.bytes(reply, range);
    await this.#client.http.discard(reply);
    if (range && reply.status === 416) return new Uint8Array();
    if (reply.status !== 404) throw this.#client.failure(reply.action, reply.status);
    await this.checkMounted();
    return undefined;
  }

  async has(key: string): Promise<boolean> {
    const found = await this.#client.describe(this.#objectPath(key), 0);
    if (!found) await this.checkMounted();
    return found?.isFolder === false;
  }

  async delete(keys: string[]): Promise<void> {
    const paths = keys.map((key) => this.#objectPath(key));
    const found = await mapLimited(paths, DELETES_AT_ONCE, (path) => deleteResource(this.#client, path));
    if (found.includes(false)) await this.checkMounted();
  }

  /** WebDAV has no pages. */
  async list(folder: string): Promise<Listing> {
    const members = (await this.#members(this.#folderPath(folder))) ?? [];
    return {
      objects: members.filter(({ isFolder }) => !isFolder).map(({ name, size }) => ({ name, size })),
      folders: members.filter(({ isFolder }) => isFolder).map(({ name }) => name),
    };
  }

  async removeFolder(folder: string, last: string): Promise<boolean> {
    const path = this.#folderPath(folder);
    const members = await this.#members(path);
    this.#knownCollections.clear();
    return !members || new CollectionRemoval(this.#client).run(path, members, plainName(last));
  }

  async checkMounted(): Promise<void> {
    if ((await this.#client.describe(this.#root, 0))?.isFolder) return;
    const cause = "it is not there. Check the target's address, and that the server's disk is mounted";
    throw this.#client.http.failure("config", actionOn("find the job's folder", this.#root), cause);
  }

  async #members(path: DavPath): Promise<Member[] | undefined> {
    const found = await this.#client.describe(path, 1);
    if (!found) await this.checkMounted();
    else if (!found.isFolder)
      throw this.#client.http.failure("config", actionOn("list", path), "it is not a folder");
    return found?.members;
  }

  async #upload(stump: DavPath, path: DavPath, body: Body): Promise<number> {
    const { base, http } = this.#client;
    const headers = { "content-type": "application/octet-stream" };
    const action = actionOn("write", path);
    return this.#client.statusOf(
      await http.send({ action, method: "PUT", url: base + stump, headers, body }),
    );
  }

  async #rename(stump: DavPath, path: DavPath): Promise<number> {
    const { base, http } = this.#client;
    const action = actionOn("write", path);
    const move = async (overwrite: "T" | "F"): Promise<number> => {
      const headers = { destination: base + path, overwrite };
      return this.#client.statusOf(await http.send({ action, method: "MOVE", url: base + stump, headers }));
    };
    const status = await move("F");
    if (status !== 412 && status !== 409) return status;
    // Overwriting would delete a collection with all that is in it.
    if ((await this.#client.describe(path, 0))?.isFolder)
      throw http.failure("config", action, "a folder has that name");
    return move("T");
  }

  /** Makes those above it too, up to the base collection. */
  async #makeCollection(path: DavPath): Promise<void> {
    const make = async (): Promise<number> =>
      this.#client.statusOf(await this.#client.send("create", "MKCOL", path));
    let status = await make();
    if (NO_PARENT.has(status) && path !== "") {
      await this.#makeCollection(parentOf(path));
      status = await make();
    }
    // 405 says that it exists. Servers have other answers for one that appeared just now.
    if (!WRITTEN.has(status) && status !== 405 && !(await this.#client.describe(path, 0))?.isFolder)
      throw this.#client.failure(
        actionOn("create", path),
        NO_PARENT.has(status) && path === "" ? 404 : status,
      );
    if (this.#knownCollections.size >= MAX_KNOWN_COLLECTIONS) this.#knownCollections.clear();
    this.#knownCollections.add(path);
  }

  #objectPath(key: string): DavPath {
    return this.#root + keyNames(key).map(percentEncode).join("/");
  }

  #folderPath(folder: string): DavPath {
    return folderNames(folder).reduce((path, name) => `${path}${percentEncode(name)}/`, this.#root);
  }
}
