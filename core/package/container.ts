import { HoldfastError } from "../errors.ts";
import { MAX_CHUNK_BYTES } from "../format/limits.ts";
import { MAX_META_BYTES } from "../patch/meta.ts";
import type { Text } from "../patch/text.ts";
import { formatBytes } from "../units.ts";
import { checkContained, invalidArchive, listZip, quoteName, type ZipPlace } from "../zip/directory.ts";
import { type RandomAccess, streamInput, withReadAhead } from "../zip/input.ts";
import { readMember } from "../zip/member.ts";
import { INFO_PATH } from "./info.ts";
import { PieceTable } from "./piece-table.ts";
import type { PieceKind } from "./pieces.ts";

/** An unpacked package, or a folder that holds some. Paths are relative to it, joined by `/`. */
export interface PackageFolder {
  name: string;
  files(): AsyncIterable<{ path: string; size: number }[]> | Iterable<{ path: string; size: number }[]>;
  open(path: string, size: number): RandomAccess;
}

/** A zip or a folder. */
export type PackageInput = RandomAccess | PackageFolder;

/** The files of one package, wherever in its zip or folder they lie. */
export class PackageFiles {
  /** For messages. */
  readonly name: string;
  readonly documents = new Map<string, ZipPlace>();
  readonly pieces = { meta: placeTable(), data: placeTable() };
  readonly #read: (path: string, place: ZipPlace) => AsyncIterable<Uint8Array>;

  constructor(name: string, read: (path: string, place: ZipPlace) => AsyncIterable<Uint8Array>) {
    this.name = name;
    this.#read = read;
  }

  document(path: string): Text {
    const place = this.documents.get(path);
    if (!place) throw invalidArchive(this.name, `it lacks ${path}`);
    return () => this.#read(path, place);
  }

  piece(kind: PieceKind, id: string): AsyncIterable<Uint8Array> {
    const table = this.pieces[kind];
    const row = table.find(id);
    return this.#read(`${kind}/${id}`, {
      size: table.get(row, "size"),
      offset: table.get(row, "offset"),
      storedSize: table.get(row, "storedSize"),
      method: table.get(row, "method"),
    });
  }
}

function placeTable(): PieceTable<keyof ZipPlace> {
  return new PieceTable("size", "offset", "storedSize", "method");
}

const PACKAGE_FILE = /(?:^|\/)(?:pkg\/pkg_info\.json|(pkg|meta|data)\/([0-9a-f]{64}))$/;
const LITTER = /(?:^|\/)(?:__MACOSX\/.*|\._[^/]*|\.DS_Store|Thumbs\.db|desktop\.ini)?$/;
const MAX_BYTES = { info: 64 * 1024, pkg: 16 * 1024 ** 3, meta: MAX_META_BYTES, data: MAX_CHUNK_BYTES };
const MAX_PACKAGES = 10_000;

/** The packages in a zip or folder. It passes over whatever else is there, such as `__MACOSX`. */
export async function findPackages(
  given: PackageInput,
  maxBytes = Number.POSITIVE_INFINITY,
): Promise<PackageFiles[]> {
  const input = "files" in given ? given : withReadAhead(given);
  const packages = new Map<string, PackageFiles>();
  const packageAt = (folder: string): PackageFiles => {
    const files =
      packages.get(folder) ??
      new PackageFiles(folder === "" ? input.name : `${input.name}/${folder.slice(0, -1)}`, (path, place) =>
        "files" in input
          ? streamInput(input.open(folder + path, place.size))
          : readMember(input, folder + path, place),
      );
    if (packages.set(folder, files).size > MAX_PACKAGES)
      throw invalidArchive(input.name, "it holds too many packages");
    return files;
  };

  let totalBytes = 0;
  for await (const members of "files" in input ? input.files() : listZip(input)) {
    for (const member of members) {
      // Windows writes backslashes, and not every program that does says where it ran.
      const path = "files" in input ? member.path : member.path.replaceAll("\\", "/");
      checkContained(input.name, path);
      const [end, folder = "info", id = ""] = PACKAGE_FILE.exec(path) ?? [];
      if (end === undefined) continue;
      totalBytes += member.size;
      const limit = MAX_BYTES[folder as keyof typeof MAX_BYTES];
      if (member.size > limit) throw expandsPast(input.name, path, limit);
      if (totalBytes > maxBytes) throw expandsPast(input.name, path, maxBytes);
      if (member.size === 0) throw invalidArchive(input.name, `${quoteName(path)} is empty`);
      const inner = end.replace(/^\//, "");
      const files = packageAt(path.slice(0, -inner.length));
      const place = { offset: 0, storedSize: 0, method: 0, ...member };
      if (folder === "meta" || folder === "data") files.pieces[folder].add(id, place);
      else files.documents.set(inner, place);
    }
  }
  const found = [...packages.values()].filter(({ documents }) => documents.has(INFO_PATH));
  if (found.length > 0) return found;
  throw new HoldfastError("invalid_archive", `${input.name} is no package: it has no ${INFO_PATH}.`);
}

/** Whether a zip holds packages and nothing else of worth, which an import would pass over. */
export async function isPackageZip(input: RandomAccess): Promise<boolean> {
  let hasInfo = false;
  for await (const members of listZip(input)) {
    for (const member of members) {
      const path = member.path.replaceAll("\\", "/");
      if (member.kind !== "dir" && !PACKAGE_FILE.test(path) && !LITTER.test(path)) return false;
      hasInfo ||= path.endsWith(INFO_PATH);
    }
  }
  return hasInfo;
}

export function expandsPast(archive: string, path: string, limit: number): HoldfastError {
  return new HoldfastError(
    "archive_too_large",
    `${archive} is refused: ${quoteName(path)} expands past the limit of ${formatBytes(limit)}.`,
    { details: { limit_bytes: limit } },
  );
}
