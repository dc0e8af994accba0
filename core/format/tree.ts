import { HoldfastError } from "../errors.ts";
import { type ByteString, fromText, isPlainName, toText } from "../names.ts";
import { ByteReader, ByteWriter } from "./binary.ts";
import {
  buildContent,
  type ChunkRef,
  type Content,
  readContent,
  type SaveChunk,
  totalSize,
  writeContent,
} from "./content.ts";
import type { DirEntry, Extra, TreeEntry } from "./entry.ts";
import { MAX_EXTRA_BYTES, MAX_NAME_BYTES } from "./limits.ts";

const PAGE_VERSION = 1;
const KINDS = ["file", "dir", "symlink", "unreadable"] as const;
const HAS = { mode: 1, owner: 2, mtime: 4, extra: 8, linkGroup: 16, unstable: 32 };
const KNOWN_FLAGS = 63;

const MIN_PAGE_BYTES = 16 * 1024;
const MAX_PAGE_BYTES = 128 * 1024;

/** Encodes one folder as pages that each decode alone. Entries must come in byte order of names. */
export class TreeWriter {
  readonly #pages: Uint8Array[] = [];
  #page: ByteWriter | undefined;
  #lastName = "";

  add(entry: TreeEntry): void {
    writeEntry(this.#pageFor(entry.name), entry);
    this.#cutAfter(entry.name);
  }

  /** What `writeEntry` gave for an entry of this name. */
  addEncoded(name: ByteString, encoded: Uint8Array): void {
    this.#pageFor(name).bytes(encoded);
    this.#cutAfter(name);
  }

  async finish(save: SaveChunk): Promise<Content> {
    if (this.#page) this.#pages.push(this.#page.view());
    this.#page = undefined;
    const refs: ChunkRef[] = [];
    for (const page of this.#pages) refs.push({ id: await save(page), size: page.length });
    return buildContent(refs, save);
  }

  #pageFor(name: ByteString): ByteWriter {
    if (!isPlainName(name) || name.length > MAX_NAME_BYTES || name <= this.#lastName) {
      throw new HoldfastError(
        "source_failed",
        `The name ${JSON.stringify(toText(name))} is not allowed, or is out of order.`,
      );
    }
    this.#lastName = name;
    this.#page ??= newPage();
    return this.#page;
  }

  /** By name, so that one change in a huge folder costs one page. */
  #cutAfter(name: ByteString): void {
    const length = this.#page?.length ?? 0;
    if (length >= MAX_PAGE_BYTES || (length >= MIN_PAGE_BYTES && endsPage(name))) {
      // A copy has no spare room, which would add up over a huge folder.
      if (this.#page) this.#pages.push(this.#page.copy());
      this.#page = undefined;
    }
  }
}

/** A snapshot's root chunk is a page with one nameless folder. */
export function encodeRoot(root: DirEntry): Uint8Array {
  const page = newPage();
  writeEntry(page, root);
  return page.view();
}

export function decodeRoot(bytes: Uint8Array, id: string): DirEntry {
  const reader = openPage(bytes, id);
  const root = readEntry(reader);
  if (root.kind !== "dir" || root.name !== "" || reader.remaining > 0)
    throw reader.invalid("it is not a snapshot's root");
  return root;
}

/** Refuses any name that could leave its folder, and repeated names, which could hide a link. */
export function decodePage(bytes: Uint8Array, id: string, after = ""): TreeEntry[] {
  const reader = openPage(bytes, id);
  const entries: TreeEntry[] = [];
  let lastName = after;
  do {
    const entry = readEntry(reader);
    if (!isPlainName(entry.name))
      throw reader.invalid(`the name ${JSON.stringify(toText(entry.name))} is not allowed`);
    if (entry.name <= lastName)
      throw reader.invalid(`the name ${JSON.stringify(toText(entry.name))} is repeated or out of order`);
    lastName = entry.name;
    entries.push(entry);
  } while (reader.remaining > 0);
  return entries;
}

function newPage(): ByteWriter {
  const page = new ByteWriter(1024);
  page.byte(PAGE_VERSION);
  return page;
}

function openPage(bytes: Uint8Array, id: string): ByteReader {
  const reader = new ByteReader(bytes, `The tree ${id}`);
  const version = reader.byte();
  if (version !== PAGE_VERSION) {
    throw new HoldfastError(
      "unsupported_format",
      `The tree ${id} has version ${version}. Upgrade Holdfast to read it.`,
    );
  }
  return reader;
}

/** True for one name in 256, by FNV-1a. */
function endsPage(name: string): boolean {
  let hash = 0x811c9dc5;
  for (let index = 0; index < name.length; index++)
    hash = Math.imul(hash ^ name.charCodeAt(index), 0x01000193);
  return ((hash >>> 12) & 0xff) === 0;
}

export function writeEntry(writer: ByteWriter, entry: TreeEntry): void {
  const file = entry.kind === "file" ? entry : undefined;
  writer.string(entry.name);
  writer.byte(KINDS.indexOf(entry.kind));
  writer.byte(
    (entry.mode === undefined ? 0 : HAS.mode) |
      (entry.owner ? HAS.owner : 0) |
      (entry.mtime ? HAS.mtime : 0) |
      (entry.extra ? HAS.extra : 0) |
      (file?.linkGroup === undefined ? 0 : HAS.linkGroup) |
      (file?.unstable ? HAS.unstable : 0),
  );
  if (entry.mode !== undefined) writer.varint(entry.mode & 0o7777);
  if (entry.owner) {
    writer.varint(entry.owner.uid);
    writer.varint(entry.owner.gid);
  }
  if (entry.mtime) {
    writer.signedVarint(entry.mtime.seconds);
    writer.varint(entry.mtime.nanos);
  }
  if (entry.extra) writeExtra(writer, entry.extra, entry);
  if (file?.linkGroup !== undefined) writer.string(file.linkGroup);
  if (entry.kind === "symlink") writer.string(entry.target);
  if (entry.kind === "dir") writer.varint(entry.size);
  if (entry.kind === "dir" || entry.kind === "file") writeContent(writer, entry.content);
}

function writeExtra(writer: ByteWriter, extra: Extra, entry: TreeEntry): void {
  const json = fromText(JSON.stringify(extra));
  if (json.length > MAX_EXTRA_BYTES) {
    throw new HoldfastError(
      "source_failed",
      `The patterns or metadata of ${JSON.stringify(toText(entry.name))} exceed 1 MiB.`,
    );
  }
  writer.string(json);
}

export function readEntry(reader: ByteReader): TreeEntry {
  const base: Omit<TreeEntry, "kind"> = { name: reader.string(MAX_NAME_BYTES) };
  const kind = KINDS[reader.byte()];
  const flags = reader.varint(KNOWN_FLAGS);
  if (flags & HAS.mode) base.mode = reader.varint(0o7777);
  if (flags & HAS.owner) base.owner = { uid: reader.varint(2 ** 32), gid: reader.varint(2 ** 32) };
  if (flags & HAS.mtime) base.mtime = { seconds: reader.signedVarint(), nanos: reader.varint(999_999_999) };
  if (flags & HAS.extra) base.extra = readExtra(reader);
  switch (kind) {
    case "file": {
      const links = flags & HAS.linkGroup ? { linkGroup: reader.string() } : undefined;
      const content = readContent(reader);
      const unstable = flags & HAS.unstable ? { unstable: true } : undefined;
      return Object.assign(base, { kind, size: totalSize(content.chunks), content }, links, unstable);
    }
    case "dir":
      return Object.assign(base, { kind, size: reader.varint(), content: readContent(reader) });
    case "symlink":
      return Object.assign(base, { kind, target: reader.string() });
    case "unreadable":
      return Object.assign(base, { kind });
    default:
      throw reader.invalid("an entry has an unknown kind");
  }
}

function readExtra(reader: ByteReader): Extra {
  const text = toText(reader.string(MAX_EXTRA_BYTES));
  try {
    const extra: Extra = JSON.parse(text);
    const patterns = [extra.ignore ?? [], extra.excludes ?? []];
    if (patterns.every((list) => list.every((pattern) => typeof pattern === "string"))) return extra;
  } catch {
    // Reported below, like any other shape that is wrong.
  }
  throw reader.invalid("an entry's extra fields are malformed");
}
