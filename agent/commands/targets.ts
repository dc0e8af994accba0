import type { Command } from "commander";
import type { Api } from "../../core/api/client.ts";
import { type NewTarget, type Target, targetType } from "../../core/api/schemas/targets.ts";
import { HoldfastError } from "../../core/errors.ts";
import { type ByteString, toText } from "../../core/names.ts";
import { describeLocation } from "../../core/targets/location.ts";
import type { Context } from "../context.ts";
import { examples, name, nonEmpty, oneOf } from "../flags.ts";
import { collect } from "../hub/collect.ts";
import { findNode, findTarget } from "../hub/find-named.ts";
import { table } from "../terminal/format.ts";
import { readSecret } from "../terminal/prompt.ts";

const SECRET_HELP = `
The password or secret key comes from --password or --secret-key, where other users can see it, or else
from HOLDFAST_TARGET_SECRET, a prompt, or stdin.`;

interface CredentialFlags {
  username?: string;
  password?: string;
  accessKey?: string;
  secretKey?: string;
}

interface AddFlags extends CredentialFlags {
  type: NewTarget["type"];
  node?: string;
  baseDir?: string;
  endpoint?: string;
  region?: string;
  bucket?: string;
  prefix?: string;
}

const FLAGS_OF_TYPE: Record<NewTarget["type"], { needs: (keyof AddFlags)[]; takes: (keyof AddFlags)[] }> = {
  local_dir: { needs: ["node", "baseDir"], takes: [] },
  webdav: { needs: ["endpoint"], takes: ["node", "username", "password"] },
  s3: { needs: ["endpoint", "bucket", "accessKey"], takes: ["node", "region", "prefix", "secretKey"] },
};

export function defineTargets(program: Command, context: Context): void {
  const targets = program
    .command("targets")
    .description("list, add, test, change and remove the places where copies lie")
    .addHelpText(
      "after",
      examples(
        "holdfast targets add disk --type local_dir --node nas --base-dir /mnt/backups",
        "holdfast targets add dav --type webdav --endpoint https://dav.example.com/backups --username backup",
        "holdfast targets add cloud --type s3 --endpoint https://s3.example.com --bucket backups --access-key KEY",
        "holdfast targets test cloud",
      ),
    );
  targets
    .command("list", { isDefault: true })
    .description("list targets (the default)")
    .action(async () => {
      const { api } = context.connect();
      const items = await collect((query) => api.listTargets({ query }));
      await show({ items }, items, api, context);
    });

  const onTarget = (command: string, description: string): Command =>
    targets.command(command).description(description).argument("<name>", "the target's name", name);
  const adding = onTarget("add", "add a target; its place and its owner never change")
    .requiredOption("--type <type>", "local_dir, webdav or s3", oneOf(targetType.exclude(["hosted"]).options))
    .option("--node <name>", "the node that owns it (default: the hub)", name)
    .option("--base-dir <dir>", "local_dir: an absolute path on the node", nonEmpty)
    .option("--endpoint <url>", "webdav: the folder's URL; s3: the service's", nonEmpty)
    .option("--region <region>", "s3 (default: us-east-1)", nonEmpty)
    .option("--bucket <bucket>", "s3", nonEmpty)
    .option("--prefix <prefix>", "s3: a folder in the bucket");
  withCredentials(adding).action((target: string, flags: AddFlags) => add(target, flags, context));
  onTarget("test", "write, read back and delete a small file").action((target: string) =>
    test(target, context),
  );
  withCredentials(onTarget("set", "change a target's name, or its credentials: name the user or the key"))
    .option("--rename <name>", "give the target another name", name)
    .action((target: string, flags: CredentialFlags & { rename?: string }) => update(target, flags, context));
  onTarget("remove", "forget a target that no job and no copy needs").action(async (target: string) => {
    const { api } = context.connect();
    const done = await api.deleteTarget({ params: { target_id: (await findTarget(api, target)).id } });
    await context.output.result(done, () => [`Removed the target ${target}.`]);
  });
}

