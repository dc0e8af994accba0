import { z } from "zod";
import { MAX_PACK_BYTES } from "../../format/limits.ts";
import { isPlainName } from "../../names.ts";
import { MAX_OBJECT_BYTES, MAX_PACKS_PER_REQUEST } from "../constants.ts";
import { route } from "../route.ts";
import { count, done, id, sha256Hex } from "../schemas/common.ts";

const BYTES = { mediaType: "application/octet-stream" };
const key = z
  .string()
  .max(8192)
  .refine((path) => path.split("/").every(isPlainName), "must be plain names joined by /");

/** The stored bytes themselves: packs, and the objects of a folder copy. */
export const objectRoutes = {
  uploadPack: route({
    method: "PUT",
    path: "/api/jobs/:job_id/runs/:run_id/packs/:hash",
    summary: "Store a pack under its SHA-256",
    access: "backup",
    allowsNodes: true,
    body: BYTES,
    maxBodyBytes: MAX_PACK_BYTES,
    response: done,
  }),
  announcePack: route({
    method: "POST",
    path: "/api/jobs/:job_id/runs/:run_id/packs/:hash/announce",
    summary: "Announce a pack that a node is about to write to its own target",
    access: "backup",
    allowsNodes: true,
    response: z.object({ is_needed: z.boolean() }),
  }),
  indexPacks: route({
    method: "POST",
    path: "/api/jobs/:job_id/runs/:run_id/packs",
    summary: "Have the hub read the tables of packs that a node has written, and index them",
    access: "backup",
    allowsNodes: true,
    body: z.strictObject({
      packs: z
        .array(z.strictObject({ hash: sha256Hex, size: count.max(MAX_PACK_BYTES) }))
        .min(1)
        .max(MAX_PACKS_PER_REQUEST),
    }),
    response: done,
  }),
  readPack: route({
    method: "GET",
    path: "/api/jobs/:job_id/packs/:hash",
    summary: "Read a pack, or a Range of it; by default from the job's target",
    access: "read",
    allowsNodes: true,
    query: z.object({ target_id: id.optional() }),
    response: BYTES,
  }),
  putRunObject: route({
    method: "PUT",
    path: "/api/jobs/:job_id/runs/:run_id/objects",
    summary: "Store an object in the folder of a run that writes archive_v1 or raw_tree_v1",
    access: "backup",
    allowsNodes: true,
    query: z.object({ key }),
    body: BYTES,
    maxBodyBytes: MAX_OBJECT_BYTES,
    response: done,
  }),
  readRunObject: route({
    method: "GET",
    path: "/api/jobs/:job_id/runs/:run_id/objects",
    summary: "Read back up to 16 MiB of what a run has stored in its folder; file content needs `read` too",
    access: "backup",
    allowsNodes: true,
    query: z.object({ key }),
    response: BYTES,
  }),
  readCopyObject: route({
    method: "GET",
    path: "/api/jobs/:job_id/snapshots/:run_id/objects",
    summary: "Read up to 16 MiB of an object in a copy's folder",
    access: "read",
    allowsNodes: true,
    query: z.object({ key, target_id: id.optional() }),
    response: BYTES,
  }),
};
