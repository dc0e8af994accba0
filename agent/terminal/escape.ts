/** Control characters, line separators, and the marks that reverse the direction of text. */
const UNSAFE = /[\p{Cc}\u2028-\u202e\u2066-\u2069]/gu;
const SHORT: Record<string, string> = { "\n": "\\n", "\r": "\\r", "\t": "\\t" };

function asUnicodeEscape(character: string): string {
  return `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`;
}

/** One line that can do nothing to a terminal but show. */
export function printable(text: string): string {
  return text.replace(UNSAFE, (character) => SHORT[character] ?? asUnicodeEscape(character));
}

/** `JSON.stringify` leaves some control characters as they are. */
export function printableJson(document: unknown): string {
  return JSON.stringify(document).replace(UNSAFE, asUnicodeEscape);
}
