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
