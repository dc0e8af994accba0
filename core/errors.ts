/** Every error code, with the HTTP status that carries it. Codes are public: add, never rename. */
const STATUS_BY_CODE = {
  invalid_request: 400,
  invalid_json: 400,
  invalid_pack: 400,
  invalid_link: 400,
  invalid_index: 400,
  invalid_archive: 400,
  unauthenticated: 401,
  invalid_credentials: 401,
  forbidden: 403,
  insufficient_scope: 403,
  origin_mismatch: 403,
  signup_closed: 403,
  quota_exceeded: 403,
  not_found: 404,
  method_not_allowed: 405,
  conflict: 409,
  name_taken: 409,
  job_inactive: 409,
  job_encrypted: 409,
  run_closed: 409,
  lease_expired: 409,
  blocks_missing: 409,
  pack_retired: 409,
  snapshot_pinned: 409,
  snapshot_in_use: 409,
  snapshot_gone: 409,
  copy_too_large: 409,
  wrong_base: 409,
  pieces_missing: 409,
  in_use: 409,
  length_required: 411,
  body_too_large: 413,
  archive_too_large: 413,
  range_not_satisfiable: 416,
  too_many_attempts: 429,
  rate_limited: 429,
  internal: 500,
  data_damaged: 500,
  unsupported_format: 500,
  store_failed: 503,
  node_offline: 503,
  // The rest arise in a client.
  hub_unreachable: 503,
  not_a_hub: 502,
  usage: 400,
  wrong_passphrase: 403,
  source_failed: 500,
  destination_failed: 500,
  entry_refused: 409,
  cancelled: 400,
} as const;

export type ErrorCode = keyof typeof STATUS_BY_CODE;
export type ErrorDetails = Record<string, string | number | boolean | string[] | null>;

/** An error as it travels: in a response body, between threads, or out of a Durable Object. */
export interface ErrorBody {
  code: ErrorCode;
  message: string;
  details?: ErrorDetails;
}

/** The one error type. Its message names the cause and, where there is one, the next step. */
export class HoldfastError extends Error {
  override readonly name = "HoldfastError";
  readonly code: ErrorCode;
  readonly details: ErrorDetails | undefined;

  constructor(code: ErrorCode, message: string, options: { details?: ErrorDetails; cause?: unknown } = {}) {
    super(message, { cause: options.cause });
    this.code = code;
    this.details = options.details;
  }

  static from(body: ErrorBody): HoldfastError {
    return new HoldfastError(body.code, body.message, { details: body.details });
  }

  /** A newer hub may send a code that this client has not heard of. */
  get status(): number {
    return STATUS_BY_CODE[this.code] ?? 400;
  }

  toBody(): ErrorBody {
    return { code: this.code, message: this.message, ...(this.details && { details: this.details }) };
  }
}

export function hasCode(error: unknown, ...codes: ErrorCode[]): error is HoldfastError {
  return error instanceof HoldfastError && codes.includes(error.code);
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** The innermost message. The outer one of a database error holds bound values, which may be secrets. */
export function rootMessageOf(error: unknown): string {
  return error instanceof Error && error.cause instanceof Error
    ? rootMessageOf(error.cause)
    : messageOf(error);
}

/** For a parser that recurses: input that overflows the stack gets the error that `refuse` makes. */
export function unlessTooDeep<Result>(parse: () => Result, refuse: () => HoldfastError): Result {
  try {
    return parse();
  } catch (error) {
    throw error instanceof RangeError ? refuse() : error;
  }
}

export function notFound(what: string): HoldfastError {
  return new HoldfastError("not_found", `${what} was not found.`);
}

export function damaged(message: string): HoldfastError {
  return new HoldfastError("data_damaged", message);
}
