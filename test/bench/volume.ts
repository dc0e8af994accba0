import { mkdtempSync, realpathSync } from "node:fs";
import { join } from "node:path";
import { nodeTransport } from "../../agent/stores/transport.ts";
import { table } from "../../agent/terminal/format.ts";
import { S3Bucket } from "../../core/stores/s3/bucket.ts";
import { formatBytes } from "../../core/units.ts";
import { describeTree } from "../command/testing/tree.ts";
import { DIST } from "../support/command.ts";
import { startS3 } from "../support/servers/s3.ts";
import { type Measurement, measure, median, requireProgram } from "./measure.ts";
import { checkRestored, type Settings } from "./tools.ts";
import { unpackLinux } from "./tree.ts";

const BY_HAND = `set -e
tar czf "$FILE" -C "$SOURCE" .
printf sha256:%s "$(sha256sum < "$FILE" | cut -c1-64)" > "$FILE.meta"
for suffix in "" .meta; do
  curl --fail --silent --show-error --aws-sigv4 aws:amz:auto:s3 --user "$S3_ACCESS_KEY:$S3_SECRET_KEY" \\
    -H "x-amz-content-sha256: UNSIGNED-PAYLOAD" -H "Expect:" -T "$FILE$suffix" "$OBJECT$suffix"
done`;

/** `holdfast volume archive`, and in turn tar, sha256sum and curl, against one S3 server. */
export async function benchVolume(settings: Settings): Promise<void> {
  for (const program of ["time", "tar", "curl"]) requireProgram(program, "--version");
  const source = realpathSync(settings.tree ?? unpackLinux(settings.scratch));
  // This also brings the tree into the page cache, for both alike.
  const expected = describeTree(source);
  const folder = mkdtempSync(join(settings.scratch, "volume-"));
  const server = await startS3();
  try {
    const { endpoint, bucket, access_key, secret_key } = server.access;
    const env = { S3_ENDPOINT: endpoint, S3_ACCESS_KEY: access_key, S3_SECRET_KEY: secret_key };
    const holdfast = (job: string, data: string, key: string) =>
      measure([process.execPath, join(DIST, "bin.cjs"), "volume", job, "--data", data], {
        env: { ...env, ARCHIVE_URL: `s3://${bucket}/${key}` },
      });
    const [ours, theirs]: Measurement[][] = [[], []];
    for (let round = 0; round < settings.rounds; round++) {
      ours.push(await holdfast("archive", source, `ours-${round}`));
      const paths = {
        SOURCE: source,
        FILE: join(folder, "archive"),
        OBJECT: `${endpoint}/${bucket}/theirs-${round}`,
      };
      theirs.push(await measure(["sh", "-c", BY_HAND], { env: { ...env, ...paths } }));
      console.log(`Holdfast: ${ours[round].seconds} s; tar: ${theirs[round].seconds} s`);
    }
    const restore = await holdfast("restore", join(folder, "target"), "ours-0");
    checkRestored(expected, join(folder, "target"));

    const store = new S3Bucket(server.access, { transport: nodeTransport() });
    const sizes = [(await store.size("ours-0")) ?? 0, (await store.size("theirs-0")) ?? 0];
    const medians = (key: keyof Measurement) =>
      [ours, theirs].map((rounds) => median(rounds.map((round) => round[key])));
    const row = (name: string, [left, right]: number[], format: (value: number) => string) => [
      name,
      format(left),
      format(right),
      (left / right).toFixed(2),
    ];
    const seconds = (value: number) => `${value.toFixed(1)} s`;
    const rows = [
      row("Time", medians("seconds"), seconds),
      row("CPU time", medians("cpuSeconds"), seconds),
      row("Peak memory", medians("peakBytes"), formatBytes),
      row("Archive", sizes, formatBytes),
    ];
    console.log(`\nMedians of ${ours.length}.`);
    console.log(table(["", "Holdfast>", "tar, sha256sum, curl>", "Ratio>"], rows).join("\n"));
    console.log(
      `One restore took ${seconds(restore.seconds)} and ${formatBytes(restore.peakBytes)}, and equals the source.`,
    );
  } finally {
    await server.stop();
  }
}
