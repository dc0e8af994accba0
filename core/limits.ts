import { HoldfastError } from "./errors.ts";

/** Far above what fifty clients at full speed send, so only a runaway or an attack meets it. */
export const DEFAULT_REQUESTS_PER_MINUTE = 120_000;
/** Fewer could not keep the leases of one backup and one restore alive. */
const MIN_REQUESTS_PER_MINUTE = 120;

/** A limit as the hub's operator writes it, such as `100GB, <organization id>=1TB`. Null means none. */
export interface LimitSetting {
  fallback?: number | null;
  byOrganization: Map<string, number | null>;
}

/** From a text such as `500MB`, `1.5T` or `2GiB`. A small b would mean bits. */
export function parseSize(text: string): number | undefined {
  const [, count, unit = "", binary] = /^(\d+(?:\.\d+)?) ?(?:([kKmMgGtTpP])(i)?)?B?$/.exec(text.trim()) ?? [];
  const power = ["", "k", "m", "g", "t", "p"].indexOf(unit.toLowerCase());
  const bytes = Math.round(Number(count) * (binary ? 1024 : 1000) ** power);
  return Number.isSafeInteger(bytes) ? bytes : undefined;
}

export function parseQuotaSetting(text: string): LimitSetting {
  return parseSetting(text, parseSize, "a size such as 500GB or 2TiB");
}

export function parseRequestSetting(text: string): LimitSetting {
  const parseCount = (count: string): number | undefined =>
    /^\d{1,12}$/.test(count) && Number(count) >= MIN_REQUESTS_PER_MINUTE ? Number(count) : undefined;
  return parseSetting(text, parseCount, `a number of requests a minute, at least ${MIN_REQUESTS_PER_MINUTE}`);
}

function parseSetting(
  text: string,
  parse: (text: string) => number | undefined,
  expected: string,
): LimitSetting {
  const setting: LimitSetting = { byOrganization: new Map() };
  for (const entry of text.split(",").map((part) => part.trim())) {
    if (entry === "") continue;
    const [, id, given = entry] = /^([0-9a-f]{24})\s*=\s*(.*)$/.exec(entry) ?? [];
    const value = given === "none" ? null : parse(given);
    if (value === undefined) {
      throw new HoldfastError(
        "usage",
        `Cannot read ${JSON.stringify(entry)}: expected "none" or ${expected}, alone or after an organization's id and "=".`,
      );
    }
    // Also keeps `1,500GB` from coming to mean 500GB.
    if (id === undefined ? setting.fallback !== undefined : setting.byOrganization.has(id))
      throw new HoldfastError(
        "usage",
        `${JSON.stringify(text)} gives two limits for ${id ?? "all organizations"}.`,
      );
    if (id === undefined) setting.fallback = value;
    else setting.byOrganization.set(id, value);
  }
  return setting;
}
