import { RE2JS } from "re2js";
import { HoldfastError, messageOf } from "../errors.ts";

/** Matching takes time in proportion to the compiled size, which repeats such as `{1000}` multiply. */
const MAX_PROGRAM_SIZE = 500;
/** Compiling takes time in proportion to the square of the length. */
const MAX_LENGTH = 10_000;

/** A test for a user's pattern, which may match anywhere in a name. RE2 never backtracks. */
export function compilePattern(pattern: string): (name: string) => boolean {
  if (pattern.length > MAX_LENGTH)
    throw new HoldfastError("invalid_request", "The regular expression is too long.");
  let compiled: RE2JS;
  try {
    compiled = RE2JS.compile(pattern);
  } catch (cause) {
    const detail = messageOf(cause).replace("error parsing regexp: ", "");
    throw new HoldfastError("invalid_request", `Not a regular expression in RE2 syntax: ${detail}.`, {
      cause,
    });
  }
  if (compiled.programSize() > MAX_PROGRAM_SIZE) {
    throw new HoldfastError(
      "invalid_request",
      "The regular expression is too complex. Use smaller repeat counts.",
    );
  }
  return (name) => compiled.test(name);
}
