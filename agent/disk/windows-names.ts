import { type ByteString, isUtf8 } from "../../core/names.ts";

const DEVICE = /^(?:con|prn|aux|nul|conin\$|conout\$|(?:com|lpt)(?:\d|\xc2[\xb2\xb3\xb9])) *(?:\.|$)/i;

/** Windows would take such a name for a path, a stream, a device or another name. */
export function isUnsafeOnWindows(name: ByteString): boolean {
  return /[<>:"\\|?*]|[^ -\xff]|[. ]$/.test(name) || DEVICE.test(name) || !isUtf8(name);
}
