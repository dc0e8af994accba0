import type { Api } from "../../core/api/client.ts";
import { HoldfastError } from "../../core/errors.ts";
import type { Context } from "../context.ts";
import { collect } from "./collect.ts";

export type NameOf = (id: string) => string;

/** The names of nodes and targets, for text. A token that may not list them gets their ids. */
export async function namesOfIds(api: Api, { output }: Context): Promise<NameOf> {
  if (output.isJson) return (id) => id;
  const lists = await Promise.all([
    collect((query) => api.listNodes({ query })),
    collect((query) => api.listTargets({ query })),
  ]).catch((error: unknown) => {
    if (error instanceof HoldfastError && error.code === "forbidden") return [];
    throw error;
  });
  const names = new Map(lists.flat().map(({ id, name }) => [id, name]));
  return (id) => names.get(id) ?? id;
}
