import { z } from "zod";
import { route } from "../route.ts";
import { linkSecret } from "../schemas/accounts.ts";
import { id, label, page, pageQuery } from "../schemas/common.ts";
import { node, nodeSettings } from "../schemas/nodes.ts";
import { HUB_NODE_ID } from "../schemas/snapshots.ts";

const nodeName = label.refine((name) => name !== HUB_NODE_ID, "is the name of the hub itself");
const enrollable = node.extend({ enrollment_token: z.string() });

export const nodeRoutes = {
  listNodes: route({
    method: "GET",
    path: "/api/nodes",
    summary: "List nodes by name, revoked ones included",
    access: "read",
    query: pageQuery,
    response: page(node),
  }),
  createNode: route({
    method: "POST",
    path: "/api/nodes",
    summary: "Create a node; its enrolment token is shown once, works once, and lasts a day",
    access: "manage",
    body: z.strictObject({ name: nodeName, ...nodeSettings.partial().shape }),
    response: enrollable,
  }),
  getNode: route({
    method: "GET",
    path: "/api/nodes/:node_id",
    summary: "Get a node",
    access: "read",
    response: node,
  }),
  updateNode: route({
    method: "PATCH",
    path: "/api/nodes/:node_id",
    summary: "Change a node's name or limits; a connected agent follows at once",
    access: "manage",
    body: z.strictObject({ name: nodeName, ...nodeSettings.shape }).partial(),
    response: node,
  }),
  revokeNode: route({
    method: "DELETE",
    path: "/api/nodes/:node_id",
    summary: "Revoke a node for good, and disconnect its agent",
    access: "manage",
    response: node,
  }),
  renewEnrollment: route({
    method: "POST",
    path: "/api/nodes/:node_id/enrollment",
    summary: "Replace the enrolment token; needs `admin` once enrolled, as its user displaces the agent",
    access: "manage",
    response: enrollable,
  }),
  enrollNode: route({
    method: "POST",
    path: "/api/agent/enroll",
    summary: "Exchange an enrolment token for the node's secret",
    access: "public",
    body: z.strictObject({ enrollment_token: linkSecret }),
    response: z.object({ id, name: z.string(), secret: z.string() }),
  }),
  openNodeSocket: route({
    method: "GET",
    path: "/api/agent/socket",
    summary: "Open the WebSocket over which the hub calls an agent",
    access: "node",
    response: { mediaType: "application/octet-stream" },
  }),
};
