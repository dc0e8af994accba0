import { HoldfastError } from "../../core/errors.ts";
import { parseTextFile } from "../disk/text-file.ts";
import { readSecret } from "../terminal/prompt.ts";

export interface PassphraseSource {
  /** From a flag. It comes before the variable. */
  file: string | undefined;
  flag: string;
  variable: string;
  /** Without one, nobody is asked. */
  signal?: AbortSignal;
}

export function passphraseSource(file: string | undefined, signal?: AbortSignal): PassphraseSource {
  return { file, flag: "--passphrase-file", variable: "HOLDFAST_PASSPHRASE", signal };
}

export function givenPassphrase({ file, variable }: PassphraseSource): string | undefined {
  if (file === undefined) return process.env[variable] || undefined;
  // Editors add blank lines, and spaces at their ends, unseen.
  const lines = parseTextFile(file, (text) => text.trim().split(/\s*[\r\n]\s*/));
  if (lines.length !== 1 || lines[0] === "")
    throw new HoldfastError("usage", `${file} must hold the passphrase on one line, and nothing else.`);
  return lines[0];
}

/** `subject` is such as `The job "home"`. */
export async function readPassphrase(source: PassphraseSource, subject: string): Promise<string> {
  const missing = `${subject} is encrypted. Give its passphrase or its recovery key`;
  return givenPassphrase(source) ?? ask(source, "Passphrase or recovery key: ", missing);
}

/** Asked for twice, since a slip would lock the data away. */
export async function choosePassphrase(source: PassphraseSource): Promise<string> {
  const given = givenPassphrase(source);
  if (given !== undefined) return given;
  const askFor = (prompt: string): Promise<string> => ask(source, prompt, "Choose a passphrase, and give it");
  const chosen = await askFor("New passphrase: ");
  if (chosen === (await askFor("The same again: "))) return chosen;
  throw new HoldfastError("usage", "The two passphrases differ. Nothing was changed.");
}

function ask({ signal, flag, variable }: PassphraseSource, prompt: string, missing: string): Promise<string> {
  if (signal && process.stdin.isTTY) return readSecret(prompt, signal);
  throw new HoldfastError("usage", `${missing} in ${variable}, or with ${flag}.`);
}
