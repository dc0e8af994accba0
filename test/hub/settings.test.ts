import { expect, test } from "vitest";
import { readSettings } from "../../worker/embedded/settings.ts";

const settings = (given, variables = {}) =>
  readSettings(JSON.stringify({ port: 0, host: "127.0.0.1", dataDir: "data", ...given }), variables);

test.each(["127.0.0.1", "127.0.0.2", "localhost", "::1", "[::1]"])("on %s, the hub is open", (host) => {
  expect(settings({ host })).toMatchObject({ signup: "open", allowPrivateTargets: true });
});

test.each([
  [{ host: "0.0.0.0" }, {}],
  [{ host: "::" }, {}],
  [{ host: "127.0.0.1.example.com" }, {}],
  [{}, { HOLDFAST_PUBLIC_URL: "https://backup.example.com" }],
  [{}, { HOLDFAST_TRUST_PROXY: "1" }],
])("with %o and %o, it is closed unless asked to be open", (given, variables) => {
  expect(settings(given, variables)).toMatchObject({ signup: "closed", allowPrivateTargets: false });
  const asked = { signup: "open", allowPrivateTargets: true };
  expect(settings({ ...given, ...asked }, variables)).toMatchObject(asked);
});

test("a bad setting is named", () => {
  expect(() => settings({}, { HOLDFAST_PUBLIC_URL: "backup.example.com" })).toThrow("HOLDFAST_PUBLIC_URL: ");
  expect(() => settings({ port: 70_000 })).toThrow("port: ");
});
