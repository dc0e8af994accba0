import react from "@vitejs/plugin-react";
import { defineConfig, type Plugin } from "vite";
import { ROUTES_MODULE, routesWithoutSchemas } from "../scripts/build/route-table.ts";

/** Keeps the schemas out of the first load. */
function routeTable(): Plugin {
  return { name: "route-table", load: (id) => (ROUTES_MODULE.test(id) ? routesWithoutSchemas() : null) };
}

export default defineConfig({
  root: import.meta.dirname,
  logLevel: "warn",
  plugins: [react(), routeTable()],
  worker: { format: "es", plugins: () => [routeTable()] },
  build: {
    outDir: "../dist/assets",
    emptyOutDir: true,
    // The first releases with light-dark(), which the design tokens use.
    cssTarget: ["chrome123", "firefox120", "safari17.5"],
    reportCompressedSize: false,
    rolldownOptions: {
      // Left alone, each small shared part and icon would cost a request of its own.
      output: {
        codeSplitting: { groups: [{ name: "shared", test: /[\\/](web[\\/](ui|api)|lucide-react)[\\/]/ }] },
      },
    },
  },
});
