import type { TargetDescription } from "../../core/api/schemas/targets.ts";
import type { TaskErrorKind } from "../../core/api/schemas/tasks.ts";
import { slices } from "../../core/concurrency.ts";
import { HoldfastError, messageOf } from "../../core/errors.ts";
import { type BlobStore, storeFailure } from "../../core/stores/store.ts";
import type { JobRow } from "../catalog/schema/jobs.ts";
import type { Env } from "../env.ts";

export interface JobOwner {
  organization_id: string;
  job_id: string;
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

export function hostedTarget({ organization_id, job_id }: JobOwner): TargetDescription {
  return { type: "hosted", name: "Hosted storage", location: `${organization_id}/${job_id}/` };
}

/** One job's folder in the hub's bucket. */
export class HostedStore implements BlobStore {
  readonly #bucket: R2Bucket;
  readonly #prefix: string;

  constructor(bucket: R2Bucket, owner: JobOwner) {
    this.#bucket = bucket;
    this.#prefix = hostedTarget(owner).location;
  }

  /** A stream must know its length. */
  async put(key: string, body: Uint8Array | ReadableStream, sha256?: string): Promise<void> {
    try {
      await this.#bucket.put(this.#prefix + key, body, { sha256 });
    } catch (error) {
      if (codeOf(error) !== BAD_DIGEST) throw failure("write", key, error);
      throw new HoldfastError(
        "invalid_pack",
        `The bytes do not hash to ${sha256}: they were truncated or altered on the way. Nothing was stored.`,
      );
    }
  }

  async get(key: string, range?: { offset: number; length: number }): Promise<Uint8Array | undefined> {
    try {
      const object = await this.#bucket.get(this.#prefix + key, { range });
      return object ? new Uint8Array(await object.arrayBuffer()) : undefined;
    } catch (error) {
      if (codeOf(error) === INVALID_RANGE) return new Uint8Array();
      throw failure("read", key, error);
    }
  }

  /** For passing an object on without holding it in memory. */
  async open(key: string, range?: R2Range): Promise<R2ObjectBody | null> {
    try {
      return await this.#bucket.get(this.#prefix + key, { range });
    } catch (error) {
      if (codeOf(error) !== INVALID_RANGE) throw failure("read", key, error);
      throw new HoldfastError("range_not_satisfiable", `The range begins past the end of ${key}.`);
    }
  }

  async has(key: string): Promise<boolean> {
    try {
      return (await this.#bucket.head(this.#prefix + key)) !== null;
    } catch (error) {
      throw failure("find", key, error);
    }
  }

  async delete(keys: string[]): Promise<void> {
    for (const part of slices(keys, KEYS_PER_DELETE)) {
      await this.#bucket.delete(part.map((key) => this.#prefix + key)).catch((error: unknown) => {
        throw failure("delete", part.length === 1 ? `${part[0]}` : `${part.length} objects`, error);
      });
    }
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
  return new HostedStore(env.BUCKET, { organization_id: job.organization_id, job_id: job.id });
}
