import { execFileSync, spawnSync } from "node:child_process";

export const hasUnzip = spawnSync("unzip", ["-v"]).status === 0;
export const hasPython = spawnSync("python3", ["-c", "import zipfile"]).status === 0;

/** Fails unless Info-ZIP finds the entries whole: all of them, or those named. */
export function testWithUnzip(file, ...names) {
  return execFileSync("unzip", ["-tq", file, ...names], { encoding: "utf8" });
}

const DESCRIBE = `
import json, sys, zipfile
archive = zipfile.ZipFile(sys.argv[1])
print(json.dumps([{
  "name": entry.filename, "size": entry.file_size, "crc": entry.CRC, "mode": entry.external_attr >> 16,
  "time": entry.date_time, "utf8": bool(entry.flag_bits & 0x800),
  "text": archive.read(entry).decode() if entry.file_size < 100 else None,
} for entry in archive.infolist()]))
`;

export function describeWithPython(file) {
  return JSON.parse(
    execFileSync("python3", ["-c", DESCRIBE, file], { encoding: "utf8", maxBuffer: 2 ** 26 }),
  );
}
