import type { KeyChange, KeyFile } from "../../../core/api/schemas/keys.ts";
import { keyFile } from "../../../core/api/schemas/keys.ts";
import { fromHex } from "../../../core/bytes.ts";
import { keyIdOf } from "../../../core/crypto/job-key.ts";
import { encodeKeyFile, KEY_FILE_KEY } from "../../../core/crypto/key-file.ts";
import { HoldfastError } from "../../../core/errors.ts";
import { unlessNew } from "../../../core/folder/objects.ts";
import { failureKind } from "../../../core/stores/store.ts";
import { parseDocument, readDocument } from "../../../core/targets/documents.ts";
import type { TargetHandle } from "../../../core/targets/handle.ts";
import type { Actor } from "../../../worker/catalog/audit.ts";
import { AT_ONCE, type Chore, type Context } from "../context.ts";
import type { KeyFileState } from "../schema.ts";
import { forEachTarget } from "./backoff.ts";
import { mayStraggle, type Straggler } from "./stragglers.ts";
import { openTarget } from "./targets.ts";
import { Turns } from "./turns.ts";

/** Replaces the passphrase's lock, the recovery key's, or both. The key stays, so no data is rewritten. */
export async function changeKey(context: Context, change: KeyChange, actor: Actor): Promise<void> {
  const { records } = context;
  const proven = await keyIdOf(fromHex(change.proof));
  context.transact(() => {
    const { encryption } = records.job();
    if (!encryption) throw new HoldfastError("conflict", "This job is not encrypted.");
    if (proven !== encryption.key_id)
      throw new HoldfastError("forbidden", "The proof is not of this job's key. Unlock the job first.");
    const { passphrase = encryption.passphrase, recovery = encryption.recovery } = change;
    const changed_at = Math.max(context.now(), (encryption.changed_at ?? 0) + 1);
    replaceKeyFile(context, { ...encryption, passphrase, recovery, changed_at });
    const details = { passphrase: change.passphrase !== undefined, recovery: change.recovery !== undefined };
    records.audit(actor, "job.change_key", { details });
  });
}

/** For a rebuild, which is a person's word that the target's key file can be trusted. */
export function takeKeyFileIfNewer(context: Context, found: KeyFile | undefined): void {
  if (found && isNewer(context, found)) replaceKeyFile(context, found);
}

function isNewer({ records }: Context, found: KeyFile): boolean {
  const own = records.job().encryption;
  return found.key_id === own?.key_id && (found.changed_at ?? 0) > (own.changed_at ?? 0);
}

function replaceKeyFile(context: Context, encryption: KeyFile): void {
  context.records.updateJob({ encryption });
  for (const [targetId, state] of Object.entries(context.records.job().key_files))
    setState(context, targetId, state === "current" || state === "stale" ? "stale" : "unseen");
}

/** For a target that gets or has a copy. */
export function wantKeyFile(context: Context, targetId: string): void {
  const { encryption, key_files } = context.records.job();
  if (encryption && !key_files[targetId]) setState(context, targetId, "unseen");
}

/** Keeps an encrypted job's key file beside its packs, where it outlives the hub. It goes last, with the job. */
export class KeyFiles {
  readonly chore: Chore;
  readonly #context: Context;
  readonly #turns = new Turns();

  constructor(context: Context) {
    this.#context = context;
    const isNeedless = (): boolean => {
      const { status, snapshot_count, stored_bytes } = context.records.job();
      return status === "deleting" && snapshot_count === 0 && stored_bytes === 0;
    };
    this.chore = forEachTarget(context, {
      name: "key file",
      dueAt(targetId) {
        const state = context.records.job().key_files[targetId];
        return state && (state === "stale" || state === "unseen" || isNeedless()) ? AT_ONCE : undefined;
      },
      step: (targetId) => (isNeedless() ? this.#remove(targetId) : this.write(targetId)),
    });
  }

  /** Before each manifest, which also mends a file that was lost. */
  async write(targetId: string): Promise<void> {
    const context = this.#context;
    const current = (): KeyFile | null => context.records.job().encryption;
    if (!current()) return;
    return this.#turns.take(targetId, async () => {
      context.transact(() => wantKeyFile(context, targetId));
      const target = await openTarget(context, targetId);
      if (await hasNewer(context, targetId, target)) return;
      const file = current() as KeyFile;
      await mayStraggle(context, stragglerOn(targetId), () => target.put(KEY_FILE_KEY, encodeKeyFile(file)));
      const isCurrent = JSON.stringify(file) === JSON.stringify(current());
      context.transact(() => setState(context, targetId, isCurrent ? "current" : "stale"));
    });
  }

  #remove(targetId: string): Promise<void> {
    const context = this.#context;
    return this.#turns.take(targetId, async () => {
      try {
        const target = await openTarget(context, targetId);
        await mayStraggle(context, stragglerOn(targetId), () => target.delete([KEY_FILE_KEY]));
      } catch (error) {
        // A target that the job left long ago may have been removed. The file opens nothing any more.
        if (failureKind(error) !== "config") throw error;
      }
      context.transact(() => setState(context, targetId, undefined));
    });
  }
}

/** Invariant 8: after a rebuild from a target that missed a change, another may have the only newer file. */
async function hasNewer(context: Context, targetId: string, target: TargetHandle): Promise<boolean> {
  const state = context.records.job().key_files[targetId];
  if (state !== "unseen") return state === "newer";
  const found = parseDocument(keyFile, await readDocument(target, KEY_FILE_KEY).catch(unlessNew));
  if (!found || !isNewer(context, found)) return false;
  context.transact(() => {
    setState(context, targetId, "newer");
    context.records.audit({ type: "system", id: null, label: "Holdfast" }, "target.newer_key_file", {
      subject: targetId,
    });
  });
  return true;
}

function stragglerOn(target_id: string): Straggler {
  return { target_id, run_id: "", format: "chunked_v1", kind: "key_file" };
}

function setState({ records }: Context, targetId: string, state: KeyFileState | undefined): void {
  const { [targetId]: before, ...others } = records.job().key_files;
  if (before !== state)
    records.updateBookkeeping({ key_files: state ? { ...others, [targetId]: state } : others });
}
