import { z } from "zod";
import { route } from "../route.ts";

export const systemRoutes = {
  health: route({
    method: "GET",
    path: "/api/health",
    summary: "Check that the hub is up",
    access: "public",
    response: z.object({
      status: z.literal("ok"),
      service: z.literal("holdfast"),
      version: z.string(),
      signup_open: z.boolean(),
    }),
  }),
  openApi: route({
    method: "GET",
    path: "/api/openapi.json",
    summary: "Get this API's OpenAPI document",
    access: "public",
    response: z.record(z.string(), z.unknown()),
  }),
};

/** The command as one file, served with the console's assets. */
export const COMMAND_DOWNLOAD_PATH = "/download/holdfast.cjs";
