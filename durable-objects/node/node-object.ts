import { DurableObject } from "cloudflare:workers";
import type { NodePresence } from "../../core/api/schemas/nodes.ts";
import { type HoldfastError, rootMessageOf } from "../../core/errors.ts";
import type { NodeCall } from "../../core/link/calls.ts";
import { CLOSE, type Hello, PING, PONG } from "../../core/link/messages.ts";
import { storeFailure } from "../../core/stores/store.ts";
import { type Clock, systemClock, unixSeconds } from "../../core/time.ts";
import { openDatabase } from "../../worker/catalog/database.ts";
import { Agents } from "../../worker/catalog/directory/agents.ts";
import type { NodeRow } from "../../worker/catalog/schema/nodes.ts";
import type { Env } from "../../worker/env.ts";
import { type Outcome, outcomeOf } from "../../worker/outcome.ts";
import { type Attachment, Connection, nodeOffline } from "./connection.ts";
import { Watchers } from "./watchers.ts";

/** Pings wake nobody, so this is how often a connected node's `last_seen_at` is saved. */
const CHECK_INTERVAL_MS = 10 * 60_000;
const RETRY_MS = 15_000;

export type LinkState = "online" | "offline" | "revoked";

interface Saved extends Omit<NodePresence, "online"> {
  id: string;
  /** Those that the agent's hello listed, and those that it was given since. */
  active_runs: string[];
}

const NEVER_SEEN = { version: null, hostname: null, allowed_dirs: [], last_seen_at: null, active_runs: [] };
const MAX_ACTIVE_RUNS = 10_000;

/** One for each node: holds its agent's socket. The catalog alone says who may connect. */
export class NodeObject extends DurableObject<Env> {
  readonly #connections = new WeakMap<WebSocket, Connection>();
  readonly #watchers = new Watchers(this.ctx.storage.kv);
  readonly #clock: Clock = systemClock;

  constructor(state: DurableObjectState, env: Env) {
    super(state, env);
    state.setWebSocketAutoResponse(new WebSocketRequestResponsePair(PING, PONG));
  }

