import { HOSTED_TARGET_ID } from "../../core/api/schemas/snapshots.ts";
import type { TargetDescription } from "../../core/api/schemas/targets.ts";
import type { TaskErrorKind } from "../../core/api/schemas/tasks.ts";
import { slices } from "../../core/concurrency.ts";
import { HoldfastError, messageOf } from "../../core/errors.ts";
import { type Body, withCheckedBody, wrongDigest } from "../../core/stores/body.ts";
import { folderPrefix, keyNames, plainName } from "../../core/stores/keys.ts";
import { removeByPrefix } from "../../core/stores/remove-by-prefix.ts";
import { type Listing, storeFailure, type TargetStore } from "../../core/stores/store.ts";
import type { JobRow } from "../catalog/schema/jobs.ts";
import type { Env } from "../env.ts";
import { withFixedLength } from "./fixed-length.ts";

export interface JobOwner {
  organization_id: string;
  job_id: string;
  /** A job that was rebuilt keeps its folder under the organization that made it. */
  hosted_location?: string;
}

const KEYS_PER_DELETE = 1000;

/** R2's error codes, which its messages end with. */
const BAD_DIGEST = 10037;
const INVALID_RANGE = 10039;
const KIND_OF_CODE: Record<number, TaskErrorKind> = {
  10002: "auth",
  10003: "auth",
  10006: "config",
  10042: "config",
};

export function ownerOf({
  organization_id,
  id,
  targets,
}: Pick<JobRow, "organization_id" | "id" | "targets">): JobOwner {
  return { organization_id, job_id: id, hosted_location: targets[HOSTED_TARGET_ID]?.description.location };
}

export function hostedTarget({ organization_id, job_id, hosted_location }: JobOwner): TargetDescription {
  return {
    type: "hosted",
    name: "Hosted storage",
    location: hosted_location ?? `${organization_id}/${job_id}/`,
  };
}

/** One job's folder in the hub's bucket, or with no owner, the whole bucket. */
export class HostedStore implements TargetStore {
  readonly #bucket: R2Bucket;
  readonly #prefix: string;

  constructor(bucket: R2Bucket, owner: JobOwner | null) {
    this.#bucket = bucket;
    this.#prefix = owner ? hostedTarget(owner).location : "";
  }

  /** A `ReadableStream` must know its length. */
  async put(key: string, body: Body | ReadableStream, sha256?: string): Promise<void> {
    const whole = this.#whole(key);
    const write = async (content: Uint8Array | ReadableStream): Promise<void> => {
      try {
        await this.#bucket.put(whole, content, { sha256 });
      } catch (error) {
        throw codeOf(error) === BAD_DIGEST ? wrongDigest(sha256) : failure("write", key, error);
      }
    };
    if (!("parts" in body)) return write(body);
    await withCheckedBody(body, undefined, (checked) =>
      checked instanceof Uint8Array ? write(checked) : withFixedLength(checked, write),
    );
  }

  async get(key: string, range?: { offset: number; length: number }): Promise<Uint8Array | undefined> {
    const whole = this.#whole(key);
    try {
      const object = await this.#bucket.get(whole, { range });
      return object ? new Uint8Array(await object.arrayBuffer()) : undefined;
    } catch (error) {
      if (codeOf(error) === INVALID_RANGE) return new Uint8Array();
      // Miniflare has no code for a range that begins exactly at the end.
      const found = range && (await this.#bucket.head(whole).catch(() => null));
      if (found && (found.size === range.offset || (await this.#isEmptied(whole)))) return new Uint8Array();
      throw failure("read", key, error);
    }
  }

  /** For passing an object on without holding it in memory. */
  async open(key: string, range?: R2Range): Promise<R2ObjectBody | null> {
    const whole = this.#whole(key);
    try {
      return await this.#bucket.get(whole, { range });
    } catch (error) {
      if (codeOf(error) !== INVALID_RANGE && !(await this.#isEmptied(whole)))
        throw failure("read", key, error);
      throw new HoldfastError("range_not_satisfiable", `The range begins past the end of ${key}.`);
    }
  }

  async has(key: string): Promise<boolean> {
    const whole = this.#whole(key);
    try {
      return (await this.#bucket.head(whole)) !== null;
    } catch (error) {
      throw failure("find", key, error);
    }
  }

  async delete(keys: string[]): Promise<void> {
    await this.#deleteWhole(keys.map((key) => this.#whole(key)));
  }

  async list(folder: string, cursor?: string): Promise<Listing> {
    const prefix = this.#prefix + folderPrefix(folder);
    const page = await this.#list({ prefix, cursor, delimiter: "/" });
    return {
      objects: page.objects.map(({ key, size }) => ({ name: key.slice(prefix.length), size })),
      folders: page.delimitedPrefixes.map((inner) => inner.slice(prefix.length, -1)),
      ...(page.truncated && { cursor: page.cursor }),
    };
  }

  async removeFolder(folder: string, last: string): Promise<boolean> {
    const prefix = this.#prefix + folderPrefix(folder);
    return removeByPrefix(prefix + plainName(last), {
      delete: (keys) => this.#deleteWhole(keys),
      list: async (cursor) => {
        const page = await this.#list({ prefix, cursor });
        return { objects: page.objects, cursor: page.truncated ? page.cursor : undefined };
      },
    });
  }

  /** A bucket has no folders that could be missing. */
  async checkMounted(): Promise<void> {
    await this.#list({ prefix: this.#prefix, limit: 1 });
  }

  /** On a file that was cut to nothing, the embedded bucket fails every ranged read as in an outage. */
  async #isEmptied(whole: string): Promise<boolean> {
    const reader = (await this.#bucket.get(whole).catch(() => null))?.body.getReader();
    try {
      await reader?.read();
      await reader?.cancel();
      return false;
    } catch (error) {
      return messageOf(error).includes("did not see all expected bytes");
    }
  }

  #list(options: R2ListOptions & { prefix: string }): Promise<R2Objects> {
    return this.#bucket.list(options).catch((error: unknown) => {
      throw failure("list", options.prefix, error);
    });
  }

  async #deleteWhole(keys: string[]): Promise<void> {
    for (const part of slices(keys, KEYS_PER_DELETE)) {
      await this.#bucket.delete(part).catch((error: unknown) => {
        const what = part.length === 1 ? `${part[0]?.slice(this.#prefix.length)}` : `${part.length} objects`;
        throw failure("delete", what, error);
      });
    }
  }

  #whole(key: string): string {
    return this.#prefix + keyNames(key).join("/");
  }
}

function codeOf(error: unknown): number | undefined {
  const digits = /\((\d+)\)$/.exec(messageOf(error))?.[1];
  return digits === undefined ? undefined : Number(digits);
}

function failure(verb: string, what: string, error: unknown): HoldfastError {
  const code = codeOf(error);
  const kind = code === undefined ? "network" : (KIND_OF_CODE[code] ?? "http");
  return storeFailure(kind, `The hosted store failed to ${verb} ${what}: ${messageOf(error)}`, error);
}

export function storeOf({ env, job }: { env: Env; job: JobRow }): HostedStore {
  return new HostedStore(env.BUCKET, ownerOf(job));
}
