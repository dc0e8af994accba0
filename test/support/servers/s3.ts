import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { convertV4MiniflareOptions, Miniflare } from "miniflare";

export type S3Server = Awaited<ReturnType<typeof startS3>>;

/** Miniflare's S3 endpoint on a free loopback port, with one empty bucket. It checks signatures. */
export async function startS3() {
  const folder = await mkdtemp(join(tmpdir(), "holdfast-s3-"));
  const credentials = { accessKeyId: "test-access-key", secretAccessKey: "test/secret+key" };
  const miniflare = new Miniflare(
    convertV4MiniflareOptions({
      host: "127.0.0.1",
      port: 0,
      cf: false,
      telemetry: { enabled: false },
      logRequests: false,
      // Tests cut connections on purpose, and the runtime would report each one.
      handleStructuredLogs: () => {},
      resourcePersistencePath: join(folder, "state"),
      resourceTmpPath: join(folder, "tmp"),
      modules: true,
      compatibilityDate: "2026-01-01",
      script: "export default { fetch: () => new Response(null, { status: 404 }) };",
      r2Buckets: { BUCKET: { id: "backups", s3Credentials: credentials } },
    }),
  );
  const { origin } = await miniflare.ready;
  return {
    access: {
      type: "s3" as const,
      endpoint: `${origin}/cdn-cgi/local/r2/s3`,
      region: "auto",
      bucket: "backups",
      prefix: "holdfast",
      access_key: credentials.accessKeyId,
      secret_key: credentials.secretAccessKey,
    },
    /** The same bucket, to look at or change behind a store's back. */
    bucket: () => miniflare.getR2Bucket("BUCKET"),
    async stop() {
      await miniflare.dispose();
      await rm(folder, { recursive: true, force: true, maxRetries: 5 });
    },
  };
}
