import { mkdir, mkdtemp, rm } from "node:fs/promises";
import { createServer, type ServerResponse } from "node:http";
import { tmpdir } from "node:os";
import { join } from "node:path";
import webdav from "webdav-server";
import { listen } from "./listen.ts";

export type WebDavServer = Awaited<ReturnType<typeof startWebDav>>;

/** The WebDAV server from npm on a free loopback port. `baseDir` is the target's base folder on disk. */
export async function startWebDav() {
  const { v2 } = webdav;
  const folder = await mkdtemp(join(tmpdir(), "holdfast-webdav-"));
  const baseDir = join(folder, "backups");
  await mkdir(baseDir);
  const [username, password] = ["operator", "test-dav-password"];
  const users = new v2.SimpleUserManager();
  users.addUser(username, password, true);
  const dav = new v2.WebDAVServer({
    httpAuthentication: new v2.HTTPBasicAuthentication(users, "backups"),
    requireAuthentification: true,
    rootFileSystem: new v2.PhysicalFileSystem(folder),
  });
  const server = await listen(
    createServer((request, response) => {
      endAfterBody(response);
      dav.executeRequest(request, response);
    }),
  );
  return {
    access: { type: "webdav" as const, url: `${server.origin}/backups`, username, password },
    baseDir,
    async stop() {
      await server.stop();
      await rm(folder, { recursive: true, force: true, maxRetries: 5 });
    },
  };
}

/** The server ends a ranged answer when it has read the file, which cuts off what a slow client has yet to take. */
function endAfterBody(response: ServerResponse) {
  response.once("pipe", (body) => {
    const end = response.end.bind(response);
    response.end = (...args) => (body.readableEnded ? end(...args) : response);
  });
}
