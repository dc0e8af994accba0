import { and, eq, getTableColumns, isNull, type SQL } from "drizzle-orm";
import type { ApiToken } from "../../../core/api/schemas/accounts.ts";
import type { Page, PageQuery } from "../../../core/api/schemas/common.ts";
import { notFound } from "../../../core/errors.ts";
import { newId } from "../../../core/ids.ts";
import { unixSeconds } from "../../../core/time.ts";
import type { Caller } from "../../auth/caller.ts";
import { Audit } from "../audit.ts";
import { applyChange, insertIf, type Tenant } from "../database.ts";
import { paginate } from "../paging.ts";
import { tokens } from "../schema/accounts.ts";
import { isMember } from "./members.ts";

type TokenSettings = Pick<ApiToken, "name" | "scopes" | "job_id" | "expires_at">;

const { organization_id, secret_hash: _secretHash, user_id: _userId, ...shown } = getTableColumns(tokens);

export class Tokens {
  readonly #tenant: Tenant;
  readonly #ours: SQL;

  constructor(tenant: Tenant) {
    this.#tenant = tenant;
    this.#ours = eq(organization_id, tenant.organizationId);
  }

  list(query: PageQuery): Promise<Page<ApiToken>> {
    return paginate<ApiToken>(
      query,
      { columns: [tokens.id], direction: "desc", keyOf: (token) => [token.id] },
      ({ after, orderBy, limit }) =>
        this.#tenant.db
          .select(shown)
          .from(tokens)
          .where(and(this.#ours, after))
          .orderBy(...orderBy)
          .limit(limit),
    );
  }

  async get(id: string): Promise<ApiToken> {
    const [token] = await this.#tenant.db
      .select(shown)
      .from(tokens)
      .where(and(this.#ours, eq(tokens.id, id)));
    if (!token) throw notFound("The token");
    return token;
  }

  async create(caller: Caller, settings: TokenSettings, secretHash: string): Promise<ApiToken> {
    const { db, clock, organizationId } = this.#tenant;
    const token: ApiToken = {
      id: newId(clock.now()),
      ...settings,
      created_by: caller.label,
      created_at: unixSeconds(clock),
      last_used_at: null,
      revoked_at: null,
    };
    const row = {
      ...token,
      organization_id: organizationId,
      secret_hash: secretHash,
      user_id: caller.userId,
    };
    const { job_id, ...details } = settings;
    const created = await applyChange(
      db,
      // Removing a member revokes their tokens, and one made at that very moment must not escape.
      insertIf(db, tokens, row, isMember(organizationId, caller.userId)),
      new Audit(this.#tenant).ofChange(caller, "token.create", { job_id, subject: token.id, details }),
    );
    if (!created) throw notFound("Your membership");
    return token;
  }

  async revoke(caller: Caller, { id, name, job_id }: ApiToken): Promise<void> {
    const { db, clock } = this.#tenant;
    await applyChange(
      db,
      db
        .update(tokens)
        .set({ revoked_at: unixSeconds(clock) })
        .where(and(this.#ours, eq(tokens.id, id), isNull(tokens.revoked_at))),
      new Audit(this.#tenant).ofChange(caller, "token.revoke", { job_id, subject: id, details: { name } }),
    );
  }
}
