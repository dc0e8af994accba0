// The tests sign up and unlock keys well over a hundred times, at a third of a second each. So they run a copy of
// the build whose new hashes and key files ask scrypt for less. `BUILT` is the build as it ships.
import { cpSync, globSync, mkdirSync, mkdtempSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";

const ROOT = join(import.meta.dirname, "../..");
export const BUILT = join(ROOT, "dist");
/** Outside the tests, as in a benchmark, it is `BUILT`. */
export const DIST = process.env.HOLDFAST_QUICK_BUILD ?? BUILT;

export const CHEAP_PASSWORDS = ["N: 2 ** 15", "N: 2 ** 8"] as const;
const CHEAP_KEYS = ["log_n:15", "log_n:8"];

const EDITS = [
  ["worker/index.js", ...CHEAP_PASSWORDS],
  ["holdfast.cjs", ...CHEAP_KEYS],
  ["assets/assets/scrypt-*.js", ...CHEAP_KEYS],
];

/** Gives its folder, from which the project's packages can be found. */
export function makeQuickBuild(): string {
  const parent = join(ROOT, "node_modules/.cache");
  mkdirSync(parent, { recursive: true });
  const folder = mkdtempSync(join(parent, "holdfast-"));
  cpSync(BUILT, folder, { recursive: true });
  for (const [pattern, from, to] of EDITS) {
    const paths = globSync(pattern, { cwd: folder }).map((file) => join(folder, file));
    const path = paths.find((candidate) => readFileSync(candidate, "utf8").includes(from));
    if (!path) throw new Error(`The build's ${pattern} no longer has the cost "${from}".`);
    writeFileSync(path, readFileSync(path, "utf8").replace(from, to));
  }
  return folder;
}
