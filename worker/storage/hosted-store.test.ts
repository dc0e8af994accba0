import { env } from "cloudflare:workers";
import { describeStore } from "../../core/stores/testing/conformance.ts";
import { HostedStore } from "./hosted-store.ts";

describeStore("hosted", (job_id) => new HostedStore(env.BUCKET, { organization_id: "organization", job_id }));
