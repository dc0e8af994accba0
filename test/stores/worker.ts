// Runs in workerd: uses the target that the request describes, and answers with what it saw.
import { openRemoteStore, type RemoteAccess } from "../../core/stores/remote.ts";
import { hashOf, MIB, namesIn, noise, streamOf } from "../../core/stores/testing/bodies.ts";
import { targetHandle } from "../../core/targets/target-handle.ts";
import { workerTransport } from "../../worker/storage/store-transport.ts";

async function exercise(access: RemoteAccess) {
  const store = openRemoteStore(access, "job", { transport: workerTransport });
  const [small, large] = [noise(MIB), noise(21 * MIB)];
  await targetHandle(store).probe();
  await store.put("run/a b+%", streamOf(small), hashOf(small));
  await store.put("run/empty", new Uint8Array());
  await store.put("run/large", streamOf(large));
  const broken = streamOf(small, { length: 2 * MIB, error: new Error("the source broke") });
  return {
    broken: await store.put("run/broken", broken).catch((error) => error.message),
    has: [await store.has("run/a b+%"), await store.has("run/broken")],
    names: (await namesIn(store, "run")).filter((name) => !name.startsWith(".")),
    range: hashOf(await store.get("run/large", { offset: 20 * MIB, length: 2 * MIB })),
    isRemoved: await store.removeFolder("run", "empty"),
    left: await namesIn(store, ""),
  };
}

export default {
  fetch: async (request: Request) =>
    Response.json(
      await exercise(await request.json()).catch((error) => ({ ...error, message: error.message })),
    ),
};
