import { access, constants, mkdir, readFile } from "node:fs/promises";
import { dirname, join } from "node:path";
import { z } from "zod";
import { HoldfastError } from "../../core/errors.ts";
import { sha256 } from "../codec/primitives.ts";
import type { Context } from "../context.ts";
import { causeOf, errnoOf } from "../disk/errno.ts";
import { savePrivately } from "../disk/private-file.ts";
import { configFolder, parseToken, resolveUrl } from "../hub/settings.ts";

const savedIdentity = z.object({
  url: z.string(),
  node_id: z.string(),
  secret: z.string(),
  /** Lets a service be started again with the same, used token. */
  enrollment_sha256: z.string(),
});
export type Identity = z.infer<typeof savedIdentity>;

export function identityFile(): string {
  return join(configFolder(), "agent.json");
}

/** The saved identity, or a new one when the token is not the one that gave it. */
export async function resolveIdentity(
  enrollmentToken: string | undefined,
  context: Context,
): Promise<Identity> {
  const token = enrollmentToken === undefined ? undefined : parseToken(enrollmentToken);
  const saved = await load().catch((error: unknown) => {
    if (token === undefined) throw error;
    return undefined;
  });
  const givenUrl = context.flags().url ?? (process.env.HOLDFAST_URL || saved?.url);
  if (token !== undefined && sha256(token) !== saved?.enrollment_sha256) {
    return enroll(resolveUrl(givenUrl), token, context);
  }
  if (!saved) {
    throw new HoldfastError(
      "usage",
      `This machine is not enrolled: there is no ${identityFile()}. Create a node with \`holdfast nodes add\` ` +
        "or in the console, and give its token to --enroll.",
    );
  }
  const url = resolveUrl(givenUrl);
  if (url !== saved.url) context.output.warn(`The agent was enrolled at ${saved.url}, but now uses ${url}.`);
  return { ...saved, url };
}

async function enroll(url: string, enrollment_token: string, context: Context): Promise<Identity> {
  const path = identityFile();
  const unsaved = (error: unknown): never => {
    throw new HoldfastError("destination_failed", `Cannot save the identity to ${path}: ${causeOf(error)}.`);
  };
  // First, since the token works only once.
  await mkdir(dirname(path), { recursive: true, mode: 0o700 }).catch(unsaved);
  await access(dirname(path), constants.W_OK).catch(unsaved);
  const { api } = context.connect({ url, token: enrollment_token });
  const { id, secret } = await api.enrollNode({ body: { enrollment_token } });
  const identity = { url, node_id: id, secret, enrollment_sha256: sha256(enrollment_token) };
  await savePrivately(path, `${JSON.stringify(identity, null, 2)}\n`).catch(unsaved);
  return identity;
}

async function load(): Promise<Identity | undefined> {
  const path = identityFile();
  try {
    return savedIdentity.parse(JSON.parse(await readFile(path, "utf8")));
  } catch (error) {
    if (errnoOf(error) === "ENOENT") return undefined;
    const cause = errnoOf(error) ? causeOf(error) : "it is damaged";
    throw new HoldfastError("usage", `Cannot use ${path}: ${cause}. Enrol again with a new token.`);
  }
}
