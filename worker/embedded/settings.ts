import { resolve } from "node:path";
import { z } from "zod";
import { HoldfastError } from "../../core/errors.ts";
import { isLoopback } from "../http/address.ts";

const request = z.object({
  port: z.int().min(0).max(65_535),
  host: z.string().min(1),
  dataDir: z.string().min(1),
  signup: z.enum(["open", "closed"]).optional(),
  allowPrivateTargets: z.boolean().optional(),
  quota: z.array(z.string()).optional(),
  requestLimit: z.array(z.string()).optional(),
});

const environment = z.object({
  HOLDFAST_PUBLIC_URL: z.url({ protocol: /^https?$/, error: "expected an http or https URL" }).optional(),
  HOLDFAST_TRUST_PROXY: z.stringbool().default(false),
});

export interface Settings extends Required<z.infer<typeof request>> {
  publicUrl: string | undefined;
  trustProxy: boolean;
}

/** `argument` is the JSON that `holdfast serve` passes. */
export function readSettings(argument: string, variables: NodeJS.ProcessEnv): Settings {
  const given = parse(request, JSON.parse(argument));
  const set = Object.entries(variables).filter(([, value]) => value !== "");
  const { HOLDFAST_PUBLIC_URL: publicUrl, HOLDFAST_TRUST_PROXY: trustProxy } = parse(
    environment,
    Object.fromEntries(set),
  );
  const host = given.host.replace(/^\[(.*)\]$/, "$1");
  // Through a proxy, others reach the hub although it listens on loopback.
  const isPrivate = (host === "localhost" || isLoopback(host)) && publicUrl === undefined && !trustProxy;
  return {
    port: given.port,
    host,
    dataDir: resolve(given.dataDir),
    signup: given.signup ?? (isPrivate ? "open" : "closed"),
    allowPrivateTargets: given.allowPrivateTargets ?? isPrivate,
    quota: given.quota ?? [],
    requestLimit: given.requestLimit ?? [],
    publicUrl,
    trustProxy,
  };
}

function parse<Value>(schema: z.ZodType<Value>, input: unknown): Value {
  const result = schema.safeParse(input);
  if (result.success) return result.data;
  const problems = result.error.issues.map(({ path, message }) => `${path.join(".")}: ${message}`);
  throw new HoldfastError("usage", problems.join("; "));
}
