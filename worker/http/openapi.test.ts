import { expect, test } from "vitest";
import { routes } from "../../core/api/routes/index.ts";
import { MAX_PACK_BYTES } from "../../core/format/limits.ts";
import { hub } from "../testing/hub.ts";

test("the document has every route, with its access, body limit and error shape", async () => {
  const { paths, components } = await hub.api().openApi();
  const operations = Object.values(paths).flatMap(Object.values);
  expect(operations.map(({ operationId }) => operationId).sort()).toEqual(Object.keys(routes).sort());

  expect(paths["/api/jobs/{job_id}/runs/{run_id}/packs/{hash}"].put).toMatchObject({
    "x-access": "backup",
    "x-max-body-bytes": MAX_PACK_BYTES,
    parameters: ["job_id", "run_id", "hash"].map((name) => ({ name, in: "path", required: true })),
    responses: {
      default: { content: { "application/json": { schema: { $ref: "#/components/schemas/Error" } } } },
    },
  });
  expect(components.schemas.Error.properties.error.required).toEqual(["code", "message"]);
  expect(paths["/api/tokens"].post.requestBody.content["application/json"].schema.required).toEqual([
    "name",
    "scopes",
  ]);
  const filters = paths["/api/jobs/{job_id}/snapshots"].get.parameters;
  expect(filters.find(({ name }) => name === "status")).toMatchObject({
    required: false,
    schema: { type: "array" },
  });
});
