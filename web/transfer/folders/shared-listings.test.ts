import { expect, test } from "vitest";
import { SharedListings } from "./shared-listings.ts";

test("a listing serves two walks only while they run together", async () => {
  let listings = 0;
  const shared = new SharedListings({
    async *list() {
      yield [{ name: `listing ${++listings}`, item: "folder" }];
    },
  });
  const list = async () => (await Array.fromAsync(shared.list(""))).flat()[0].name;
  expect(await list()).toBe("listing 1");
  shared.startSharing();
  expect(await Promise.all([list(), list()])).toEqual(["listing 2", "listing 2"]);
  shared.stopSharing();
  expect([await list(), await list()]).toEqual(["listing 3", "listing 4"]);
});
