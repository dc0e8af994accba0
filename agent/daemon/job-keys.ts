import { HoldfastError, hasCode } from "../../core/errors.ts";
import type { Login } from "../hub/settings.ts";
import type { Keyring } from "../keys/keyring.ts";
import type { Machine } from "./machine.ts";

/** A hub that may start plain jobs can read all that --allow covers. `encryptedOnly` takes that from it. */
export function jobKeys(keyring: Keyring, login: Login, encryptedOnly: boolean): Machine["keyFor"] {
  return async ({ job_id: id, job_name: name, encryption, work }) => {
    const key = await keyring.keyOf(login, { id, name, encryption }).catch((error: unknown) => {
      if (!hasCode(error, "usage", "wrong_passphrase")) throw error;
      const remedy = "Give it to the agent, or run `holdfast key save` as the agent's user.";
      throw new HoldfastError(error.code, `The agent cannot unlock the job. ${error.message} ${remedy}`);
    });
    if (!key && encryptedOnly)
      throw new HoldfastError(
        "forbidden",
        "This agent runs with --encrypted-only, and the job is not encrypted.",
      );
    if (key && work.kind.startsWith("volume_"))
      throw new HoldfastError("job_encrypted", "A volume archive cannot be encrypted.");
    return key;
  };
}
