import { expect, test } from "vitest";
import { parseQuotaSetting, parseRequestSetting } from "./limits.ts";

const ID = "0123456789abcdef01234567";

test("a setting has a default and exceptions", () => {
  expect(parseQuotaSetting(` 1.5 GB, ${ID} = 2TiB,`)).toEqual({
    fallback: 1.5e9,
    byOrganization: new Map([[ID, 2 ** 41]]),
  });
  expect(parseRequestSetting(`${ID}=none`)).toEqual({ byOrganization: new Map([[ID, null]]) });
});

test.each(["1,500GB", "5Gb", "-1", "GB", "Example=1GB", `${ID}=`, "99999PB"])(
  "the quota %s is refused",
  (text) => {
    expect(() => parseQuotaSetting(text)).toThrow(text);
  },
);

test("a request limit that would starve a backup is refused", () => {
  expect(() => parseRequestSetting("0")).toThrow("at least 120");
});
