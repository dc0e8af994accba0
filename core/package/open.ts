import { concatBytes } from "../bytes.ts";
import { HoldfastError, hasCode } from "../errors.ts";
import { parseJson } from "../json.ts";
import { type Index, readIndex } from "../patch/index-text.ts";
import { type Patch, readPatch } from "../patch/patch-text.ts";
import { type Digests, measure, type Text } from "../patch/text.ts";
import { invalidArchive } from "../zip/directory.ts";
import { findPackages, type PackageFiles, type PackageInput } from "./container.ts";
import { INFO_PATH, PACKAGE_VERSION, type PackageInfo, packageInfo } from "./info.ts";

export interface OpenOptions {
  digests: Digests;
  /** What one zip may expand to, and the longest line of an index. */
  maxBytes?: number;
  maxLineBytes?: number;
}

export interface OpenPackage {
  files: PackageFiles;
  info: PackageInfo;
  index: Index;
  patch: Patch | undefined;
}

/** The packages in a zip or folder, with their indexes and patches checked against their names. */
export async function openPackages(input: PackageInput, options: OpenOptions): Promise<OpenPackage[]> {
  const opened: OpenPackage[] = [];
  for (const files of await findPackages(input, options.maxBytes)) opened.push(await open(files, options));
  return opened;
}

export async function gather(parts: ReturnType<Text>): Promise<Uint8Array> {
  const gathered: Uint8Array[] = [];
  for await (const part of parts) gathered.push(part);
  return concatBytes(gathered);
}

async function open(files: PackageFiles, { digests, maxLineBytes }: OpenOptions): Promise<OpenPackage> {
  const json = parseJson(await gather(files.document(INFO_PATH)()));
  if (Number((json as { version?: unknown } | null)?.version) > PACKAGE_VERSION)
    throw new HoldfastError("invalid_archive", `${files.name} is from a newer Holdfast. Upgrade to read it.`);
  const info = packageInfo.safeParse(json).data;
  if (!info) throw invalidArchive(files.name, `${INFO_PATH} is malformed`);

  const checked = async <Read>(
    name: string,
    read: (text: Text, limit?: number) => Promise<Read>,
  ): Promise<Read> => {
    const text = files.document(`pkg/${name}`);
    const mismatch = invalidArchive(files.name, `pkg/${name} does not match its hash`);
    // The head first, so that a huge file of nothing is not read to its end.
    const document = await read(text, maxLineBytes).catch((error: unknown) => {
      throw hasCode(error, "invalid_index")
        ? invalidArchive(files.name, `pkg/${name}: ${error.message.slice(0, -1)}`)
        : error;
    });
    if ((await measure(text, digests)).name !== name) throw mismatch;
    return document;
  };
  return {
    files,
    info,
    index: { ...(await checked(info.index, readIndex)), name: info.index },
    patch: info.patch === null ? undefined : await checked(info.patch, readPatch),
  };
}
