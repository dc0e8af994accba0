import { HoldfastError } from "../errors.ts";

/** Throws `invalid_request` unless the runtime knows the zone. */
export function checkTimeZone(timeZone: string): void {
  // The first use of Intl loads its data, which the default zone can do without.
  if (timeZone !== "UTC") offsetFormat(timeZone);
}

function offsetFormat(timeZone: string): Intl.DateTimeFormat {
  try {
    return new Intl.DateTimeFormat("en-US", { timeZone, year: "numeric", timeZoneName: "longOffset" });
  } catch (cause) {
    const message = `${JSON.stringify(timeZone)} is not a time zone. Use a name such as Europe/Berlin or UTC.`;
    throw new HoldfastError("invalid_request", message, { cause });
  }
}
