import { HoldfastError } from "../../core/errors.ts";
import { percentDecode } from "../../core/stores/keys.ts";
import type { RemoteAccess } from "../../core/stores/remote.ts";

interface Remote {
  access: RemoteAccess;
  shown: string;
}

/** Nothing for a path. No message quotes the URL, which may hold a password. */
export function remoteAccess(text: string, env: NodeJS.ProcessEnv): Remote | undefined {
  const scheme = /^([a-z][a-z0-9+.-]+):\/\//i.exec(text)?.[1]?.toLowerCase();
  if (scheme === undefined || scheme === "file") return undefined;
  if (scheme === "s3") return s3Access(text, env);
  if (/^(?:http|dav|webdav)s?$/.test(scheme)) return webDavAccess(text.replace(/^(?:web)?dav/i, "http"), env);
  throw usage(`--from does not know ${scheme}://. Give a folder, s3://bucket/prefix, or a WebDAV URL.`);
}

function s3Access(text: string, env: NodeJS.ProcessEnv): Remote {
  const [, bucket, prefix = ""] = /^s3:\/\/([\w.-]+)(?:\/(.*))?$/is.exec(text) ?? [];
  if (!bucket)
    throw usage("--from must be like s3://bucket/prefix. The keys go in S3_ACCESS_KEY and S3_SECRET_KEY.");
  // A secret that was mounted from a file often ends in a line break.
  const first = (...names: string[]): string => names.map((name) => env[name]?.trim()).find(Boolean) ?? "";
  // The two keys come from the same family of names, or they would not be a pair.
  const keys = first("S3_ACCESS_KEY", "S3_SECRET_KEY")
    ? { access_key: first("S3_ACCESS_KEY"), secret_key: first("S3_SECRET_KEY") }
    : {
        access_key: first("AWS_ACCESS_KEY_ID"),
        secret_key: first("AWS_SECRET_ACCESS_KEY"),
        session_token: first("AWS_SESSION_TOKEN") || undefined,
      };
  if (!keys.access_key || !keys.secret_key)
    throw usage("Set S3_ACCESS_KEY and S3_SECRET_KEY, or AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY.");
  const endpoint = first("S3_ENDPOINT", "AWS_ENDPOINT_URL_S3", "AWS_ENDPOINT_URL");
  const region = first("S3_REGION", "AWS_REGION", "AWS_DEFAULT_REGION");
  return { access: { type: "s3", bucket, prefix, endpoint, region, ...keys }, shown: text };
}

function webDavAccess(text: string, env: NodeJS.ProcessEnv): Remote {
  const parsed = URL.canParse(text) ? new URL(text) : undefined;
  // With a bare / ? or # in a password, the user's name would pass for the host.
  if (
    !parsed ||
    parsed.search ||
    parsed.hash ||
    (/^\w+:\/\/[^/@]*:[^/@]*\/.*@/s.test(text) && !env.WEBDAV_USERNAME)
  )
    throw usage(
      "--from is not a valid WebDAV URL. Percent-encode a password in it, or set WEBDAV_USERNAME and WEBDAV_PASSWORD.",
    );
  const url = parsed.origin + parsed.pathname;
  const username = percentDecode(parsed.username) || (env.WEBDAV_USERNAME ?? "");
  const password = percentDecode(parsed.password) || (env.WEBDAV_PASSWORD ?? "").replace(/\r?\n$/, "");
  return { access: { type: "webdav", url, username, password }, shown: url };
}

function usage(message: string): HoldfastError {
  return new HoldfastError("usage", message);
}
