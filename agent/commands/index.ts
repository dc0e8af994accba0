import type { Command } from "commander";
import type { Context } from "../context.ts";
import { defineBackup } from "./backup.ts";
import { defineLogin } from "./login.ts";
import { defineRestore } from "./restore.ts";
import { defineServe } from "./serve.ts";

/** By their heading in the help. */
export const COMMANDS: Record<string, ((program: Command, context: Context) => void)[]> = {
  "Set up": [defineServe, defineLogin],
  "Back up and restore": [defineBackup, defineRestore],
};
