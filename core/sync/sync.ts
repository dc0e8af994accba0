import { Recutter } from "../crypto/recut.ts";
import { needsKey } from "../crypto/seal.ts";
import { damaged, hasCode } from "../errors.ts";
import type { Codec } from "../format/codec.ts";
import { assemble } from "../package/assemble.ts";
import { type CommitOptions, commitSnapshot } from "../package/commit.ts";
import { withJobSnapshots } from "../package/import.ts";
import { withHubSnapshot } from "../read/from-hub.ts";
import { download, type JobOnHub, Sender } from "./sender.ts";

export interface SyncOptions {
  /** Without a `codec`, it is read with the receiver's. */
  sender: JobOnHub & { codec?: Codec };
  /** Or `latest`. */
  runId: string;
  receiver: CommitOptions;
  /** Makes a snapshot even when the receiver's newest has the same content. */
  isForced?: boolean;
}

export interface SyncResult {
  source_run_id: string;
  /** The receiver's snapshot. */
  run_id: string;
  /** False when the receiver was up to date. */
  copied: boolean;
  /** The length of the sender's list, and how much of it was fetched. */
  listed_pieces: number;
  fetched_bytes: number;
}

/**
 * Gives the receiver an exact copy of a snapshot, as its newest. Whoever calls this holds both tokens.
 * What an interrupted sync stored is not fetched again.
 */
export function syncSnapshot({ sender, runId, receiver, isForced }: SyncOptions): Promise<SyncResult> {
  const { codec, signal } = receiver;
  const senderKey = (sender.codec ?? codec).key;
  if (senderKey && !codec.key) throw needsKey("A receiver that is not encrypted", "Sync into a new job.");
  return withHubSnapshot({ codec, ...sender, runId }, (original, source_run_id) =>
    withJobSnapshots(receiver, async ({ newest, newestRunId, snapshots }) => {
      const offered =
        senderKey?.id === codec.key?.id ? original : await new Recutter(receiver).recut(original);
      const { rootId } = offered;
      if (newestRunId !== undefined && newest?.rootId === rootId && !isForced)
        return { source_run_id, run_id: newestRunId, copied: false, listed_pieces: 0, fetched_bytes: 0 };
      // No hub can list an encrypted job's pieces, so the receiver is asked chunk by chunk.
      if (codec.key) {
        const { run_id, summary } = await commitSnapshot(offered, receiver);
        return {
          source_run_id,
          run_id,
          copied: true,
          listed_pieces: 0,
          fetched_bytes: summary.transfer_bytes,
        };
      }
      const incoming = await Sender.open(sender, source_run_id, await indexOf(receiver, newestRunId), codec);
      const reader = await assemble(incoming, { codec, snapshots, signal });
      if (reader.rootId !== rootId)
        throw damaged(`The index of ${source_run_id} does not give that snapshot's trees.`);
      const committed = await commitSnapshot(reader, receiver);
      const { list, fetchedBytes: fetched_bytes } = incoming;
      return {
        source_run_id,
        run_id: committed.run_id,
        copied: true,
        listed_pieces: list.count,
        fetched_bytes,
      };
    }),
  );
}

/** Empty when there is nothing to offer. */
async function indexOf(hub: JobOnHub, run_id: string | undefined): Promise<Uint8Array> {
  if (run_id === undefined) return new Uint8Array();
  const params = { job_id: hub.jobId, run_id };
  try {
    return await download(hub, () => hub.api.downloadIndex({ params, signal: hub.signal }));
  } catch (error) {
    if (!hasCode(error, "copy_too_large", "data_damaged")) throw error;
    return new Uint8Array();
  }
}
