import { hasCode } from "../../core/errors.ts";
import type { ByteString } from "../../core/names.ts";
import type { FileWrite } from "../../core/restore/destination.ts";
import { writeFailure } from "./errno.ts";
import { Births, NewFile, writeSparsely } from "./new-file.ts";

/** For each file why it was refused, or null; and how many did not get all their metadata. */
export function writeFiles(
  root: ByteString,
  files: FileWrite[],
  data: Uint8Array,
): { refusals: (string | null)[]; inexact: number } {
  let inexact = 0;
  const births = new Births();
  const refusals = files.map((placement) => {
    let file: NewFile | undefined;
    try {
      file = new NewFile(root, placement, births);
      const content = data.subarray(placement.start, placement.start + placement.entry.size);
      writeSparsely(file.fd, 0, content);
      if (!file.finish(content.at(-1) === 0)) inexact++;
      return null;
    } catch (thrown) {
      file?.abort();
      const error = writeFailure(thrown);
      if (hasCode(error, "entry_refused")) return error.message;
      throw error;
    }
  });
  return { refusals, inexact };
}

export function writePart(fd: number, offset: number, data: Uint8Array): void {
  try {
    writeSparsely(fd, offset, data);
  } catch (error) {
    throw writeFailure(error);
  }
}