function withCredentials(command: Command): Command {
  return command
    .option("--username <name>", "webdav")
    .option("--password <password>", "webdav")
    .option("--access-key <key>", "s3", nonEmpty)
    .option("--secret-key <key>", "s3", nonEmpty)
    .addHelpText("after", SECRET_HELP);
}

async function add(target: string, flags: AddFlags, context: Context): Promise<void> {
  const { type, node, baseDir, endpoint, region, bucket, prefix } = flags;
  const { needs, takes } = FLAGS_OF_TYPE[type];
  const spelt = (flag: string): string =>
    `--${flag.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`)}`;
  const missing = needs.filter((flag) => flags[flag] === undefined).map(spelt);
  if (missing.length > 0) throw new HoldfastError("usage", `--type ${type} needs ${missing.join(" and ")}.`);
  const foreign = Object.keys(flags).find((flag) => !["type", ...needs, ...takes].includes(flag));
  if (foreign) throw new HoldfastError("usage", `--type ${type} does not take ${spelt(foreign)}.`);

  const { api } = context.connect();
  const node_id = node === undefined ? undefined : (await findNode(api, node)).id;
  const place = {
    local_dir: { base_dir: baseDir },
    webdav: { url: endpoint },
    s3: { endpoint, region, bucket, prefix },
  };
  const body = { name: target, type, node_id, ...place[type], ...(await credentialsOf(flags, context)) };
  const created = await api.createTarget({ body: body as NewTarget });
  await show(created, [created], api, context);
}

async function update(
  target: string,
  flags: CredentialFlags & { rename?: string },
  context: Context,
): Promise<void> {
  if (Object.keys(flags).length === 0)
    throw new HoldfastError("usage", "Give a setting to change. See --help.");
  const { api } = context.connect();
  const params = { target_id: (await findTarget(api, target)).id };
  const body = { name: flags.rename, ...(await credentialsOf(flags, context)) };
  const changed = await api.updateTarget({ params, body });
  await show(changed, [changed], api, context);
}

async function test(target: string, context: Context): Promise<void> {
  const { api } = context.connect();
  const result = await api.testTarget({ params: { target_id: (await findTarget(api, target)).id } });
  if (!result.ok) context.outcome = "failed";
  await context.output.result(result, () => [
    result.ok ? result.message : `The test failed (${result.error_kind}): ${result.message}`,
  ]);
}

async function credentialsOf(flags: CredentialFlags, { signal }: Context): Promise<object> {
  const ask = async (what: string): Promise<string> => {
    if (process.env.HOLDFAST_TARGET_SECRET) return process.env.HOLDFAST_TARGET_SECRET;
    const given = await readSecret(`The ${what}: `, signal);
    // What is piped in arrives as bytes, and with the end of its line.
    const secret = process.stdin.isTTY ? given : toText(given as ByteString).replace(/[\r\n]+$/, "");
    if (secret === "") throw new HoldfastError("usage", `No ${what} was given. See --help.`);
    return secret;
  };
  const { username, password, accessKey, secretKey } = flags;
  return {
    username,
    password: password ?? (username ? await ask("password") : undefined),
    access_key: accessKey,
    secret_key: secretKey ?? (accessKey ? await ask("secret key") : undefined),
  };
}

async function show(document: object, targets: Target[], api: Api, { output }: Context): Promise<void> {
  const nodes = output.isJson ? [] : await collect((query) => api.listNodes({ query }));
  await output.result(document, () =>
    table(
      ["NAME", "TYPE", "OWNER", "LOCATION"],
      targets.map((target) => [
        target.name,
        target.type,
        nodes.find((node) => node.id === target.node_id)?.name ?? target.node_id ?? "hub",
        target.location && describeLocation(target.location),
      ]),
    ),
  );
}
