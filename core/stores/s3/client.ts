import { AwsV4Signer } from "aws4fetch";
import type { TaskErrorKind } from "../../api/schemas/tasks.ts";
import type { HoldfastError } from "../../errors.ts";
import type { Body } from "../body.ts";
import { HttpClient, kindOfStatus, type Reply } from "../http.ts";
import { percentEncode } from "../keys.ts";
import { storeFailure } from "../store.ts";
import type { CreateHash, RemoteOptions } from "../transport.ts";
import { childOf, parseXml, textOf } from "../xml.ts";
import { type BucketAccess, bucketUrl, objectPath, regionOf } from "./address.ts";

const KIND_OF_CODE = new Map<string | undefined, TaskErrorKind>([
  ["AccessDenied", "auth"],
  ["AllAccessDisabled", "auth"],
  ["ExpiredToken", "auth"],
  ["InvalidAccessKeyId", "auth"],
  ["SignatureDoesNotMatch", "auth"],
  ["AuthorizationHeaderMalformed", "config"],
  ["InvalidBucketName", "config"],
  ["InvalidObjectState", "config"],
  ["InvalidRegionName", "config"],
  ["KeyTooLongError", "config"],
  ["NoSuchBucket", "config"],
  ["RequestTimeTooSkewed", "config"],
  ["NoSuchUpload", "http"],
  ["RequestTimeout", "network"],
]);

export interface S3Call {
  action: string;
  method: string;
  /** Absent for the bucket itself. */
  key?: string;
  query?: Record<string, string>;
  headers?: Record<string, string>;
  body?: Body;
}

/** An `Error` element, or what stands in for one. */
export interface S3Problem {
  status: number;
  code?: string;
  message?: string;
}

export function problemIn(element: unknown, status: number): S3Problem {
  return { status, code: textOf(element, "Code"), message: textOf(element, "Message") };
}

/** Signed requests to one bucket. */
export class S3Client {
  readonly http: HttpClient;
  readonly createHash: CreateHash;
  readonly #url: string;

  constructor(access: BucketAccess, options: RemoteOptions) {
    if (!/^[!-~]+$/.test(access.access_key))
      throw storeFailure(
        "config",
        "The access key is empty, or has a space, a line break or a character outside ASCII.",
      );
    const signing = {
      accessKeyId: access.access_key,
      secretAccessKey: access.secret_key,
      sessionToken: access.session_token,
      service: "s3",
      region: regionOf(access),
      cache: new Map<string, ArrayBuffer>(),
    };
    this.#url = bucketUrl(access);
    this.createHash = options.transport.createHash;
    this.http = new HttpClient(
      {
        label: `The bucket ${access.bucket} at ${new URL(this.#url).host}`,
        secrets: [
          access.secret_key,
          access.access_key,
          ...(access.session_token ? [access.session_token] : []),
        ],
        async authorize(url, { method, headers }) {
          const signed = { ...headers };
          const request = await new AwsV4Signer({ ...signing, url, method, headers }).sign();
          request.headers.forEach((value, name) => {
            signed[name] = value;
          });
          return signed;
        },
      },
      options,
    );
  }

  async send({ key, query = {}, headers = {}, ...call }: S3Call): Promise<Reply> {
    const search = Object.entries(query).map(([name, value]) => `${name}=${percentEncode(value)}`);
    const url =
      this.#url + (key === undefined ? "" : objectPath(key)) + (search.length ? `?${search.join("&")}` : "");
    // The server then refuses bytes that were damaged on the way.
    if (call.body instanceof Uint8Array && !headers["x-amz-content-sha256"]) {
      const md5 = this.createHash("md5");
      md5.update(call.body);
      headers = { ...headers, "content-md5": md5.digest("base64") };
    }
    return this.http.send({ ...call, url, headers });
  }

  /** The answer's root element. An error may come inside a 200. */
  async result(reply: Reply, root: string): Promise<unknown> {
    if (reply.status !== 200) throw this.failure(reply.action, await this.problem(reply));
    const document = parseXml(await this.http.text(reply));
    const error = childOf(document, "Error");
    if (error !== undefined) throw this.failure(reply.action, problemIn(error, 200));
    const result = childOf(document, root);
    if (result !== undefined) return result;
    throw this.http.failure("http", reply.action, "its answer is cut off, or is not that of an S3 server");
  }

  /** The ETag of a write that succeeded. A page that answers 200 to everything has none. */
  async written(reply: Reply): Promise<string> {
    const problem = await this.problem(reply);
    const etag = reply.header("etag");
    if (reply.status === 200 && problem.code === undefined && etag) return etag;
    throw this.failure(reply.action, problem);
  }

  async problem(reply: Reply): Promise<S3Problem> {
    const problem = problemIn(childOf(parseXml(await this.http.text(reply)), "Error"), reply.status);
    const region = reply.header("x-amz-bucket-region");
    const isElsewhere = region && (reply.status === 301 || problem.code === "AuthorizationHeaderMalformed");
    return isElsewhere ? { ...problem, message: `the bucket is in the region ${region}` } : problem;
  }

  failure(action: string, { status, code, message }: S3Problem): HoldfastError {
    const cause = code ? `${code} (${status})` : `it answered ${status}, and not as an S3 server does`;
    const kind = KIND_OF_CODE.get(code) ?? kindOfStatus(status);
    return this.http.failure(kind, action, message ? `${cause}: ${message}` : cause);
  }
}
