import { join } from "node:path";
import { convertV4MiniflareOptions, Miniflare } from "miniflare";
import { mendBucket } from "./bucket.ts";
import { catalogDoor } from "./catalog-door.ts";
import type { DataFolder } from "./data-folder.ts";
import type { Manifest } from "./manifest.ts";
import { PUBLIC_NETWORK, publicNetwork } from "./public-network.ts";
import type { Settings } from "./settings.ts";

// These names decide where Miniflare keeps the state. They never change, whatever wrangler.toml says.
export const WORKER_NAME = "holdfast";
const DATABASE_ID = "catalog";
const BUCKET_NAME = "store";

const LOOPBACK = "127.0.0.1";

/**
 * The Worker gets a socket of its own, which skips Miniflare's entry and asset routers. The entry
 * socket, which Miniflare always opens, leads only to the console's public files.
 */
export function createRuntime(
  distPath: string,
  manifest: Manifest,
  folder: DataFolder,
  settings: Settings,
): Miniflare {
  const { compatibilityDate, compatibilityFlags } = manifest;
  const modulesRoot = join(distPath, "worker");
  const durableObjects = Object.entries(manifest.durableObjects).map(([binding, className]) => [
    binding,
    { className, useSQLite: true },
  ]);
  const options = convertV4MiniflareOptions({
    host: LOOPBACK,
    port: 0,
    cf: false,
    telemetry: { enabled: false },
    logRequests: false,
    handleStructuredLogs: ({ message }) => console.error(message),
    resourcePersistencePath: folder.statePath,
    resourceTmpPath: folder.temporaryPath,
    workers: [
      {
        name: "console",
        compatibilityDate,
        modules: true,
        script: "export default { fetch: (request, env) => env.ASSETS.fetch(request) };",
        assets: {
          directory: join(distPath, "assets"),
          binding: "ASSETS",
          assetConfig: { not_found_handling: "single-page-application" },
        },
      },
      {
        name: WORKER_NAME,
        compatibilityDate,
        compatibilityFlags,
        modulesRoot,
        modules: manifest.modules.map((file) => ({
          type: file.endsWith(".js") ? "ESModule" : file.endsWith(".wasm") ? "CompiledWasm" : "Text",
          path: join(modulesRoot, file),
        })),
        d1Databases: { DB: DATABASE_ID },
        r2Buckets: { BUCKET: BUCKET_NAME },
        durableObjects: Object.fromEntries(durableObjects),
        serviceBindings: { ASSETS: "console" },
        bindings: {
          HUB_SECRET: folder.secret,
          SIGNUP: settings.signup,
          RECOVERY_ORGANIZATION: process.env.HOLDFAST_RECOVERY_ORGANIZATION ?? "",
          PUBLIC_URL: settings.publicUrl ?? "",
          ALLOW_PRIVATE_TARGETS: String(settings.allowPrivateTargets),
          STORAGE_QUOTA: settings.quota.join(),
          REQUEST_LIMIT: settings.requestLimit.join(),
        },
        unsafeDirectSockets: [{ host: LOOPBACK, port: 0 }],
        outboundService: settings.allowPrivateTargets ? undefined : PUBLIC_NETWORK,
      },
      catalogDoor(DATABASE_ID, compatibilityDate),
      mendBucket(join(folder.statePath, "r2", BUCKET_NAME, "blobs"), compatibilityDate),
      ...(settings.allowPrivateTargets ? [] : [publicNetwork(compatibilityDate)]),
    ],
  });
  return new Miniflare(options);
}
