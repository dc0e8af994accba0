import { unlockKey } from "../crypto/key-file.ts";
import { makeSeal, openSeal } from "../crypto/seal.ts";
import { BlockBuilder } from "../format/block.ts";
import { readKeyFile } from "../recover/stored-job.ts";
import { newKey, PASSPHRASE, quickScrypt } from "../testing/primitives.ts";
import { asText, fuzz } from "./testing/fuzz.ts";

const { key, file, codec, recoveryKey } = await newKey();

fuzz("key files", [JSON.stringify(file)], async (bytes) => {
  const read = await readKeyFile({ get: async () => bytes }, { seal: "a" });
  return unlockKey(read, PASSPHRASE, (passphrase, salt, cost) => {
    if (128 * cost.N * cost.r > 256 * 1024 * 1024) throw new Error("It takes too much memory.");
    return quickScrypt(passphrase, salt);
  });
});

fuzz("recovery keys", [recoveryKey], (bytes) => unlockKey(file, asText(bytes), quickScrypt));

const root = "0".repeat(64);
fuzz("seals", [await makeSeal(key, "run", { root })], (bytes) =>
  openSeal(key, { run_id: "run", root, seal: asText(bytes) }),
);

const builder = new BlockBuilder("data");
builder.add(root, Buffer.alloc(300));
fuzz("encrypted blocks", [await codec.sealBlock(builder.finish().draft)], (block) => codec.openBlock(block));
