import { createCipheriv, createHash } from "node:crypto";
import {
  closeSync,
  lstatSync,
  mkdirSync,
  openSync,
  readdirSync,
  readlinkSync,
  readSync,
  writeFileSync,
} from "node:fs";
import { dirname, join } from "node:path";

export const MIB = 1024 * 1024;

/** A path that ends in a slash is an empty folder. */
export function writeTree(root: string, files: Record<string, string | Uint8Array>) {
  mkdirSync(root, { recursive: true });
  for (const [path, content] of Object.entries(files)) {
    const target = join(root, path);
    mkdirSync(path.endsWith("/") ? target : dirname(target), { recursive: true });
    if (!path.endsWith("/")) writeFileSync(target, content);
  }
  return root;
}

/** Bytes that do not compress, and are the same for the same seed. */
export function noise(length: number, seed = "") {
  const key = createHash("sha256").update(seed).digest();
  return createCipheriv("aes-256-ctr", key, Buffer.alloc(16)).update(Buffer.alloc(length));
}

/** All that a restore must reproduce, by path. Paths have one character for each byte. */
export function describeTree(root: string) {
  const tree: Record<string, string> = {};
  const visit = (path: string) => {
    const location = Buffer.concat([Buffer.from(root), Buffer.from(`/${path}`, "latin1")]);
    const stats = lstatSync(location, { bigint: true });
    const content = stats.isFile()
      ? hashFile(location)
      : stats.isSymbolicLink() && readlinkSync(location, "latin1");
    const microseconds = stats.mtimeNs / 1000n;
    const owner = process.getuid?.() === 0 ? `${stats.uid}:${stats.gid}` : "";
    tree[path] = `${stats.mode.toString(8)} ${owner} ${microseconds} ${content || ""}`;
    if (!stats.isDirectory()) return;
    for (const name of readdirSync(location, "latin1")) visit(path === "" ? name : `${path}/${name}`);
  };
  visit("");
  return tree;
}

export function pathsIn(root: string) {
  return Object.keys(describeTree(root)).slice(1).sort();
}

const scratch = Buffer.alloc(MIB);

function hashFile(path: Buffer) {
  const hash = createHash("sha256");
  const fd = openSync(path, "r");
  for (let length = readSync(fd, scratch); length > 0; length = readSync(fd, scratch))
    hash.update(scratch.subarray(0, length));
  closeSync(fd);
  return hash.digest("hex");
}
