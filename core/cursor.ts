import type { z } from "zod";
import { HoldfastError } from "./errors.ts";
import { type ByteString, fromBase64Url, fromText, toBase64Url, toText } from "./names.ts";

export function encodeCursor(position: unknown): string {
  return toBase64Url(fromText(JSON.stringify(position)));
}

export function decodeCursor<Position>(cursor: string, schema: z.ZodType<Position>): Position {
  try {
    return schema.parse(JSON.parse(toText(fromBase64Url(cursor))));
  } catch {
    throw foreignCursor();
  }
}

/** For a list whose position is one name or path. */
export function decodePathCursor(cursor: string | undefined): ByteString | undefined {
  try {
    return cursor ? fromBase64Url(cursor) : undefined;
  } catch {
    throw foreignCursor();
  }
}

function foreignCursor(): HoldfastError {
  return new HoldfastError(
    "invalid_request",
    "cursor: is not one that this list gave. Start again without it.",
  );
}
