import type { Routes } from "../../core/api/routes/index.ts";
import type { Handlers } from "../http/handlers.ts";
import { authHandlers } from "./auth.ts";
import { organizationHandlers } from "./organization.ts";
import { systemHandlers } from "./system.ts";
import { tokenHandlers } from "./tokens.ts";

export const handlers: Partial<Handlers<Routes>> = {
  ...systemHandlers,
  ...authHandlers,
  ...organizationHandlers,
  ...tokenHandlers,
};
