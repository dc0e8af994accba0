// Puts objects in the bucket behind the index's back.
import { env } from "cloudflare:workers";
import { utf8 } from "../../../core/bytes.ts";
import { mapLimited } from "../../../core/concurrency.ts";
import { BlockBuilder } from "../../../core/format/block.ts";
import { packKey } from "../../../core/format/manifest.ts";
import { encodePack } from "../../../core/format/pack.ts";
import { hubCodec } from "../../../worker/storage/codec.ts";

const PUTS_AT_ONCE = 32;

/** Real packs of one tiny block each, which no index knows, in a job's folder in the bucket. */
export async function putTinyPacks(prefix: string, count: number): Promise<void> {
  await mapLimited(Array(count).keys(), PUTS_AT_ONCE, async (number) => {
    const [block, content] = [new BlockBuilder("data"), utf8(`${number}`)];
    block.add(await hubCodec.chunkId(content), content);
    const { draft, summary } = block.finish();
    const pack = encodePack([{ ...summary, bytes: await hubCodec.sealBlock(draft) }]);
    await env.BUCKET.put(prefix + packKey(await hubCodec.sha256(pack)), pack);
  });
}

export async function putEmpty(keys: string[]): Promise<void> {
  await mapLimited(keys, PUTS_AT_ONCE, (key) => env.BUCKET.put(key, ""));
}

export async function listBucket(prefix: string, cursor?: string): Promise<R2Object[]> {
  const page = await env.BUCKET.list({ prefix, cursor });
  return page.truncated ? [...page.objects, ...(await listBucket(prefix, page.cursor))] : page.objects;
}

type JobFolder = [organizationId: string, jobId: string];

/** Makes the folder of a job which the hub has never heard of. */
export async function copyJobFolder(from: JobFolder, to: JobFolder): Promise<void> {
  for (const { key } of await listBucket(`${from.join("/")}/`)) {
    const object = (await env.BUCKET.get(key)) as R2ObjectBody;
    const content = key.endsWith(".json")
      ? (await object.text()).replace(from[1], to[1])
      : await object.bytes();
    await env.BUCKET.put(key.replace(from.join("/"), to.join("/")), content);
  }
}
