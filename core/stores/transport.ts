import type { SizedStream } from "./store.ts";

export interface StoreRequest {
  method: string;
  headers: Record<string, string>;
  /** Always sent with its length. */
  body?: Uint8Array | SizedStream;
}

export interface StoreAnswer {
  status: number;
  header(name: string): string | undefined;
  /** Fails when the connection drops. Stopping early closes it. */
  body: AsyncIterable<Uint8Array>;
  /** Closes the connection, in place of reading the body. */
  cancel(): void;
}

export type CreateHash = (algorithm: "md5" | "sha256") => {
  update(bytes: Uint8Array): unknown;
  digest(encoding: "hex" | "base64"): string;
};

/**
 * Sends one request: it follows no redirect, repeats nothing, and fails when the server goes quiet.
 * It also lends the runtime's hashes, since Web Crypto has neither MD5 nor streams.
 */
export interface StoreTransport {
  (url: string, request: StoreRequest): Promise<StoreAnswer>;
  createHash: CreateHash;
}

export interface RemoteOptions {
  transport: StoreTransport;
  /** Throws to refuse an address. Asked before each request and each redirect. */
  guard?: (url: string) => Promise<void> | void;
}
