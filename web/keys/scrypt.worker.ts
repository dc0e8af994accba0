import { scrypt } from "@noble/hashes/scrypt.js";
import type { Scrypt } from "../../core/crypto/key-file.ts";
import { Peer } from "../transfer/threads/rpc.ts";

const methods = {
  stretch: ([passphrase, salt, cost]: Parameters<Scrypt>): Uint8Array =>
    scrypt(passphrase, salt, { ...cost, dkLen: 32 }),
};
export type ScryptMethods = typeof methods;

new Peer(self, methods);
