import { z } from "zod";
import { route } from "../route.ts";
import { done, page, pageQuery } from "../schemas/common.ts";
import { newTarget, target, targetCredentials, targetName, targetTest } from "../schemas/targets.ts";

export const targetRoutes = {
  listTargets: route({
    method: "GET",
    path: "/api/targets",
    summary: "List targets: `hosted`, then the others by name",
    access: "read",
    query: pageQuery,
    response: page(target),
  }),
  createTarget: route({
    method: "POST",
    path: "/api/targets",
    summary: "Create a target, owned by `node_id` or else by the hub; its credentials are never shown again",
    access: "manage",
    body: newTarget,
    response: target,
  }),
  getTarget: route({
    method: "GET",
    path: "/api/targets/:target_id",
    summary: "Get a target",
    access: "read",
    response: target,
  }),
  updateTarget: route({
    method: "PATCH",
    path: "/api/targets/:target_id",
    summary: "Change a target's name or credentials; its location and its owner never change",
    access: "manage",
    body: z.strictObject({ name: targetName, ...targetCredentials.shape }).partial(),
    response: target,
  }),
  deleteTarget: route({
    method: "DELETE",
    path: "/api/targets/:target_id",
    summary: "Forget a target and its credentials; 409 `in_use` while a job names it or a copy lies there",
    access: "manage",
    response: done,
  }),
  testTarget: route({
    method: "POST",
    path: "/api/targets/:target_id/test",
    summary: "Have the target's owner write, read back and delete a small object",
    access: "manage",
    response: targetTest,
  }),
};
