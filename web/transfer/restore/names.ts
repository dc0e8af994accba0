import { HoldfastError, messageOf } from "../../../core/errors.ts";
import { type ByteString, baseName, isUtf8, toText } from "../../../core/names.ts";
import { isDomError } from "../folders/file-state.ts";

export const NO_LINKS = "a browser cannot create symbolic links";

export function refused(reason: string): HoldfastError {
  return new HoldfastError("entry_refused", reason);
}

/**
 * Fails when an entry that the listing lacks cannot be made in `parent`. Without `isParent`, the folder
 * only stands in for one that does not exist yet, and just the name is judged.
 */
export async function requireFreeName(
  parent: FileSystemDirectoryHandle,
  path: ByteString,
  isParent = true,
): Promise<void> {
  const name = baseName(path);
  if (!isUtf8(name)) throw refused("its name is not valid Unicode");
  try {
    await parent.getFileHandle(toText(name));
  } catch (error) {
    if (isDomError(error, "NotFoundError")) return;
    if (!isDomError(error, "TypeMismatchError")) throw explain(error);
  }
  if (isParent) throw refused("the folder takes it for another name that differs only in case or accents");
}

/** Whether a failure skips one entry or ends the restore. */
function explain(error: unknown): HoldfastError {
  if (error instanceof HoldfastError) return error;
  if (isDomError(error, "QuotaExceededError")) {
    return new HoldfastError(
      "destination_failed",
      "There is no room left for the folder. Free some and restore again.",
    );
  }
  if (isDomError(error, "NotAllowedError")) {
    return new HoldfastError(
      "destination_failed",
      "The browser may no longer write to the folder. Choose it again.",
    );
  }
  if (error instanceof TypeError) return refused("the browser refuses this name");
  if (isDomError(error, "NoModificationAllowedError")) return refused("it is read-only, or in use");
  if (isDomError(error, "InvalidModificationError"))
    return refused("it holds entries that the browser cannot see");
  if (isDomError(error, "NotFoundError"))
    return refused("the browser cannot reach it: it is gone, a link, or its path is too long");
  return refused(`the browser refused it (${messageOf(error).replace(/\.$/, "")})`);
}

export function rethrowExplained(error: unknown): never {
  throw explain(error);
}

/** Makes one entry at a time among those that a folder might take for the same name. */
export class NameClaims {
  readonly #last = new Map<string, Promise<unknown>>();

  async claim(
    parent: FileSystemDirectoryHandle,
    path: ByteString,
    create: () => Promise<void>,
  ): Promise<void> {
    const key = toText(path).toUpperCase().normalize();
    const turn = (this.#last.get(key) ?? Promise.resolve()).then(async () => {
      await requireFreeName(parent, path);
      await create();
    });
    const settled = turn.catch(() => {});
    this.#last.set(key, settled);
    await settled;
    if (this.#last.get(key) === settled) this.#last.delete(key);
    return turn;
  }
}
