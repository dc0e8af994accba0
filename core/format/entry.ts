import type { ByteString } from "../names.ts";
import type { Content } from "./content.ts";

/** `seconds` is rounded down, so `nanos` is never negative, also before 1970. */
export interface FileTime {
  seconds: number;
  nanos: number;
}

/** A source leaves out what it cannot see, as a browser does with modes and owners. */
export interface Metadata {
  /** Permission bits, with setuid, setgid and sticky. */
  mode?: number;
  owner?: { uid: number; gid: number };
  mtime?: FileTime;
}

/** Rare fields, stored as JSON. Readers pass over keys that they do not know. */
export interface Extra {
  /** For API users. */
  id?: string;
  meta?: unknown;
  /** On a folder: the patterns of its ignore file. A mirroring restore spares what they match. */
  ignore?: ByteString[];
  /** On the root: patterns that came from outside the tree. They outrank all others. */
  excludes?: ByteString[];
  /** On a folder: the text of the `ignores.json` that applied below it. */
  rules?: string;
  /** On a folder: its source may have left out any folder below it without telling. */
  hides_folders?: boolean;
}

interface Named extends Metadata {
  name: ByteString;
  extra?: Extra;
}

export interface FileEntry extends Named {
  kind: "file";
  size: number;
  content: Content;
  /** Shared by the hard links to one file: the path of the first of them. */
  linkGroup?: ByteString;
  /** It kept changing while it was read. */
  unstable?: boolean;
}

export interface DirEntry extends Named {
  kind: "dir";
  /** Of all the files below it. */
  size: number;
  content: Content;
}

export interface SymlinkEntry extends Named {
  kind: "symlink";
  target: ByteString;
}

/** It existed and could not be read. Recorded so that a mirroring restore does not delete it. */
export interface UnreadableEntry extends Named {
  kind: "unreadable";
}

export type Entry = FileEntry | DirEntry | SymlinkEntry;
export type TreeEntry = Entry | UnreadableEntry;

export function timeOfMilliseconds(milliseconds: number): FileTime {
  const seconds = Math.floor(milliseconds / 1000);
  return { seconds, nanos: Math.floor(milliseconds - seconds * 1000) * 1e6 };
}

export function millisecondsOf(time: FileTime): number {
  return time.seconds * 1000 + Math.floor(time.nanos / 1e6);
}
