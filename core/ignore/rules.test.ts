import { describe, expect, it } from "vitest";
import { parseAnnotations } from "../backup/annotations.ts";
import { runRestore } from "../restore/restore.ts";
import { MemoryDestination } from "../testing/memory-destination.ts";
import { listPaths, MemoryStore } from "../testing/memory-store.ts";
import { IgnoreRules } from "./rules.ts";
import { parseRulesFile } from "./rules-file.ts";

const OFF = { ignoreHidden: false, ignoreExpi: false, ignoreThumbnail: false };

describe("ignores.json", () => {
  it.each([
    [
      {},
      {
        ".env": "ignoreHidden",
        "a/.git/": "ignoreHidden",
        "x.TMP": "ignoreExpi",
        "x.txt~": "ignoreExpi",
        "Thumbs.db": "ignoreThumbnail",
        "x.txt": undefined,
        "x.tmp/": undefined,
      },
    ],
    [OFF, { ".env": undefined, "x.tmp": undefined, "Thumbs.db": undefined }],
    [
      { ignorePaths: ["/a/b/", "^logs/\\d+$", "$\\.bak$"] },
      {
        "a/b/": "ignorePaths",
        "a/bc": undefined,
        "x/a/b": undefined,
        "logs/12": "ignorePaths",
        "logs/x": undefined,
        "d/f.bak": "ignorePaths",
      },
    ],
    [
      { blackTypes: [".ISO", "", "tar.gz"] },
      {
        "a.iso": "blackTypes",
        Makefile: "blackTypes",
        "a.TAR.GZ": "blackTypes",
        "a.gz": undefined,
        "folder/": undefined,
      },
    ],
    [
      { whiteTypes: ["^jpe?g$", "png"], blackTypes: [" png "] },
      { "a.JPEG": undefined, "a.png": "blackTypes", "a.txt": "whiteTypes", "folder/": undefined },
    ],
    [
      { whiteMimes: ["image/*", "^application/vnd"], blackMimes: ["image/gif"] },
      { "a.png": undefined, "a.xlsx": undefined, "a.gif": "blackMimes", "a.mp3": "whiteMimes" },
    ],
    [
      { whiteTypes: ["txt"], whiteMimes: ["image/png"], blackMimes: ["^text/"] },
      { "a.png": undefined, "a.txt": "blackMimes", "a.mp3": "whiteTypes" },
    ],
  ])("%j", (settings, expected) => {
    const rules = new IgnoreRules(JSON.stringify(settings));
    const verdicts = Object.keys(expected).map((path) => [
      path,
      rules.ruleFor(path.replace(/\/$/, ""), path.endsWith("/")),
    ]);
    expect(Object.fromEntries(verdicts)).toEqual(expected);
  });

  it("may have comments, a byte-order mark and trailing commas", () => {
    expect(parseRulesFile('\ufeff{ // why\r\n /* and */ "blackTypes": ["iso",], }')).toMatchObject({
      blackTypes: ["iso"],
      restoreMappingIds: true,
    });
  });

  it.each([
    ['{\n"ignorePaths": ["a",\n"/a/b"]}', /^line 3: ignorePaths.1: "\/a\/b" lies inside "a"/],
    ['{\n\n"ignoreHiden": true}', /^line 3: ignoreHiden: is not a known field/],
    ['{"blackTypes": ["^(a"]}', /^line 1: blackTypes.0: Not a regular expression/],
    ['{"ignorePaths": ["/"]}', /Name something inside/],
    ['{"blackTypes": [],\n"blackTypes": []}', /^line 2: "blackTypes" is given twice/],
    ['{\n"a": 1\n"b": 2}', /^line 3: not valid JSON/],
    ["", /^line 1: not valid JSON/],
  ])("names the mistake in %j", (text, message) => {
    expect(() => parseRulesFile(text)).toThrow(message);
  });
});

describe("a backup with rules", () => {
  const tree = {
    ".hidden/a": "1",
    "big.iso": "12345",
    "draft [1].txt": "123",
    "kept.txt": "1",
    "x.log": "12",
  };
  const annotations = parseAnnotations(
    '{"draft [1].txt": {"meta": {"expi": 5}}, "/kept.txt": {"id": "k1", "meta": {"a": 1, "secret": 2}}}',
  );
  const options = {
    rules: '{"blackTypes": ["iso"], "ignoreMetaKeys": ["secret"]}',
    excludes: ["*.log"],
    annotations,
  };

  it("reports how much each rule left out, and keeps ids and metadata", async () => {
    const { reader, summary } = await new MemoryStore().backUp(tree, options);
    expect(await listPaths(reader)).toEqual(["kept.txt"]);
    expect(summary.excluded_by).toEqual({
      ignoreHidden: { entries: 1, bytes: 0 },
      blackTypes: { entries: 1, bytes: 5 },
      ignoreExpi: { entries: 1, bytes: 3 },
      patterns: { entries: 1, bytes: 2 },
    });
    expect((await reader.find("kept.txt")).extra).toEqual({ id: "k1", meta: { a: 1 } });
  });

  it("makes a mirroring restore spare all that they left out", async () => {
    const { reader } = await new MemoryStore().backUp(tree, options);
    const destination = new MemoryDestination({ ...tree, "new/other.ISO": "6", "new/other.txt": "7" });
    await runRestore({ reader, destination, treeLevel: 3 });
    expect(destination.texts()).toEqual({ ...tree, "new/other.ISO": "6" });
  });

  it("leaves nothing out without any", async () => {
    expect((await new MemoryStore().backUp(tree, { annotations })).summary).toMatchObject({
      source_files: 5,
      excluded_by: {},
    });
  });
});
