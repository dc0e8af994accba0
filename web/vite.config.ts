import react from "@vitejs/plugin-react";
import { defineConfig, type Plugin } from "vite";
import { isBinary, type Route } from "../core/api/route.ts";
import { routes } from "../core/api/routes/index.ts";

/** The client needs only each route's method, path and media types, so the schemas stay out of the first load. */
function routesWithoutSchemas(): Plugin {
  const mediaOf = (content: Route["body"]): object | undefined =>
    content && (isBinary(content) ? content : {});
  const table = Object.entries<Route>(routes).map(([name, { method, path, body, response }]) => [
    name,
    { method, path, body: mediaOf(body), response: mediaOf(response) },
  ]);
  return {
    name: "routes-without-schemas",
    load: (id) =>
      id.endsWith("/core/api/routes/index.ts")
        ? `export const routes = ${JSON.stringify(Object.fromEntries(table))};`
        : null,
  };
}

export default defineConfig({
  root: import.meta.dirname,
  logLevel: "warn",
  plugins: [react(), routesWithoutSchemas()],
  worker: { format: "es", plugins: () => [routesWithoutSchemas()] },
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
