import { spawn } from "node:child_process";
import { createHash } from "node:crypto";
import { once } from "node:events";
import { chmod, chown, mkdir, mkdtemp, rm, writeFile } from "node:fs/promises";
import { createServer } from "node:http";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { vi } from "vitest";
import { listen } from "./listen.ts";

const MODULES = [
  "mpm_event",
  "auth_basic",
  "authn_core",
  "authn_file",
  "authz_core",
  "authz_user",
  "dav",
  "dav_fs",
  "dir",
];
/** Apache does not serve as root. */
const NOBODY = 65534;

/** Debian's Apache with mod_dav, on a free loopback port and with a configuration of its own. */
export async function startApache() {
  const folder = await mkdtemp(join(tmpdir(), "holdfast-apache-"));
  const baseDir = join(folder, "site/backups");
  const isRoot = process.getuid?.() === 0;
  await chmod(folder, 0o755);
  for (const path of [join(folder, "site"), baseDir, join(folder, "locks")]) {
    await mkdir(path);
    if (isRoot) await chown(path, NOBODY, NOBODY);
  }
  const [username, password] = ["operator", "pässword: with a colon"];
  await writeFile(
    join(folder, "users"),
    `${username}:{SHA}${createHash("sha1").update(password).digest("base64")}\n`,
  );
  const free = await listen(createServer());
  await free.stop();
  await writeFile(
    join(folder, "httpd.conf"),
    `ServerRoot "${folder}"
ServerName 127.0.0.1
Listen 127.0.0.1:${free.port}
PidFile httpd.pid
ErrorLog error.log
${MODULES.map((name) => `LoadModule ${name}_module /usr/lib/apache2/modules/mod_${name}.so`).join("\n")}
${isRoot ? `User #${NOBODY}\nGroup #${NOBODY}` : ""}
KeepAliveTimeout 120
DocumentRoot site
DavLockDB locks/db
<Directory "${folder}/site">
  Dav On
  AuthType Basic
  AuthName backups
  AuthUserFile users
  Require valid-user
</Directory>
`,
  );
  // It stops by signalling its whole process group, so it gets its own.
  const child = spawn("/usr/sbin/apache2", ["-f", join(folder, "httpd.conf"), "-DFOREGROUND"], {
    stdio: "inherit",
    detached: true,
  });
  await once(child, "spawn");
  const exited = once(child, "exit");
  const stop = async () => {
    child.kill();
    await exited;
    await rm(folder, { recursive: true, force: true, maxRetries: 5 });
  };
  await vi
    .waitFor(() => fetch(free.origin, { method: "HEAD" }), 30_000)
    .catch(async (error) => {
      await stop();
      throw error;
    });
  return {
    access: { type: "webdav" as const, url: `${free.origin}/backups`, username, password },
    baseDir,
    stop,
  };
}
