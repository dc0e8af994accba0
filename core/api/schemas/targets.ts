import { z } from "zod";

export const targetType = z.enum(["hosted", "local_dir", "webdav", "s3"]);

/** Where an external target is. It never changes, and holds no secret. */
export const targetLocation = z.discriminatedUnion("type", [
  z.object({ type: z.literal("local_dir"), base_dir: z.string() }),
  z.object({ type: z.literal("webdav"), url: z.string() }),
  z.object({
    type: z.literal("s3"),
    endpoint: z.string(),
    region: z.string(),
    bucket: z.string(),
    prefix: z.string(),
  }),
]);
export type TargetLocation = z.infer<typeof targetLocation>;

/** Where a copy was written, frozen then, so that later edits cannot redirect its delete. */
export const targetDescription = z.object({
  type: targetType,
  name: z.string(),
  /** The job's folder there, in words. */
  location: z.string(),
  /** Absent for the hosted store. */
  address: targetLocation.optional(),
});
export type TargetDescription = z.infer<typeof targetDescription>;
