import { Audit } from "./audit.ts";
import type { Tenant } from "./database.ts";
import { Invitations } from "./invitations.ts";
import { Jobs } from "./jobs.ts";
import { Members } from "./members.ts";
import { Organization } from "./organization.ts";
import { ResetLinks } from "./reset-links.ts";
import { Tokens } from "./tokens.ts";

/** The catalog as one organization sees it. No method takes an organization, so none can be given a wrong one. */
export class Catalog {
  readonly audit: Audit;
  readonly invitations: Invitations;
  readonly jobs: Jobs;
  readonly members: Members;
  readonly organization: Organization;
  readonly resetLinks: ResetLinks;
  readonly tokens: Tokens;

  constructor(tenant: Tenant) {
    this.audit = new Audit(tenant);
    this.invitations = new Invitations(tenant);
    this.jobs = new Jobs(tenant);
    this.members = new Members(tenant);
    this.organization = new Organization(tenant);
    this.resetLinks = new ResetLinks(tenant);
    this.tokens = new Tokens(tenant);
  }
}
