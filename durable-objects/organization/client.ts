import type { Actor } from "../../worker/catalog/audit.ts";
import type { DeletionTerms } from "../../worker/catalog/deletion.ts";
import type { Env } from "../../worker/env.ts";
import { unwrap } from "../../worker/outcome.ts";
import type { OrganizationObject } from "./organization-object.ts";

export interface OrganizationClient {
  requestDeletion(terms: DeletionTerms): Promise<void>;
  cancelDeletion(actor: Actor): Promise<void>;
}

export function organizationObject(env: Env, id: string): OrganizationClient {
  const stub = env.ORGANIZATIONS.getByName(id) as unknown as OrganizationObject;
  return {
    requestDeletion: async (terms) => void unwrap(await stub.requestDeletion(id, terms)),
    cancelDeletion: async (actor) => void unwrap(await stub.cancelDeletion(id, actor)),
  };
}
