import { createHash } from "node:crypto";
import { existsSync, globSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { DIST, ROOT } from "../project.ts";

const STAMP = join(DIST, "sources.sha256");
const SOURCES = [
  "{agent,core,durable-objects,migrations,scripts,web,worker}/**",
  "{package.json,package-lock.json,tsconfig.base.json,wrangler.toml}",
];

/** By content, since a checkout or a copy changes the times of files. */
export function fingerprintSources(): string {
  const hash = createHash("sha256");
  const files = globSync(SOURCES, { cwd: ROOT, exclude: ["**/*.test.ts", "**/testing", "**/node_modules"] });
  for (const file of files.sort()) {
    const path = join(ROOT, file);
    if (statSync(path).isFile()) hash.update(`${file}\0`).update(readFileSync(path));
  }
  return hash.digest("hex");
}

export function isBuiltFrom(fingerprint: string): boolean {
  return existsSync(STAMP) && readFileSync(STAMP, "utf8") === fingerprint;
}

export function markUnbuilt(): void {
  rmSync(STAMP, { force: true });
}

export function markBuiltFrom(fingerprint: string): void {
  writeFileSync(STAMP, fingerprint);
}
