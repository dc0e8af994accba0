import { hasCode } from "../../errors.ts";
import { MAX_NAME_BYTES } from "../../format/limits.ts";
import { fromBytes } from "../../names.ts";
import { readTar, type TarMember } from "../../tar/reader.ts";
import { invalidArchive, listZip, quoteName, type ZipMember } from "../../zip/directory.ts";
import { bytesInput, type RandomAccess } from "../../zip/input.ts";
import { readMember } from "../../zip/member.ts";
import type { Crc32 } from "../../zip/writer.ts";
import { expandsPast } from "../container.ts";
import { gather } from "../open.ts";
import { gunzip, isGzip } from "./gunzip.ts";

export interface MemberOptions {
  /** For messages. */
  name: string;
  crc32: Crc32;
  /** What all files together may expand to. */
  maxBytes: number;
  maxEntries: number;
}

/** A tar's headers and padding, for each entry. */
const TAR_OVERHEAD_BYTES = 4096;

export function isZip(bytes: Uint8Array): boolean {
  return bytes[0] === 0x50 && bytes[1] === 0x4b && (bytes[2] === 3 || bytes[2] === 5);
}

/** The entries of a zip, a tar or a tar.gz, all in the form that a tar has them. */
export function archiveMembers(bytes: Uint8Array, options: MemberOptions): AsyncGenerator<TarMember> {
  return isZip(bytes) ? zipMembers(bytesInput(options.name, bytes), options) : tarMembers(bytes, options);
}

async function* tarMembers(bytes: Uint8Array, options: MemberOptions): AsyncGenerator<TarMember> {
  const { name, crc32, maxBytes, maxEntries } = options;
  const parts = isGzip(bytes)
    ? gunzip(name, bytes, crc32, maxBytes + maxEntries * TAR_OVERHEAD_BYTES)
    : [bytes];
  let last: string | undefined;
  async function* naming<Item>(items: AsyncIterable<Item>): AsyncGenerator<Item> {
    try {
      yield* items;
    } catch (error) {
      if (!hasCode(error, "data_damaged", "invalid_archive")) throw error;
      const cause = error.message.slice(error.message.indexOf(": ") + 2, -1);
      throw invalidArchive(
        name,
        last === undefined
          ? `it is no zip, tar or tar.gz: ${cause}`
          : `in or after ${quoteName(last)}, ${cause}`,
      );
    }
  }
  for await (const { entry, content } of naming(readTar(parts))) {
    last = entry.path;
    yield { entry, content: naming(content) };
  }
}

async function* zipMembers(
  input: RandomAccess,
  { crc32, maxBytes }: MemberOptions,
): AsyncGenerator<TarMember> {
  async function* contentOf(member: ZipMember): AsyncGenerator<Uint8Array> {
    let crc = 0;
    for await (const part of readMember(input, member.path, member)) {
      crc = crc32(part, crc);
      yield part;
    }
    if (crc !== member.crc)
      throw invalidArchive(input.name, `${quoteName(member.path)} does not match its CRC`);
  }
  async function* withOffsets(member: ZipMember): TarMember["content"] {
    let offset = 0;
    for await (const data of contentOf(member)) {
      yield { offset, data };
      offset += data.length;
    }
  }

  // A zip states its sizes, so nothing need be inflated to refuse it.
  let total = 0;
  for await (const members of listZip(input)) {
    for (const { path, kind, size } of members) {
      total += size;
      if (total > maxBytes) throw expandsPast(input.name, path, maxBytes);
      if (kind === "symlink" && size > MAX_NAME_BYTES) throw expandsPast(input.name, path, MAX_NAME_BYTES);
    }
  }
  for await (const members of listZip(input)) {
    for (const member of members) {
      const { path, kind, size, mode } = member;
      const common = { path, mode, mtime: { seconds: member.modifiedAt, nanos: 0 } };
      const entry: TarMember["entry"] =
        kind === "symlink"
          ? { ...common, kind, target: fromBytes(await gather(contentOf(member))) }
          : { ...common, kind, size };
      yield { entry, content: withOffsets(member) };
    }
  }
}
