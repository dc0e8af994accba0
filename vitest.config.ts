import { availableParallelism } from "node:os";
import { cloudflareTest, readD1Migrations } from "@cloudflare/vitest-plugin";
import { defineConfig, type Plugin } from "vitest/config";
import { CHEAP_PASSWORDS } from "./test/support/quick-build.ts";

// Node gives each large buffer back to the system, and a virtual machine pays dearly for each page that it
// takes anew. So the processes that the tests start keep what they free, in large pages.
process.env.GLIBC_TUNABLES ??= ["hugetlb=1", `mmap_threshold=${2 ** 25}`, `trim_threshold=${2 ** 28}`]
  .map((setting) => `glibc.malloc.${setting}`)
  .join(":");

const workers = cloudflareTest(async () => ({
  wrangler: { configPath: "./wrangler.toml" },
  remoteBindings: false,
  miniflare: {
    // A folder that always exists stands in for the console's build.
    assets: { directory: "./worker/testing/assets" },
    bindings: {
      HUB_SECRET: "a secret for tests, and for nothing else",
      SIGNUP: "open",
      TEST_MIGRATIONS: await readD1Migrations("./migrations/catalog"),
    },
  },
}));

/** Hundreds of tests sign up. The launcher's test checks the real cost. */
const cheapPasswords: Plugin = {
  name: "cheap-passwords",
  transform: (code, id) =>
    id.endsWith("worker/auth/passwords.ts") ? code.replace(...CHEAP_PASSWORDS) : null,
};

const SHARED = {
  // Loading the modules anew for each file would take longer than most files run. So each file undoes its spies.
  isolate: false,
  // Or every few large buffers start a collection of the whole heap.
  execArgv: ["--external-memory-accounted-in-global-limit", "--min-semi-space-size=16"],
};
const CORES = availableParallelism();
/** These never wait, and each further worker loads and compiles everything again. */
const BUSY = { ...SHARED, maxWorkers: Math.min(CORES, 8) };

export default defineConfig({
  test: {
    projects: [
      { test: { ...BUSY, name: "unit", include: ["{core,agent,web}/**/*.test.ts"], testTimeout: 30_000 } },
      {
        plugins: [workers, cheapPasswords],
        test: {
          ...BUSY,
          name: "workers",
          include: ["{worker,durable-objects}/**/*.test.ts"],
          setupFiles: ["worker/testing/setup.ts"],
          testTimeout: 60_000,
          hookTimeout: 60_000,
        },
      },
      {
        test: {
          ...SHARED,
          name: "e2e",
          sequence: { groupOrder: 1 },
          // A test file runs a hub and often Chromium beside itself, but also spends much time waiting.
          maxWorkers: Math.max(4, Math.floor(CORES / 2)),
          include: ["test/**/*.test.ts"],
          globalSetup: ["test/support/global-setup.ts"],
          testTimeout: 120_000,
          hookTimeout: 120_000,
        },
      },
    ],
  },
});