  /** Takes the socket of an agent that the Worker has authenticated. */
  override fetch(request: Request): Response {
    const { id = "", secretHash = "" } = Object.fromEntries(new URL(request.url).searchParams);
    this.#identify(id);
    const { 0: client, 1: server } = new WebSocketPair();
    this.ctx.acceptWebSocket(server);
    server.serializeAttachment({ secretHash, openedAt: this.#clock.now() } satisfies Attachment);
    return new Response(null, { status: 101, webSocket: client });
  }

  call(nodeId: string, call: NodeCall): Promise<Outcome> {
    return outcomeOf(async () => {
      this.#identify(nodeId);
      if (call[0] === "startRun") this.#watchers.add(call[1].job_id);
      const link = this.#link();
      if (!link) throw await this.#whyAbsent();
      if (call[0] === "startRun") {
        const runs = new Set([...this.#saved.active_runs, call[1].run_id]);
        this.#save({ active_runs: [...runs].slice(-MAX_ACTIVE_RUNS) });
      }
      return link.call(call);
    });
  }

  /** The job is registered before anything is looked at, so that no change can slip between the two. */
  async watch(nodeId: string, jobId: string): Promise<LinkState> {
    this.#identify(nodeId);
    this.#watchers.add(jobId);
    if (this.#link()) return "online";
    return (await this.#readRow()) ? "offline" : "revoked";
  }

  presence(): NodePresence {
    const link = this.#link();
    const { id: _id, active_runs: _runs, ...said } = this.#saved;
    return { ...said, online: link !== undefined, ...(link && { last_seen_at: secondsOf(link) }) };
  }

  /** Follows a change of the node's row. */
  async refresh(nodeId: string): Promise<void> {
    this.#identify(nodeId);
    this.#follow(await this.#readRow());
    if (this.#watchers.areOwed) await this.ctx.storage.setAlarm(this.#clock.now());
  }

  /** For an organization's deletion, once the node is revoked. */
  async erase(): Promise<void> {
    for (const connection of this.#open())
      connection.close(CLOSE.revoked, "The node's organization was deleted.");
    await this.ctx.storage.deleteAlarm();
    await this.ctx.storage.deleteAll();
  }

  override async webSocketMessage(socket: WebSocket, frame: string | ArrayBuffer): Promise<void> {
    const connection = this.#connectionOf(socket);
    try {
      const hello = typeof frame === "string" ? undefined : connection.receive(frame);
      if (hello) await this.#greet(connection, hello);
    } catch (error) {
      console.error(`The link to node ${this.#saved.id} failed: ${JSON.stringify(rootMessageOf(error))}`);
      connection.close(CLOSE.broken, "The hub could not take a message. Its log names the cause.");
    }
  }

  override webSocketClose(socket: WebSocket): void {
    const connection = this.#connectionOf(socket);
    this.#noteSeen(connection);
    connection.close(CLOSE.leaving, "");
  }

  override webSocketError(socket: WebSocket): void {
    this.webSocketClose(socket);
  }

  override async alarm(): Promise<void> {
    const startedAt = this.#clock.now();
    // A failure to read the row must not hold the news back, and the next alarm reads it again.
    await this.#readRow().then(
      (row) => this.#follow(row),
      () => {},
    );
    await this.#watchers.tell((jobId) => {
      const { id, active_runs } = this.#saved;
      return this.env.JOBS.getByName(jobId).nodeChanged(id, active_runs);
    });
    const link = this.#link();
    if (link) this.#noteSeen(link);
    if (!link && !this.#watchers.areOwed) return;
    const next = this.#clock.now() + (this.#watchers.areOwed ? RETRY_MS : CHECK_INTERVAL_MS);
    // An agent that connected meanwhile has asked for an earlier one.
    const asked = await this.ctx.storage.getAlarm();
    if (asked === null || asked < startedAt || asked > next) await this.ctx.storage.setAlarm(next);
  }

  async #greet(connection: Connection, hello: Hello): Promise<void> {
    const row = await this.#readRow();
    this.#follow(row);
    if (!row || !connection.checkAlive()) return;
    const { instance, version, hostname, allowed_dirs, active_runs } = hello;
    for (const other of this.#open()) {
      if (other === connection) continue;
      const isAnother = (other.attachment.agent?.instance ?? instance) !== instance;
      other.close(isAnother ? CLOSE.replaced : CLOSE.broken, "A newer connection took this one's place.");
    }
    configure(connection, instance, row);
    this.#save({ version, hostname, allowed_dirs, active_runs, last_seen_at: unixSeconds(this.#clock) });
    // A job whose run is still active must also hear when the agent comes back without it.
    this.#watchers.noteChange({ keep: active_runs.length > 0 });
    await this.ctx.storage.setAlarm(this.#clock.now());
  }

  #follow(row: NodeRow | undefined): void {
    for (const connection of this.#open()) {
      const { secretHash, agent } = connection.attachment;
      if (!row) connection.close(CLOSE.revoked, "The node was revoked.");
      else if (row.secret_hash !== secretHash)
        connection.close(CLOSE.revoked, "The node was enrolled again.");
      else if (agent) configure(connection, agent.instance, row);
    }
    if (row) return;
    this.#save({ active_runs: [] });
    this.#watchers.noteChange({ keep: false });
  }

  /** Undefined for a revoked node. */
  #readRow(): Promise<NodeRow | undefined> {
    return new Agents(openDatabase(this.env.DB), this.#clock).findLive(this.#saved.id);
  }

  async #whyAbsent(): Promise<HoldfastError> {
    const row = await this.#readRow();
    return row ? nodeOffline(row.name) : storeFailure("config", "The node that this needs was revoked.");
  }

  #link(): Connection | undefined {
    return this.#open().find((connection) => connection.attachment.agent);
  }

  #open(): Connection[] {
    const connections = this.ctx.getWebSockets().map((socket) => this.#connectionOf(socket));
    return connections.filter((connection) => connection.checkAlive());
  }

  #connectionOf(socket: WebSocket): Connection {
    const connection = this.#connections.get(socket) ?? new Connection(socket, this.ctx, this.#clock);
    this.#connections.set(socket, connection);
    return connection;
  }

  #noteSeen(connection: Connection): void {
    // A socket may end after its node was erased.
    if (this.#saved.id === "") return;
    this.#save({ last_seen_at: Math.max(this.#saved.last_seen_at ?? 0, secondsOf(connection)) });
  }

  #identify(id: string): void {
    if (this.#saved.id !== id) this.#save({ id });
  }

  get #saved(): Saved {
    return this.ctx.storage.kv.get<Saved>("node") ?? { id: "", ...NEVER_SEEN };
  }

  #save(change: Partial<Saved>): void {
    this.ctx.storage.kv.put("node", { ...this.#saved, ...change });
  }
}

function configure(connection: Connection, instance: string, row: NodeRow): void {
  const { name, max_concurrent_deletes, bandwidth_limit } = row;
  connection.configure({ instance, name, max_concurrent_deletes, bandwidth_limit });
}

function secondsOf(connection: Connection): number {
  return Math.floor(connection.heardAt / 1000);
}
