import { expect, test } from "vitest";
import { newId } from "../../ids.ts";
import { newStumpName } from "../../stores/keys.ts";
import type { TargetStore } from "../../stores/store.ts";
import { bytesOf, failure, namesIn, textOf } from "../../stores/testing/bodies.ts";
import type { CopyName } from "../handle.ts";
import { targetHandle } from "../target-handle.ts";
import { plantCopy } from "./copies.ts";

/** The part of the stores' conformance suite that is about deleting safely. */
export function describeHandle(open: (folder: string) => TargetStore) {
  function setUp() {
    const copy: CopyName = { job_id: newId(Date.now()), run_id: "run1", format: "raw_tree_v1" };
    const store = open(copy.job_id);
    return { store, copy, handle: targetHandle(store) };
  }

  test("a probe removes only what it wrote", async () => {
    const { store, handle } = setUp();
    await handle.probe();
    await store.put("kept", bytesOf("x"));
    await handle.probe();
    expect(await namesIn(store, "")).toEqual(["kept"]);
  });

  test("removes a run's folder with its sidecar, and can do so twice", async () => {
    const { store, handle, copy } = setUp();
    await plantCopy(store, copy);
    await plantCopy(store, { ...copy, run_id: "run10" });
    await handle.writeSidecar("run1", { job_name: "photos", locked: false });
    expect(JSON.parse(textOf(await store.get("run1.meta.json")) ?? "")).toEqual({
      job_name: "photos",
      locked: false,
    });
    expect(await handle.checkRemoval(copy, false)).toBe(true);
    expect(await store.has("run1/complete.json")).toBe(true);
    expect([await handle.removeCopy(copy, false), await handle.removeCopy(copy, false)]).toEqual([
      true,
      true,
    ]);
    expect(await handle.checkRemoval(copy, false)).toBe(false);
    expect(await namesIn(store, "")).toEqual(["run10/"]);
  });

  test("removes a chunked copy's manifest, and no pack", async () => {
    const { store, handle, copy } = setUp();
    for (const key of ["snapshots/run1.json", "snapshots/run2.json", "packs/p"])
      await store.put(key, bytesOf("{}"));
    const chunked = { ...copy, format: "chunked_v1" as const };
    await handle.writeSidecar("run1", { job_name: "photos", locked: true });
    await expect(handle.removeCopy(chunked, false)).rejects.toMatchObject(failure("config"));
    expect(await handle.removeCopy(chunked, true)).toBe(true);
    expect(await handle.checkRemoval(chunked, false)).toBe(false);
    expect([await namesIn(store, "snapshots"), await namesIn(store, "packs")]).toEqual([
      ["run2.json"],
      ["p"],
    ]);
  });

  test("leaves a look-alike folder untouched, even when forced", async () => {
    const { store, handle, copy } = setUp();
    await plantCopy(store, { ...copy, job_id: "another" });
    await plantCopy(store, copy, "run2");
    await store.put("run3/thesis.txt", bytesOf("years of work"));
    await store.put("run4/manifest.json", bytesOf("not JSON"));
    await store.put("run5", bytesOf("a file"));
    for (const run_id of ["run1", "run2", "run3", "run4", "run5"]) {
      await expect(handle.checkRemoval({ ...copy, run_id }, true)).rejects.toMatchObject(failure("config"));
      await expect(handle.removeCopy({ ...copy, run_id }, true)).rejects.toMatchObject(failure("config"));
      expect(await handle.inspectFolder(copy.job_id, run_id)).toEqual({ state: "foreign" });
    }
    expect(await namesIn(store, "")).toEqual(["run1/", "run2/", "run3/", "run4/", "run5"]);
    expect(await store.has("run1/complete.json")).toBe(true);
  });

  test("refuses ids that name another path", async () => {
    const { store, handle, copy } = setUp();
    await plantCopy(store, { ...copy, run_id: "packs" });
    for (const run_id of ["", ".", "..", "../x", "a/b", "packs", "Snapshots"]) {
      await expect(handle.removeCopy({ ...copy, run_id }, true)).rejects.toMatchObject(failure("config"));
      await expect(handle.writeSidecar(run_id, { job_name: "x", locked: true })).rejects.toMatchObject(
        failure("config"),
      );
    }
    expect(await namesIn(store, "")).toEqual(["packs/"]);
  });

  test("a locked or unreadable sidecar blocks a delete until it is forced", async () => {
    const { store, handle, copy } = setUp();
    await plantCopy(store, copy);
    for (const sidecar of ['{"locked":true}', '{"locked":"no"}', "{", ""]) {
      await store.put("run1.meta.json", bytesOf(sidecar));
      await expect(handle.removeCopy(copy, false)).rejects.toMatchObject(failure("config"));
      expect(await handle.inspectFolder(copy.job_id, "run1")).toMatchObject({
        state: "complete",
        locked: true,
      });
    }
    expect(await handle.removeCopy(copy, true)).toBe(true);
    expect(await namesIn(store, "")).toEqual([]);
  });

  test("finishes a delete that was interrupted, and removes a folder of stumps", async () => {
    const { store, handle, copy } = setUp();
    await plantCopy(store, copy);
    const dying = Object.assign(open(copy.job_id), {
      removeFolder: () => Promise.reject(new Error("killed")),
    });
    await expect(targetHandle(dying).removeCopy(copy, false)).rejects.toThrow("killed");
    expect(await handle.inspectFolder(copy.job_id, "run1")).toEqual({ state: "incomplete" });
    await store.put(`run2/${newStumpName()}`, bytesOf("half"));
    await store.put("run3/last", bytesOf(""));
    await store.delete(["run3/last"]);
    for (const run_id of ["run1", "run2", "run3"])
      expect(await handle.removeCopy({ ...copy, run_id }, false)).toBe(true);
    expect(await namesIn(store, "")).toEqual([]);
  });

  test("finds a folder complete only when its mark matches its manifest", async () => {
    const { store, handle, copy } = setUp();
    const manifest = await plantCopy(store, copy);
    const inspect = (runId: string) => handle.inspectFolder(copy.job_id, runId);
    expect(await inspect("run1")).toEqual({ state: "complete", manifest, stored_bytes: 321, locked: false });
    expect(await inspect("run2")).toEqual({ state: "absent" });
    await store.put("run1/manifest.json", bytesOf(JSON.stringify({ ...manifest, name: "edited" })));
    expect(await inspect("run1")).toEqual({ state: "incomplete" });
  });
}
