import type { Command } from "commander";
import type { Context } from "../context.ts";
import { examples } from "../flags.ts";
import { givenToken, parseToken, resolveUrl, saveLogin } from "../hub/settings.ts";
import { readSecret } from "../terminal/prompt.ts";

const LOOPBACK = /^http:\/\/(?:localhost|127(?:\.\d+){3}|\[::1\])(?:[:/]|$)/;

export function defineLogin(program: Command, context: Context): void {
  program
    .command("login")
    .summary("check a hub's URL and a token, and save them")
    .description(
      "Check a hub's URL and a token, and save them for later commands. Without --token or HOLDFAST_TOKEN, " +
        "the token is asked for, or read from stdin. Create one in the console.",
    )
    .addHelpText(
      "after",
      examples(
        "holdfast login --url https://backup.example.com",
        "holdfast login --url https://backup.example.com < token.txt",
      ),
    )
    .action(() => login(context));
}

async function login(context: Context): Promise<void> {
  const { output, signal } = context;
  const flags = context.flags();
  const url = resolveUrl(flags.url);
  if (url.startsWith("http:") && !LOOPBACK.test(url))
    output.warn(`${url} is not encrypted, so the network can read the token and your files.`);
  const token = parseToken(givenToken(flags.token) ?? (await readSecret(`Token for ${url}: `, signal)));

  const { api } = context.connect({ url, token });
  const { organization, scopes, token: identity } = await api.getSession();
  const file = await saveLogin({ url, token });
  await output.result({ url, organization, token: identity, scopes, file }, () => [
    `Logged in to ${organization?.name} at ${url}, with the scopes ${scopes.join(", ")}.`,
    `Saved in ${file}`,
  ]);
}
