import { actionOn, type DavPath, type Member, type WebDavClient } from "./client.ts";

/** Keeps one call far below a Worker's limit on requests. */
const DELETES_PER_CALL = 200;
/** How servers say that they will not delete a collection with its members, or managed only a part. */
const NOT_AS_A_WHOLE = new Set([207, 400, 403, 405, 409, 424, 500, 501]);

function isGone(status: number): boolean {
  return status === 200 || status === 204 || status === 404 || status === 410;
}

/** False when it was not there. */
export async function deleteResource(client: WebDavClient, path: DavPath): Promise<boolean> {
  const status = await client.statusOf(await client.send("delete", "DELETE", path));
  if (!isGone(status)) throw client.failure(actionOn("delete", path), status);
  return status < 300;
}

/** One bounded step of emptying and removing a collection. */
export class CollectionRemoval {
  readonly #client: WebDavClient;
  #deletesLeft = DELETES_PER_CALL;

  constructor(client: WebDavClient) {
    this.#client = client;
  }

  async run(path: DavPath, members: Member[], last: string): Promise<boolean> {
    const isLast = ({ name, isFolder }: Member): boolean => name === last && !isFolder;
    const others = members.filter((member) => !isLast(member));
    if (!(await this.#removeAll(others))) return false;
    // Without `last` nothing would show whose the rest is, so the server's word is checked first.
    const left = others.length === 0 ? members : ((await this.#client.describe(path, 1))?.members ?? []);
    const survivor = left.find((member) => !isLast(member));
    if (survivor)
      throw this.#client.http.failure("http", actionOn("delete", survivor.path), "it is still there");
    for (const member of left) await deleteResource(this.#client, member.path);
    await deleteResource(this.#client, path);
    return true;
  }

  async #removeAll(members: Member[]): Promise<boolean> {
    for (const { path, isFolder } of members) {
      if (this.#deletesLeft <= 0) return false;
      if (!isFolder) await deleteResource(this.#client, path);
      else if (!(await this.#removeCollection(path))) return false;
      this.#deletesLeft--;
    }
    return true;
  }

  async #removeCollection(path: DavPath): Promise<boolean> {
    const reply = await this.#client.send("delete", "DELETE", path);
    await this.#client.http.discard(reply);
    if (isGone(reply.status)) return true;
    if (!NOT_AS_A_WHOLE.has(reply.status)) throw this.#client.failure(reply.action, reply.status);
    if (!(await this.#removeAll((await this.#client.describe(path, 1))?.members ?? []))) return false;
    await deleteResource(this.#client, path);
    return true;
  }
}
