import { z } from "zod";
import { id, label, timestamp } from "./common.ts";
import { taskErrorKind } from "./tasks.ts";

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

export const target = z.object({
  id,
  name: z.string(),
  type: targetType,
  /** The owner, which alone gets the credentials. Null is the hub. */
  node_id: id.nullable(),
  /** This and the next two are null for the hosted store. */
  location: targetLocation.nullable(),
  created_by: z.string().nullable(),
  created_at: timestamp.nullable(),
});
export type Target = z.infer<typeof target>;

export const targetName = label.refine((name) => name !== "hosted", "is the name of the built-in target");

const plainText = (max: number): z.ZodString =>
  z
    .string()
    .max(max)
    .regex(/^\P{Cc}*$/u, "must not contain control characters");

const serverUrl = plainText(2000)
  .trim()
  .superRefine((text, context) => {
    const problem = problemOfUrl(text);
    if (problem) context.addIssue(problem);
  });

/** Never quotes the URL, which may hold a password. */
function problemOfUrl(text: string): string | undefined {
  if (!/^https?:\/\//i.test(text) || !URL.canParse(text)) return "expected an http or https URL";
  const { username, password } = new URL(text);
  if (username || password) return "must not hold a user name or a password: give those in their own fields";
  return /[?#]/.test(text) ? "must not have a query or a fragment" : undefined;
}

const hasNoDots = (path: string): boolean => !path.split(/[/\\]/).some((name) => /^\.\.?$/.test(name));
const NO_DOTS = 'must not contain "." or ".." as a folder';

export const targetCredentials = z.object({
  username: plainText(500).regex(/^[^:]*$/, "must not contain a colon"),
  password: plainText(2000),
  access_key: z
    .string()
    .trim()
    .regex(/^[!-~]{1,500}$/, "expected a key without spaces"),
  secret_key: plainText(2000).trim().min(1, "must not be empty"),
});
export type TargetCredentials = Partial<z.infer<typeof targetCredentials>>;

const { username, password, access_key, secret_key } = targetCredentials.shape;
const owned = { name: targetName, node_id: id.nullish() };

export const newTarget = z.discriminatedUnion("type", [
  z.strictObject({
    ...owned,
    type: z.literal("local_dir"),
    base_dir: plainText(4096)
      .regex(/^(?:\/|[A-Za-z]:[/\\]|\\\\)/, "must be an absolute path")
      .refine(hasNoDots, NO_DOTS),
  }),
  z.strictObject({
    ...owned,
    type: z.literal("webdav"),
    url: serverUrl,
    username: username.default(""),
    password: password.default(""),
  }),
  z.strictObject({
    ...owned,
    type: z.literal("s3"),
    endpoint: serverUrl,
    region: z
      .string()
      .regex(/^[\w-]{1,64}$/, "expected a region such as us-east-1 or auto")
      .default("us-east-1"),
    bucket: z.string().regex(/^\w[\w.-]{0,254}$/, "expected a bucket's name"),
    prefix: plainText(500).refine(hasNoDots, NO_DOTS).default(""),
    access_key,
    secret_key,
  }),
]);
export type NewTarget = z.infer<typeof newTarget>;

export const targetTest = z.object({
  ok: z.boolean(),
  error_kind: taskErrorKind.nullable(),
  message: z.string(),
});
