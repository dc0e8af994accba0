import { fuzz } from "../../core/fuzz/testing/fuzz.ts";
import { parseHooks } from "./hooks-file.ts";

fuzz(
  "hooks files",
  ["db: &both\n  before: pg_dump db > dump\n  after: 'rm dump'\n  timeout: 2h\nother: *both\n"],
  (bytes) => parseHooks(bytes, "hooks.yaml"),
);
