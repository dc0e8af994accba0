import { expect, test } from "vitest";
import { hub, signUp } from "../testing/hub.ts";

test("a token acts in its organization", async () => {
  const owner = await signUp();
  const { api } = await owner.token(["manage"]);
  expect(await api.getSession()).toMatchObject({
    organization: { id: owner.organizationId },
    scopes: ["backup", "read", "manage"],
  });
  expect((await hub.fetch("/")).status).toBe(200);
  expect((await hub.api().openApi()).openapi).toBe("3.1.0");
  await expect(hub.api().createToken({ body: { name: "x", scopes: ["read"] } })).rejects.toThrow("Sign in");
});
