import { createExecutionContext } from "cloudflare:test";
import { env } from "cloudflare:workers";
import { createApi, type Transport } from "../../core/api/client.ts";
import { type Clock, systemClock } from "../../core/time.ts";
import { createApp } from "../app.ts";
import type { Env } from "../env.ts";
import { browser, signUpAt } from "./accounts.ts";

const url = "https://hub.example.com";

/** The Worker's app on the test's real D1, R2 and Durable Objects. `clock` is the Worker's alone. */
export function testHub(options: { clock?: Clock; env?: Partial<Env>; address?: string } = {}) {
  const app = createApp(options.clock ?? systemClock);

  async function fetch(target: string, init: RequestInit = {}) {
    const request = new Request(new URL(target, url), init);
    // What the network in front of a Worker adds.
    request.headers.set("cf-connecting-ip", options.address ?? "127.0.0.1");
    if (init.body instanceof Uint8Array && !request.headers.has("content-length")) {
      request.headers.set("content-length", String(init.body.length));
    }
    return app.fetch(request, { ...env, ...options.env }, createExecutionContext());
  }

  const hub = { url, transport: fetch as Transport };
  return {
    ...hub,
    /** Takes a path or a URL. */
    fetch,
    /** A stranger's client, or a token's. */
    api: (token?: string) => createApi({ ...hub, token }),
    browser: () => browser(hub),
    signUp: (account?: Parameters<typeof signUpAt>[1]) => signUpAt(hub, account),
  };
}

export const hub = testHub();
export const signUp = hub.signUp;
