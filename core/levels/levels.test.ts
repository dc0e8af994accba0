import { describe, expect, it } from "vitest";
import { parseAnnotations } from "../backup/annotations.ts";
import { runRestore } from "../restore/restore.ts";
import { MemoryDestination } from "../testing/memory-destination.ts";
import { MemoryStore, readFile } from "../testing/memory-store.ts";
import { codec } from "../testing/primitives.ts";
import { adaptTo, atLevel } from "./levels.ts";
import { remakeAtLevel } from "./remake.ts";

const relocation = { from: "/srv/data", to: "/mnt/new/" };
const annotations = parseAnnotations(
  '{"page": {"id": "id-page", "meta": {"logo": ["see id-logo"], "id-logo": 1}}, "logo": {"id": "id-logo"}}',
);
const tree = {
  page: { content: "<img src=id-logo> id-logos ü", mode: 0o600, owner: { uid: 7, gid: 7 } },
  logo: "\0id-logo",
  link: { link: "/srv/data/page" },
};

async function remade(level, options = {}) {
  const original = (await new MemoryStore().backUp(tree, { annotations, ...options })).reader;
  const { reader, ids } = await remakeAtLevel(original, { level, relocation, codec });
  const text = async (path) => new TextDecoder().decode(await readFile(reader, await reader.find(path)));
  return { original, reader, ids, page: await reader.find("page"), link: await reader.find("link"), text };
}

describe("an import", () => {
  it.each([1, 2, 3])("at level %i gives new ids, and translates them in text alone", async (level) => {
    const { ids, page, text } = await remade(level);
    expect(Object.keys(ids)).toEqual(["id-logo", "id-page"]);
    expect(page.extra.id).toBe(ids["id-page"]);
    expect(await text("page")).toBe(`<img src=${ids["id-logo"]}> id-logos ü`);
    expect(await text("logo")).toBe("\0id-logo");
  });

  it("keeps metadata and links from level 2 on, and modes from level 3 on", async () => {
    const [one, two, three] = [await remade(1), await remade(2), await remade(3)];
    expect([
      one.page.mtime,
      one.page.owner,
      one.page.mode,
      one.page.extra.meta,
      one.link,
      two.page.mode,
    ]).toEqual(Array(6).fill(undefined));
    const logo = two.ids["id-logo"];
    expect(two.page).toMatchObject({
      owner: { uid: 7 },
      mtime: { seconds: 1_700_000_000 },
      extra: { meta: { logo: [`see ${logo}`], [logo]: 1 } },
    });
    expect(two.link.target).toBe("/mnt/new/page");
    expect(three.page.mode).toBe(0o600);
  });

  it("at level 4 changes nothing", async () => {
    const { original, reader, ids } = await remade(4);
    expect([reader.rootId, ids]).toEqual([original.rootId, {}]);
  });

  it("leaves references alone when the backup's rules say so", async () => {
    const { ids, page, text } = await remade(3, { rules: '{"restoreMappingIds": false}' });
    expect(page.extra).toMatchObject({ id: ids["id-page"], meta: { "id-logo": 1 } });
    expect(await text("page")).toContain("src=id-logo>");
  });
});

it.each([
  ["/srv/data", "/mnt/new"],
  ["/srv/data/a/b", "/mnt/new/a/b"],
  ["/srv/database", "/srv/database"],
  ["/srv/data/../etc", "/srv/data/../etc"],
  ["srv/data/a", "srv/data/a"],
])("a link to %s is repointed to %s", (target, expected) => {
  expect(atLevel({ kind: "symlink", target }, 2, relocation).target).toBe(expected);
});

it("a restore at level 1 alters no content, drops links, and deletes nothing for that", async () => {
  const { reader } = await new MemoryStore().backUp(tree, { annotations });
  const destination = new MemoryDestination({ link: "the destination's own" });
  await runRestore({ reader, destination, adapt: adaptTo(1, relocation), treeLevel: 3 });
  expect(destination.texts()).toEqual({
    page: tree.page.content,
    logo: tree.logo,
    link: "the destination's own",
  });
});
