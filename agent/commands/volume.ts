import { type Command, Option } from "commander";
import type { HoldfastError } from "../../core/errors.ts";
import type { Context } from "../context.ts";
import { duration, examples } from "../flags.ts";
import { archiveUnlessDone } from "../volume/archive.ts";
import { asVolumeFailure, volumeFailure } from "../volume/failure.ts";
import { COMPRESSING_THREADS } from "../volume/gzip.ts";
import { logLine } from "../volume/log-line.ts";
import { restoreVolume } from "../volume/restore.ts";
import { readSettings, shownUrl } from "../volume/settings.ts";

const JOBS = {
  archive: {
    run: archiveUnlessDone,
    description: "pack the volume into ARCHIVE_URL, unless that is done already",
  },
  restore: {
    run: restoreVolume,
    description: "make the volume an exact mirror of ARCHIVE_URL, deleting all else in it",
  },
};

type JobName = keyof typeof JOBS;

interface VolumeFlags {
  data: string;
  deadline: number;
}

const SETTINGS_HELP = `
Settings come from ARCHIVE_URL (s3://bucket/key), S3_ACCESS_KEY, S3_SECRET_KEY, and optionally
S3_ENDPOINT (default: AWS) and S3_REGION. The exit code is 0 or 1.`;

export function defineVolume(program: Command, context: Context): void {
  const volume = program.command("volume").description("move one volume to S3 and back, with no hub");
  for (const name of ["archive", "restore"] as const) {
    volume
      .command(name)
      .description(JOBS[name].description)
      .option("--data <dir>", "the volume", "/data")
      .addOption(
        new Option("--deadline <duration>", "fail when the job has run for this long")
          .env("HOLDFAST_DEADLINE")
          .argParser(duration(1))
          .default(1800, "1800s"),
      )
      .addHelpText("after", `${SETTINGS_HELP}\n${examples(`holdfast volume ${name} --data /srv/workspace`)}`)
      // Whoever runs this expects its log and its exit code, also after a mistake in the flags.
      .exitOverride((error) => {
        if (error.exitCode === 0) throw error;
        const failure = volumeFailure("UNKNOWN", error.message.replace(/^error: /, ""));
        void logStart(name, context);
        void logFailure(failure, context);
        throw failure;
      })
      .action((flags: VolumeFlags) => runJob(name, flags, context));
  }
}

async function runJob(name: JobName, { data, deadline }: VolumeFlags, context: Context): Promise<void> {
  // libuv reads this when it starts its threads, which are the ones that compress.
  process.env.UV_THREADPOOL_SIZE ??= String(COMPRESSING_THREADS + 1);
  await logStart(name, context);
  const overdue = AbortSignal.timeout(deadline * 1000);
  try {
    if (data === "") throw volumeFailure("UNKNOWN", "--data is empty.");
    const archive = await JOBS[name].run({
      ...readSettings(process.env),
      folder: data,
      clock: context.clock,
      idleMs: context.flags().timeout * 1000,
      signal: AbortSignal.any([context.signal, overdue]),
      onStep: (step) => log({ STEP: step, RESULT: "OK" }, context),
    });
    await log({ RESULT: "OK" }, context);
    await context.output.result({ already_archived: !archive, ...archive }, () => []);
  } catch (error) {
    const late = volumeFailure("UNKNOWN", `The job timed out after ${deadline} s.`);
    const failure = overdue.aborted ? late : asVolumeFailure(error);
    await logFailure(failure, context);
    await context.output.result({ error: failure.toBody() }, () => []);
    context.outcome = "failed";
  }
}

function logStart(name: JobName, context: Context): Promise<void> {
  return log({ CODEHUB_JOB: name, ARCHIVE_URL: shownUrl(process.env) }, context);
}

function logFailure({ details, message }: HoldfastError, context: Context): Promise<void> {
  return log({ RESULT: "FAIL", CODEHUB_ERROR: String(details?.code), DETAIL: message }, context);
}

/** With `--json`, stdout is kept for the document. */
async function log(fields: Record<string, string>, { output }: Context): Promise<void> {
  if (output.isJson) output.note(logLine(fields));
  else await output.lines([logLine(fields)]);
}
