import type { Role } from "../../../core/api/access.ts";

export const ROLES: Record<Role, { label: string; hint: string }> = {
  viewer: {
    label: "Viewer",
    hint: "Can see everything that is backed up and download it, but change nothing.",
  },
  operator: {
    label: "Operator",
    hint: "Can back up, restore, pin and delete, and manage jobs, retention and tokens.",
  },
  owner: { label: "Owner", hint: "Can do everything, including managing members and forcing a delete." },
};
