import { type ByteString, baseName, fromText, isUtf8, parentPath, ROOT_PATH, toText } from "../names.ts";

const MAX_NAME_BYTES = 255;
/** Leaves room for a prefix and the two ids within the 1,024 bytes of an S3 key. */
const MAX_PATH_BYTES = 700;
/** Leaves room for a number. */
const SHORTENED_BYTES = 230;
/** Holds the files whose paths are too long. */
const LONG_FOLDER = "~long";

/** Some servers take a backslash for a separator, and Apache reserves `.ht*` and `.DAV`. */
const UNSAFE = /[\p{Cc}\\\ufffe\uffff]|^\.(?=ht|dav$)/giu;

interface Folder {
  path: ByteString;
  stored: string;
  /** Folded names. */
  taken: Set<string>;
  renamed: number;
}

/** Gives paths in walk order a place of their own that any store can hold, unchanged where it can. */
export class StoredNames {
  readonly #open: Folder[] = [{ path: ROOT_PATH, stored: "", taken: new Set([LONG_FOLDER]), renamed: 0 }];
  #longPaths = 0;

  enter(path: ByteString): void {
    if (path === ROOT_PATH) return;
    const stored = `${this.#claim(path)}/`;
    this.#open.push({ path, stored, taken: new Set(), renamed: 0 });
  }

  file(path: ByteString): string {
    const stored = this.#claim(path);
    if (fromText(stored).length <= MAX_PATH_BYTES) return stored;
    return `${LONG_FOLDER}/${++this.#longPaths}-${shorten(escapeName(baseName(path)))}`;
  }

  #claim(path: ByteString): string {
    while (this.#open.length > 1 && this.#open.at(-1)?.path !== parentPath(path)) this.#open.pop();
    const folder = this.#open.at(-1) as Folder;
    const escaped = escapeName(baseName(path));
    let name = escaped;
    while (fromText(name).length > MAX_NAME_BYTES || folder.taken.has(fold(name)))
      name = `${shorten(escaped)}~${++folder.renamed}`;
    folder.taken.add(fold(name));
    return folder.stored + name;
  }
}

function escapeName(name: ByteString): string {
  const text = isUtf8(name) ? toText(name) : name.replace(/[\x80-\xff]/g, percentOf);
  return text.replace(UNSAFE, (character) => Array.from(fromText(character), percentOf).join(""));
}

function percentOf(byte: string): string {
  return `%${byte.charCodeAt(0).toString(16).toUpperCase().padStart(2, "0")}`;
}

/** Equal for names that a file system may take for the same. Windows drops final dots and spaces. */
function fold(name: string): string {
  const cased = name.normalize("NFD").toLowerCase().toUpperCase().toLowerCase();
  return cased.normalize("NFD").replace(/[. ]+$/, "");
}

function shorten(name: string): string {
  const { read } = new TextEncoder().encodeInto(name, new Uint8Array(SHORTENED_BYTES));
  return name.slice(0, read);
}
