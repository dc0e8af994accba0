import { expect, test } from "vitest";
import { failure } from "../stores/testing/bodies.ts";
import { checkPublicUrl } from "./address-guard.ts";

// These are only ever parsed: the guard opens no connection.
const CLOSED =
  `127.0.0.1 127.1 2130706433 0x7f000001 0177.0.0.1 0x7f.1 127.0.0.1. １２７.０.０.１ %31%32%37.0.0.1 0 0.0.0.0
  10.1.2.3 172.16.0.0 172.31.255.255 192.168.1.1 169.254.1.1 100.64.0.1 198.18.0.1 192.0.0.8 224.0.0.1 255.255.255.255
  [::] [::1] [0:0:0:0:0:0:0:1] [::ffff:127.0.0.1] [::ffff:a00:1] [::127.0.0.1] [64:ff9b::a00:1] [64:ff9b:1::1]
  [2002:7f00:1::] [2001::1] [fe80::1] [fc00::1] [fd12::1] [fec0::1] [ff02::1]
  localhost LOCALHOST. a.localhost localhost.localdomain nas nas.local db.internal nas.home.arpa
  example.com@127.0.0.1`.split(/\s+/);

const OPEN = `example.com localhost.example.com 10.example.com 172.15.255.255 172.32.0.0 100.128.0.0 11.0.0.1
  [2600::1] [::ffff:11.0.0.1] [64:ff9b::b00:1] [2002:b00:1::]`.split(/\s+/);

test.each(CLOSED)("refuses %s", async (host) => {
  await expect(checkPublicUrl(`https://${host}:8443/dav`)).rejects.toMatchObject({
    ...failure("config"),
    message: expect.stringContaining("private"),
  });
});

test.each(OPEN)("allows %s", async (host) => {
  await expect(checkPublicUrl(`https://${host}/dav`)).resolves.toBeUndefined();
});

test.each(["file:///etc", "ftp://example.com", "example.com", "http://"])(
  "refuses %s as no web address",
  async (url) => {
    await expect(checkPublicUrl(url)).rejects.toThrow(/must be a URL/);
  },
);

test("refuses a name when any of its addresses is not public, or none is known", async () => {
  const check = (...addresses: string[]) => checkPublicUrl("https://example.com", async () => addresses);
  await expect(check("11.0.0.1", "2600::1")).resolves.toBeUndefined();
  for (const address of ["10.0.0.1", "::1", "::ffff:192.168.0.1", "fe80::1%eth0", "nonsense"])
    await expect(check("11.0.0.1", address)).rejects.toMatchObject(failure("config"));
  await expect(check()).rejects.toMatchObject(failure("network"));
  await expect(
    checkPublicUrl("https://example.com", () => Promise.reject(new Error("down"))),
  ).rejects.toMatchObject(failure("network"));
});
