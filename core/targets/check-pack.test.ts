import { expect, it } from "vitest";
import { storeFailure } from "../stores/store.ts";
import { primitives, seededBytes } from "../testing/primitives.ts";
import { checkPack } from "./check-pack.ts";

const PACK = seededBytes(1000);
const HASH = primitives.sha256(PACK);
const down = () => Promise.reject(storeFailure("network", "The line is down."));

function check(content, read, checkMounted = async () => {}) {
  const get = async (_key, { offset, length }) =>
    (await content(offset + length))?.slice(offset, offset + length);
  return checkPack({ get, checkMounted }, HASH, PACK.length, read);
}

it.each([
  ["in_place", () => seededBytes(1000, 2), false],
  ["sound", () => PACK, true],
  ["altered", () => seededBytes(1000, 2), true],
  ["altered", () => PACK.subarray(0, 999), false],
  ["altered", () => seededBytes(1001), false],
  ["altered", (end) => (end > 500 ? down() : PACK), false],
  ["missing", () => undefined, false],
])("finds a pack %s (%#)", async (state, content, read) => {
  expect(await check(content, read)).toMatchObject({ state });
});

it("takes no outage, unmounted disk or passing fault for damage", async () => {
  let reads = 0;
  await expect(check(down, true)).rejects.toThrow("The line is down.");
  await expect(check(() => undefined, true, down)).rejects.toThrow("The line is down.");
  await expect(check(() => seededBytes(1000, 2 + reads++), true)).rejects.toThrow("other bytes");
  const answers = [undefined, PACK];
  expect(await check(() => answers.shift(), true)).toEqual({ state: "sound" });
});
