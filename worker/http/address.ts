/** Set by Cloudflare and by the embedded hub's front, whatever the client sent. */
export const CLIENT_ADDRESS_HEADER = "cf-connecting-ip";

export function isLoopback(address: string): boolean {
  return address === "::1" || /^(::ffff:)?127(\.\d{1,3}){3}$/i.test(address);
}
