import { Invitations } from "./access/invitations.ts";
import { Members } from "./access/members.ts";
import { ResetLinks } from "./access/reset-links.ts";
import { Tokens } from "./access/tokens.ts";
import { Audit } from "./audit.ts";
import type { Tenant } from "./database.ts";
import { Deletion } from "./deletion.ts";
import { Jobs } from "./jobs.ts";
import { Nodes } from "./nodes.ts";
import { Organization } from "./organization.ts";
import { Events } from "./records/events.ts";
import { Runs } from "./records/runs.ts";
import { Snapshots } from "./records/snapshots.ts";
import { Tasks } from "./records/tasks.ts";
import { Usage } from "./records/usage.ts";
import { Targets } from "./targets.ts";
import { Webhooks } from "./webhooks.ts";

/** The catalog as one organization sees it. No method takes an organization, so none can be given a wrong one. */
export class Catalog {
  readonly audit: Audit;
  readonly invitations: Invitations;
  readonly jobs: Jobs;
  readonly members: Members;
  readonly nodes: Nodes;
  readonly targets: Targets;
  readonly organization: Organization;
  readonly resetLinks: ResetLinks;
  readonly events: Events;
  readonly runs: Runs;
  readonly snapshots: Snapshots;
  readonly tasks: Tasks;
  readonly usage: Usage;
  readonly tokens: Tokens;
  readonly webhooks: Webhooks;
  readonly deletion: Deletion;

  constructor(tenant: Tenant) {
    this.audit = new Audit(tenant);
    this.invitations = new Invitations(tenant);
    this.jobs = new Jobs(tenant);
    this.members = new Members(tenant);
    this.nodes = new Nodes(tenant);
    this.targets = new Targets(tenant);
    this.organization = new Organization(tenant);
    this.resetLinks = new ResetLinks(tenant);
    this.events = new Events(tenant);
    this.runs = new Runs(tenant);
    this.snapshots = new Snapshots(tenant);
    this.tasks = new Tasks(tenant);
    this.usage = new Usage(tenant);
    this.tokens = new Tokens(tenant);
    this.webhooks = new Webhooks(tenant);
    this.deletion = new Deletion(tenant);
  }
}
