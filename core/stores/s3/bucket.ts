import { utf8 } from "../../bytes.ts";
import { mapLimited, slices } from "../../concurrency.ts";
import type { Body } from "../body.ts";
import { type ByteRange, type Reply, rangeHeader } from "../http.ts";
import { percentDecode, quoted } from "../keys.ts";
import type { RemoteOptions } from "../transport.ts";
import { childrenOf, textOf, xmlElement } from "../xml.ts";
import type { BucketAccess } from "./address.ts";
import { problemIn, S3Client } from "./client.ts";
import { type MultipartOptions, uploadInParts } from "./multipart.ts";

const KEYS_PER_DELETE = 1000;
const DELETES_AT_ONCE = 4;
/** XML cannot carry these, or a server's parser trims them and deletes another key. */
const UNSAFE_IN_XML = /[^\P{Cc}\t\n]|[\u2028\ufffe\uffff]|^\s|\s$/u;

export interface KeyPage {
  objects: { key: string; size: number }[];
  prefixes: string[];
  cursor?: string;
}

/** Objects by their whole keys. Only `NoSuchKey` means that one is gone: a 403 or a bare 404 proves nothing. */
export class S3Bucket {
  readonly #client: S3Client;

  constructor(access: BucketAccess, options: RemoteOptions) {
    this.#client = new S3Client(access, options);
  }

  async put(key: string, body: Body, sha256?: string): Promise<void> {
    const headers = sha256 ? { "x-amz-content-sha256": sha256 } : undefined;
    const action = `write ${quoted(key)}`;
    await this.#client.written(await this.#client.send({ action, method: "PUT", key, headers, body }));
  }

  /** For a body of any length, known or not. */
  putInParts(
    key: string,
    body: AsyncIterable<Uint8Array> | Iterable<Uint8Array>,
    options: MultipartOptions,
  ): Promise<void> {
    return uploadInParts(this.#client, key, body, options);
  }

  async get(key: string, range?: ByteRange): Promise<Uint8Array | undefined> {
    const reply = await this.#read(key, range);
    if (reply === "past_end") return new Uint8Array();
    return reply && this.#client.http.bytes(reply, range);
  }

  /** The whole object, without holding it. The parts must be read. */
  async stream(key: string): Promise<AsyncIterable<Uint8Array> | undefined> {
    const reply = await this.#read(key);
    return typeof reply === "object" ? this.#client.http.parts(reply) : undefined;
  }

  /** Undefined when there is no such object. */
  async size(key: string): Promise<number | undefined> {
    const head = await this.#client.send({ action: `find ${quoted(key)}`, method: "HEAD", key });
    await this.#client.http.discard(head);
    if (head.status === 200 && head.header("etag")) return Number(head.header("content-length") ?? 0);
    // The answer to HEAD has no body to tell a missing key from a missing bucket.
    const reply = await this.#read(key, { offset: 0, length: 1 });
    if (typeof reply !== "object") return reply && 0;
    await this.#client.http.discard(reply);
    const total = /\/(\d+)$/.exec(reply.header("content-range") ?? "")?.[1];
    if (total === undefined) throw this.#client.failure(head.action, { status: head.status });
    return Number(total);
  }

  async list(
    prefix: string,
    options: { byFolder?: boolean; cursor?: string; limit?: number },
  ): Promise<KeyPage> {
    const action = `list ${quoted(prefix)}`;
    const query = {
      "list-type": "2",
      "encoding-type": "url",
      prefix,
      ...(options.byFolder && { delimiter: "/" }),
      ...(options.cursor !== undefined && { "continuation-token": options.cursor }),
      ...(options.limit !== undefined && { "max-keys": String(options.limit) }),
    };
    const reply = await this.#client.send({ action, method: "GET", query });
    const result = await this.#client.result(reply, "ListBucketResult");
    const isEncoded = textOf(result, "EncodingType") === "url";
    const keyIn = (element: unknown, name: string): string => {
      const text = textOf(element, name) ?? "";
      const key = isEncoded ? percentDecode(text.replaceAll("+", " ")) : text;
      if (key.startsWith(prefix)) return key;
      throw this.#client.http.failure("http", action, `it listed ${quoted(key)}, which lies elsewhere`);
    };
    const isWhole = textOf(result, "IsTruncated")?.trim() === "false";
    const cursor = isWhole ? undefined : textOf(result, "NextContinuationToken");
    if (!isWhole && (!cursor || cursor === options.cursor))
      throw this.#client.http.failure("http", action, "the listing is cut off, with no way to go on");
    return {
      objects: childrenOf(result, "Contents").map((item) => ({
        key: keyIn(item, "Key"),
        size: Number(textOf(item, "Size") ?? 0),
      })),
      prefixes: childrenOf(result, "CommonPrefixes").map((item) => keyIn(item, "Prefix")),
      cursor,
    };
  }

  async delete(keys: string[]): Promise<void> {
    const together = keys.length > 1 ? keys.filter((key) => !UNSAFE_IN_XML.test(key)) : [];
    const alone = keys.length > 1 ? keys.filter((key) => UNSAFE_IN_XML.test(key)) : [...keys];
    for (const batch of slices(together, KEYS_PER_DELETE)) {
      if (!(await this.#deleteBatch(batch))) alone.push(...batch);
    }
    await mapLimited(alone, DELETES_AT_ONCE, (key) => this.#deleteOne(key));
  }

  async #read(key: string, range?: ByteRange): Promise<Reply | "past_end" | undefined> {
    const action = `read ${quoted(key)}`;
    const reply = await this.#client.send({ action, method: "GET", key, headers: rangeHeader(range) });
    if (reply.status === 200 || reply.status === 206) return reply;
    const problem = await this.#client.problem(reply);
    if (problem.code === "NoSuchKey") return undefined;
    if (range && problem.status === 416) return "past_end";
    throw this.#client.failure(action, problem);
  }

  async #deleteOne(key: string): Promise<void> {
    const reply = await this.#client.send({ action: `delete ${quoted(key)}`, method: "DELETE", key });
    const problem = await this.#client.problem(reply);
    const isGone = problem.code ? problem.code === "NoSuchKey" : [200, 204].includes(problem.status);
    if (!isGone) throw this.#client.failure(reply.action, problem);
  }

  /** False when the server has no such operation. */
  async #deleteBatch(keys: string[]): Promise<boolean> {
    const objects = keys.map((key) => `<Object>${xmlElement("Key", key)}</Object>`).join("");
    const reply = await this.#client.send({
      action: `delete ${keys.length} objects`,
      method: "POST",
      query: { delete: "" },
      headers: { "content-type": "application/xml" },
      body: utf8(`<Delete><Quiet>true</Quiet>${objects}</Delete>`),
    });
    if (reply.status === 501 || reply.status === 405) {
      await this.#client.http.discard(reply);
      return false;
    }
    const errors = childrenOf(await this.#client.result(reply, "DeleteResult"), "Error");
    const [first, ...others] = errors.filter((error) => textOf(error, "Code") !== "NoSuchKey");
    if (first === undefined) return true;
    const more = others.length > 0 ? ` and ${others.length} more` : "";
    throw this.#client.failure(`delete ${quoted(textOf(first, "Key") ?? "")}${more}`, problemIn(first, 200));
  }
}
