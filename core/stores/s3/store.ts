import type { TargetAccess } from "../../targets/access.ts";
import { type Body, partsOf, withCheckedBody } from "../body.ts";
import type { ByteRange } from "../http.ts";
import { folderPrefix, keyNames, plainName } from "../keys.ts";
import { removeByPrefix } from "../remove-by-prefix.ts";
import type { Listing, TargetStore } from "../store.ts";
import type { CreateHash, RemoteOptions } from "../transport.ts";
import { S3Bucket } from "./bucket.ts";
import { MAX_PARTS } from "./multipart.ts";

const MIB = 1024 * 1024;
/** A pack goes in one request. */
const MULTIPART_ABOVE = 20 * MIB;
const PART_BYTES = 8 * MIB;
const PARTS_IN_FLIGHT = 3;

export class S3Store implements TargetStore {
  readonly passesHashOn = true;
  readonly #bucket: S3Bucket;
  readonly #prefix: string;
  readonly #createHash: CreateHash;

  constructor(access: Extract<TargetAccess, { type: "s3" }>, folder: string | null, options: RemoteOptions) {
    this.#bucket = new S3Bucket(access, options);
    this.#prefix =
      folderPrefix(access.prefix.replace(/^\/+|\/+$/g, "")) +
      (folder === null ? "" : `${plainName(folder)}/`);
    this.#createHash = options.transport.createHash;
  }

  async put(key: string, body: Body, sha256?: string): Promise<void> {
    const whole = this.#whole(key);
    await withCheckedBody(body, { sha256, createHash: this.#createHash }, (checked) =>
      checked.length <= MULTIPART_ABOVE
        ? this.#bucket.put(whole, checked, sha256)
        : this.#bucket.putInParts(whole, partsOf(checked), {
            partBytes: Math.max(PART_BYTES, Math.ceil(checked.length / MAX_PARTS)),
            partsInFlight: PARTS_IN_FLIGHT,
          }),
    );
  }

  async get(key: string, range?: ByteRange): Promise<Uint8Array | undefined> {
    return this.#bucket.get(this.#whole(key), range);
  }

  async has(key: string): Promise<boolean> {
    return (await this.#bucket.size(this.#whole(key))) !== undefined;
  }

  async delete(keys: string[]): Promise<void> {
    await this.#bucket.delete(keys.map((key) => this.#whole(key)));
  }

  async list(folder: string, cursor?: string): Promise<Listing> {
    const prefix = this.#prefix + folderPrefix(folder);
    const page = await this.#bucket.list(prefix, { byFolder: true, cursor });
    return {
      // Some tools mark a folder with an empty object of its own name.
      objects: page.objects
        .filter(({ key }) => key !== prefix)
        .map(({ key, size }) => ({ name: key.slice(prefix.length), size })),
      folders: page.prefixes.map((inner) => inner.slice(prefix.length, -1)),
      ...(page.cursor !== undefined && { cursor: page.cursor }),
    };
  }

  async removeFolder(folder: string, last: string): Promise<boolean> {
    const prefix = this.#prefix + folderPrefix(folder);
    return removeByPrefix(prefix + plainName(last), {
      list: (cursor) => this.#bucket.list(prefix, { cursor }),
      delete: (keys) => this.#bucket.delete(keys),
    });
  }

  /** A bucket has no folders that could be missing. */
  async checkMounted(): Promise<void> {
    await this.#bucket.list(this.#prefix, { limit: 1 });
  }

  #whole(key: string): string {
    return this.#prefix + keyNames(key).join("/");
  }
}
