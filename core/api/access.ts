import { z } from "zod";

export const scope = z.enum(["backup", "read", "manage", "admin"]);
export type Scope = z.infer<typeof scope>;

export const role = z.enum(["owner", "operator", "viewer"]);
export type Role = z.infer<typeof role>;

const IMPLIED: Record<Scope, Scope[]> = {
  backup: ["backup"],
  read: ["read"],
  manage: ["backup", "read", "manage"],
  admin: ["backup", "read", "manage", "admin"],
};

const SCOPE_OF_ROLE: Record<Role, Scope> = { owner: "admin", operator: "manage", viewer: "read" };

/** The given scopes, and those that they imply. */
export function expandScopes(granted: readonly Scope[]): Scope[] {
  return scope.options.filter((wanted) => granted.some((held) => IMPLIED[held].includes(wanted)));
}

export function scopesOfRole(memberRole: Role): Scope[] {
  return expandScopes([SCOPE_OF_ROLE[memberRole]]);
}
