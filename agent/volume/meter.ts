import { createHash } from "node:crypto";

/** Counts and hashes an archive on its way. */
export class Meter {
  bytes = 0;
  readonly #hash = createHash("sha256");

  async *pass(parts: AsyncIterable<Uint8Array>): AsyncGenerator<Uint8Array> {
    for await (const part of parts) {
      this.bytes += part.length;
      this.#hash.update(part);
      yield part;
    }
  }

  sha256(): string {
    return this.#hash.copy().digest("hex");
  }
}
