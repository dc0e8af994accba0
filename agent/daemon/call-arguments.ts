// What the hub sends is checked here before any of it reaches a disk. The stores check keys.

import { z } from "zod";
import { count, id, sha256Hex } from "../../core/api/schemas/common.ts";
import { keyFile } from "../../core/api/schemas/keys.ts";
import { artifactFormat } from "../../core/api/schemas/snapshots.ts";
import { targetLocation } from "../../core/api/schemas/targets.ts";
import { MAX_PACK_BYTES } from "../../core/format/limits.ts";
import type { NodeCalls, TargetMethod } from "../../core/link/calls.ts";
import { MAX_VALUE_BYTES } from "../../core/link/wire.ts";
import { quoted } from "../../core/stores/keys.ts";
import { storeFailure } from "../../core/stores/store.ts";

const text = z.string();
const [localDir, webdav, s3] = targetLocation.options;
const access = z.discriminatedUnion("type", [
  localDir,
  webdav.extend({ username: text, password: text }),
  s3.extend({ access_key: text, secret_key: text }),
]);
const copyName = z.object({ job_id: id, run_id: id, format: artifactFormat });

const work = z.discriminatedUnion("kind", [
  z.looseObject({ kind: z.literal("backup"), path: text }),
  z.looseObject({ kind: z.literal("restore"), path: text }),
  z.looseObject({ kind: z.enum(["volume_archive", "volume_restore"]), path: text, key: text }),
  z.looseObject({ kind: z.enum(["replication", "verify"]) }),
]);
const order = z.looseObject({
  job_id: id,
  job_name: text,
  encryption: keyFile.nullish(),
  run_id: id,
  work,
  targets: z.record(text, access),
});

export const CALL_ARGUMENTS: Record<keyof NodeCalls, z.ZodType<unknown[]>> = {
  target: z.tuple([access, text, text, z.array(z.unknown())]),
  listJobFolders: z.tuple([access]),
  startRun: z.tuple([order]),
  cancelRun: z.tuple([id]),
  buildPack: z.tuple([access, text, z.array(z.object({ hash: sha256Hex, liveBlockIds: z.array(text) }))]),
  storeBuiltPack: z.tuple([access, text, sha256Hex]),
  takeBuiltPack: z.tuple([sha256Hex]),
};

export const TARGET_ARGUMENTS: Record<TargetMethod, z.ZodType<unknown[]>> = {
  put: z.tuple([text, z.instanceof(Uint8Array), sha256Hex.optional()]),
  get: z.tuple([text, z.object({ offset: count, length: count.max(MAX_VALUE_BYTES) }).optional()]),
  has: z.tuple([text]),
  delete: z.tuple([z.array(text)]),
  list: z.tuple([text, text.optional()]),
  checkMounted: z.tuple([]),
  checkPack: z.tuple([sha256Hex, count.min(1).max(MAX_PACK_BYTES), z.boolean()]),
  probe: z.tuple([]),
  checkRemoval: z.tuple([copyName, z.boolean()]),
  removeCopy: z.tuple([copyName, z.boolean()]),
  writeSidecar: z.tuple([id, z.object({ job_name: text, locked: z.boolean() })]),
  inspectFolder: z.tuple([id, id]),
};

/** Calls a method of `object`, if `schemas` names it and accepts the arguments. */
export function callChecked<Name extends string>(
  object: Record<Name, (...args: never[]) => Promise<unknown>>,
  schemas: Record<Name, z.ZodType<unknown[]>>,
  name: string,
  args: unknown[],
): Promise<unknown> {
  const checked = Object.hasOwn(schemas, name) ? schemas[name as Name].safeParse(args).data : undefined;
  if (checked) return Reflect.apply(object[name as Name], object, checked);
  throw storeFailure(
    "config",
    `The agent does not understand this call of ${quoted(name)}. Upgrade the agent.`,
  );
}
