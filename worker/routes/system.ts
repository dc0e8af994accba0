import type { systemRoutes } from "../../core/api/routes/system.ts";
import { version } from "../../package.json";
import { isSignUpOpen } from "../auth/sign-up.ts";
import type { Handlers } from "../http/handlers.ts";
import { openApiDocument } from "../http/openapi.ts";

/** Made on first use, to keep it out of the Worker's start. */
let document: Record<string, unknown> | undefined;

export const systemHandlers: Handlers<typeof systemRoutes> = {
  async health(context) {
    return { status: "ok", service: "holdfast", version, signup_open: await isSignUpOpen(context) };
  },

  async openApi() {
    document ??= openApiDocument();
    return document;
  },
};
