import type { DeleteRequest } from "../../durable-objects/job/schema.ts";
import { actorOf, type Caller, requireScope } from "../auth/caller.ts";

export function deleteRequestOf(
  caller: Caller,
  { force, reason }: { force: boolean; reason?: string },
): DeleteRequest {
  if (force) requireScope(caller, "admin", "Forcing a delete");
  return { actor: actorOf(caller), force, reason: reason || null };
}
