import { defineConfig } from "vitest/config";

export default defineConfig({
  test: {
    projects: [{ test: { name: "unit", include: ["{core,agent,web}/**/*.test.ts"], testTimeout: 30_000 } }],
  },
});
