import { printableJson } from "../terminal/escape.ts";

const PLAIN = /^[\w@%+:,./-]+$/;

/** One line of key=value pairs. A value that is not plain is a JSON string. */
export function logLine(fields: Record<string, string>): string {
  return Object.entries(fields)
    .map(([key, value]) => `${key}=${PLAIN.test(value) ? value : printableJson(value)}`)
    .join(" ");
}
