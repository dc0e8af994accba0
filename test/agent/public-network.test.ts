import { createServer } from "node:http";
import { convertV4MiniflareOptions, Miniflare } from "miniflare";
import { expect, onTestFinished, test } from "vitest";
import { PUBLIC_NETWORK, publicNetwork } from "../../worker/embedded/public-network.ts";
import { listen } from "../support/servers/listen.ts";

test("the embedded hub's way out refuses a name that resolves to loopback", async () => {
  let requests = 0;
  const server = await listen(createServer((_, response) => response.end(`request ${++requests}`)));
  onTestFinished(() => server.stop());
  const url = server.origin.replace("127.0.0.1", "localhost");
  const compatibilityDate = "2026-01-01";
  const script = `export default { fetch: () => fetch("${url}").catch(() => new Response("refused")) };`;

  const answers = [];
  for (const outboundService of [undefined, PUBLIC_NETWORK]) {
    const workers = [
      { name: "hub", modules: true, compatibilityDate, script, outboundService },
      publicNetwork(compatibilityDate),
    ];
    const quiet = { cf: false, telemetry: { enabled: false }, handleStructuredLogs: () => {} };
    const runtime = new Miniflare(
      convertV4MiniflareOptions({ host: "127.0.0.1", port: 0, ...quiet, workers }),
    );
    onTestFinished(() => runtime.dispose());
    answers.push(await (await runtime.dispatchFetch("http://hub/")).text());
  }
  expect(answers).toEqual(["request 1", "refused"]);
});
