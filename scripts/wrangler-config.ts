import { join } from "node:path";
import { ROOT } from "./project.ts";

/** The parts of wrangler.toml that the scripts read. */
interface WranglerConfig {
  compatibility_date: string;
  compatibility_flags: string[];
  d1_databases: { binding: string; database_name?: string; database_id?: string }[];
  durable_objects: { bindings: { name: string; class_name: string }[] };
}

export async function readWranglerConfig(): Promise<WranglerConfig> {
  // Loading wrangler takes a second, which a build that has nothing to do should not pay.
  const { unstable_readConfig } = await import("wrangler");
  return unstable_readConfig({ config: join(ROOT, "wrangler.toml") }) as WranglerConfig;
}
