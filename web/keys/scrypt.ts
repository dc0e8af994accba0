import type { Scrypt } from "../../core/crypto/key-file.ts";
import { Thread } from "../transfer/threads/rpc.ts";
import type { ScryptMethods } from "./scrypt.worker.ts";

/** On a thread of its own, whose memory goes with it. */
export const browserScrypt: Scrypt = (...input) => {
  const thread = new Thread<ScryptMethods>(
    new Worker(new URL("./scrypt.worker.ts", import.meta.url), { type: "module" }),
  );
  return thread.call("stretch", input).finally(() => thread.stop());
};
