import { readFileSync } from "node:fs";
import type { V4WorkerOptions } from "miniflare";

export const PUBLIC_NETWORK = "public-network";

/**
 * A way out on which workerd connects only to public addresses. It judges the address that it is about to
 * use, so a name that resolves to a private one is refused too, which the Worker's own guard cannot see.
 */
export function publicNetwork(compatibilityDate: string): V4WorkerOptions {
  const tlsOptions = { trustBrowserCas: true, trustedCertificates: extraCertificates() };
  return {
    name: PUBLIC_NETWORK,
    compatibilityDate,
    modules: true,
    script: "export default { fetch: (request, env) => env.NETWORK.fetch(request) };",
    serviceBindings: { NETWORK: { network: { allow: ["public"], tlsOptions } } },
  };
}

/** As Miniflare's own way out trusts them. */
function extraCertificates(): string[] {
  const path = process.env.NODE_EXTRA_CA_CERTS;
  if (!path) return [];
  return readFileSync(path, "utf8").match(/-----BEGIN CERTIFICATE-----[^-]+-----END CERTIFICATE-----/g) ?? [];
}
