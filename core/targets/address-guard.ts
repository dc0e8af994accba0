import { messageOf } from "../errors.ts";
import { storeFailure } from "../stores/store.ts";

/** Every address that a name has, of both families. */
export type ResolveHost = (hostname: string) => Promise<string[]>;

/** From IANA's registries of special-purpose addresses. */
const CLOSED_V4 = [
  "0.0.0.0/8",
  "10.0.0.0/8",
  "100.64.0.0/10",
  "127.0.0.0/8",
  "169.254.0.0/16",
  "172.16.0.0/12",
  "192.0.0.0/24",
  "192.0.2.0/24",
  "192.88.99.0/24",
  "192.168.0.0/16",
  "198.18.0.0/15",
  "198.51.100.0/24",
  "203.0.113.0/24",
  "224.0.0.0/3",
];
const GLOBAL_V6 = "2000::/3";
const CLOSED_V6 = ["2001::/23", "2001:db8::/32", "3fff::/20"];
/** IPv6 ranges that carry an IPv4 address, and the bit at which it ends: mapped, NAT64 and 6to4. */
const CARRIERS = [
  ["::ffff:0:0/96", 128n],
  ["64:ff9b::/96", 128n],
  ["2002::/16", 48n],
] as const;
/** Names that only a local network answers. So is any name without a dot. */
const LOCAL_NAME = /^[^.]*$|\.(?:localhost|localdomain6?|local|internal|home\.arpa)$/;

/**
 * Fails as `config` unless the URL leads to the public internet. `URL` has by then turned decimal,
 * octal, hex and shortened addresses into their plain form.
 */
export async function checkPublicUrl(url: string | URL, resolve?: ResolveHost): Promise<void> {
  const parsed = URL.canParse(String(url)) ? new URL(url) : undefined;
  if (parsed?.protocol !== "http:" && parsed?.protocol !== "https:")
    throw storeFailure("config", "The address must be a URL that begins with http:// or https://.");
  const host = parsed.hostname.replace(/^\[|\]$|\.+$/g, "");
  if (isAddress(host)) {
    if (!isPublic(host)) throw refusal(`${host} is`);
    return;
  }
  if (LOCAL_NAME.test(host)) throw refusal(`${host} names`);
  if (!resolve) return;
  const addresses = await resolve(host).catch((error: unknown) => {
    throw storeFailure("network", `The name ${host} could not be looked up: ${messageOf(error)}`, error);
  });
  if (addresses.length === 0) throw storeFailure("network", `The name ${host} has no address.`);
  if (!addresses.every(isPublic)) throw refusal(`${host} leads to`);
}

function refusal(subject: string): Error {
  return storeFailure(
    "config",
    `${subject} a private, loopback or link-local address, which this hub does not contact. Give the target to a node on that network, or allow private targets on the hub.`,
  );
}

function isAddress(host: string): boolean {
  return host.includes(":") || /^\d+\.\d+\.\d+\.\d+$/.test(host);
}

/** What cannot be read as an address is not public. */
function isPublic(address: string): boolean {
  if (!isAddress(address) || !URL.canParse(urlOf(address))) return false;
  const value = numberOf(address);
  if (!address.includes(":")) return isPublicV4(value);
  const carrier = CARRIERS.find(([range]) => isIn(value, range));
  if (carrier) return isPublicV4((value >> (128n - carrier[1])) & 0xffff_ffffn);
  return isIn(value, GLOBAL_V6) && !CLOSED_V6.some((range) => isIn(value, range));
}

function isPublicV4(value: bigint): boolean {
  return !CLOSED_V4.some((range) => isIn(value, range));
}

function isIn(value: bigint, range: string): boolean {
  const [first = "", bits] = range.split("/");
  const shift = BigInt((first.includes(":") ? 128 : 32) - Number(bits));
  return value >> shift === numberOf(first) >> shift;
}

function urlOf(address: string): string {
  return address.includes(":") ? `http://[${address}]` : `http://${address}`;
}

function numberOf(address: string): bigint {
  const { hostname } = new URL(urlOf(address));
  if (!address.includes(":"))
    return hostname.split(".").reduce((sum, byte) => (sum << 8n) | BigInt(byte), 0n);
  const [head = [], tail = []] = hostname
    .slice(1, -1)
    .split("::")
    .map((half) => half.split(":").filter(Boolean));
  const groups = [...head, ...Array<string>(8 - head.length - tail.length).fill("0"), ...tail];
  return groups.reduce((sum, group) => (sum << 16n) | BigInt(`0x${group}`), 0n);
}
