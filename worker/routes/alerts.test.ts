import { env } from "cloudflare:workers";
import { beforeEach, describe, expect, test, vi } from "vitest";
import { exposition } from "../metrics/exposition.ts";
import { hub, signUp, testHub } from "../testing/hub.ts";
import { SHAPES } from "../webhooks/shapes.ts";
import { signatureHeaders } from "../webhooks/signature.ts";

const URL_WITH_SECRET = "https://hooks.example.com/services/very-private";

const network = vi.spyOn(globalThis, "fetch").mockImplementation(async () => new Response());
beforeEach(() => void network.mockClear());

describe("a webhook", () => {
  test("shows its secret once and its URL never, and keeps both over an edit", async () => {
    const { api } = await signUp();
    const { id, secret } = await api.createWebhook({ body: { name: "ops", url: URL_WITH_SECRET } });
    const params = { webhook_id: id };
    const edited = await api.updateWebhook({
      params,
      body: { format: "slack", events: ["damage", "damage"] },
    });
    expect(edited).toMatchObject({ host: "hooks.example.com", format: "slack", events: ["damage"] });
    const delivery = await api.testWebhook({ params });
    const [url, { headers, body }] = network.mock.lastCall;
    expect(String(url)).toBe(URL_WITH_SECRET);
    expect(headers).toMatchObject(signatureHeaders(secret, delivery.id, delivery.last_attempt_at, body));

    const listed = await api.listWebhooks();
    expect(listed.items).toMatchObject([{ last_delivery: { id: delivery.id, status: "delivered" } }]);
    const stored = await env.DB.prepare("select * from webhooks").all();
    const seen = JSON.stringify([edited, delivery, listed, await api.listAudit(), stored]);
    for (const hidden of [secret.slice(6), "very-private"]) expect(seen).not.toContain(hidden);
    expect((await api.updateWebhook({ params, body: { renew_secret: true } })).secret).toMatch(/^whsec_/);
  });

  test("is refused with a bad URL or a taken name, and beyond the twentieth", async () => {
    const { api } = await signUp();
    const create = (body) => api.createWebhook({ body: { name: "a", url: URL_WITH_SECRET, ...body } });
    await expect(create({ url: "hooks.example.com/x" })).rejects.toThrow("url: must begin with");
    await expect(create({ url: "https://ntfy.example.com", format: "ntfy" })).rejects.toThrow("the topic");
    for (let number = 0; number < 19; number++) await create({ name: `${number}` });
    await expect(create({ name: "0" })).rejects.toMatchObject({ code: "name_taken" });
    await create({ name: "last" });
    await expect(create()).rejects.toThrow("20 webhooks");
  });

  test("passes the address guard when it is saved, and again when it is sent to", async () => {
    const { token } = await (await signUp()).token(["admin"]);
    const [guarded, open] = [hub.api(token), testHub({ env: { ALLOW_PRIVATE_TARGETS: "true" } }).api(token)];
    const body = { name: "local", url: "http://127.0.0.1/hook" };
    await expect(guarded.createWebhook({ body })).rejects.toThrow("loopback");
    const params = { webhook_id: (await open.createWebhook({ body })).id };
    await expect(guarded.updateWebhook({ params, body })).rejects.toThrow("loopback");
    expect((await guarded.testWebhook({ params })).last_error).toContain("loopback");
    expect(network).not.toHaveBeenCalled();
  });

  test("is signed as in the Standard Webhooks example", () => {
    const secret = "whsec_MfKQ9r8GKYqrTwjUPD8ILPZIo2LaLaSw";
    const headers = signatureHeaders(
      secret,
      "msg_p5jXN8AQM9LWM0D4loKWxJek",
      1614265330,
      '{"test": 2432232314}',
    );
    expect(headers["webhook-signature"]).toBe("v1,g0hM9SsE+OTPJTGt/tmIKtSyZlE3uFJELVlNIOLJ1OE=");
  });

  test("keeps names and errors as text, within the limits of Slack and ntfy", () => {
    const alert = {
      kind: "run_failed",
      job_name: "<!channel> *ü*",
      message: `a\r\nX-Tags: b ${"&".repeat(980)}`,
    };
    const notice = { alert, link: "https://hub.example.com/jobs" };
    const slack = SHAPES.slack(notice, new URL(URL_WITH_SECRET)).body;
    expect(slack.text).toMatch(/^Run failed: &lt;!channel&gt; \*ü\*\na\r\nX-Tags: b (&amp;)+$/);
    expect(slack.text.length).toBeLessThanOrEqual(3000);
    expect(slack).toMatchObject({
      mrkdwn: false,
      blocks: [{ text: { type: "plain_text", text: slack.text } }, {}],
    });

    const ntfy = SHAPES.ntfy(notice, new URL("https://example.com/ntfy/my-topic?auth=abc"));
    expect(ntfy.url.href).toBe("https://example.com/ntfy/?auth=abc");
    expect(ntfy.body).toMatchObject({
      topic: "my-topic",
      title: "Run failed: <!channel> *ü*",
      message: alert.message,
    });
  });
});

describe("metrics", () => {
  test("escape their labels, and leave out what has no value", () => {
    const samples = [
      { labels: { a: 'x"\\\n\tü' }, value: 1 },
      { labels: { a: "y" }, value: null },
    ];
    expect(exposition([{ name: "m", help: "Help.", samples }])).toBe(
      '# HELP m Help.\n# TYPE m gauge\nm{a="x\\"\\\\\\n\tü"} 1\n',
    );
  });

  test("cover the token's organization, or only its job", async () => {
    const [owner, stranger] = [await signUp(), await signUp()];
    const first = await owner.api.createJob({ body: { name: 'a "job"' } });
    await owner.api.createJob({ body: { name: "second" } });
    await stranger.api.createJob({ body: { name: "foreign" } });
    await owner.api.setQuota({ body: { quota_bytes: 5000 } });
    const scrape = async (limits) => (await (await owner.token(["read"], limits)).api.getMetrics()).text();
    const names = (text) => [...new Set(text.match(/(?<=job_name=").*?(?=",?(health|}))/g))];
    const [whole, limited] = [await scrape(), await scrape({ job_id: first.id })];
    const organization = `organization_id="${owner.organizationId}"`;

    expect(names(whole)).toEqual(['a \\"job\\"', "second"]);
    expect(whole).toContain(
      `holdfast_job_health{${organization},job_id="${first.id}",job_name="a \\"job\\"",health="never_run"} 1\n`,
    );
    expect(whole).toContain(`holdfast_quota_bytes{${organization}} 5000\n`);
    expect(names(limited)).toEqual(['a \\"job\\"']);
    expect(limited).not.toMatch(/^holdfast_(quota|hosted)_bytes/m);
  });
});
