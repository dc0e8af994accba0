// Takes the hub to the Cloudflare account that wrangler is signed in to. Every step is safe to repeat.
import { randomBytes } from "node:crypto";
import { parseArgs } from "node:util";
import { runScript, runTool } from "./project.ts";
import { readWranglerConfig } from "./wrangler-config.ts";

const SECRET = "HUB_SECRET";

async function listNames(args: string[]): Promise<string[]> {
  const items: { name: string }[] = JSON.parse(await runTool("wrangler", args));
  return items.map(({ name }) => name);
}

/** A deploy would create it too, but then the Worker would be live before its tables exist. */
async function ensureDatabase(): Promise<void> {
  const { database_name: name, database_id: id } = (await readWranglerConfig()).d1_databases[0] ?? {};
  if (id !== undefined) return;
  if (name === undefined) throw new Error("wrangler.toml names no D1 database.");
  if ((await listNames(["d1", "list", "--json"])).includes(name)) return;
  console.log(`Creating the database ${name}.`);
  await runTool("wrangler", ["d1", "create", name, "--update-config=false"]);
}

/** A listing that fails stops the script: a secret is never replaced on a guess. */
async function ensureSecret(): Promise<void> {
  if ((await listNames(["secret", "list", "--format", "json"])).includes(SECRET)) return;
  console.log(`Setting ${SECRET}.`);
  await runTool("wrangler", ["secret", "put", SECRET], { input: randomBytes(32).toString("base64url") });
  console.log("Open the hub and sign up now: the first account is free for anyone to take.");
}

await runScript(async () => {
  const { values } = parseArgs({ options: { "dry-run": { type: "boolean" } } });
  if (values["dry-run"]) return console.log(await runTool("wrangler", ["deploy", "--dry-run"]));

  await ensureDatabase();
  // Without a terminal wrangler does not ask, and so cannot be told to skip a migration.
  console.log(await runTool("wrangler", ["d1", "migrations", "apply", "DB", "--remote"]));
  // This also creates the bucket.
  await runTool("wrangler", ["deploy"], { interactive: true });
  await ensureSecret();
});
