import type { SourceProblem } from "../../../core/backup/source.ts";
import type { ByteString } from "../../../core/names.ts";

export interface Listed {
  /** Empty when it is not valid Unicode. */
  name: string;
  item: File | "folder" | SourceProblem;
}

/** A folder that a person chose, in whichever way. */
export interface Folder {
  /** In parts, so that a huge folder does not hold a thread for long. */
  list(path: ByteString): AsyncGenerator<Listed[]>;
  /** The file as it is now, where the browser can take it again. */
  open(path: ByteString): Promise<File>;
}

export const ENTRIES_PER_PART = 100;
