// Takes the place of the module `cloudflare:workers`.

class WithBindings {
  ctx: unknown;
  env: unknown;

  constructor(ctx: unknown, env: unknown) {
    this.ctx = ctx;
    this.env = env;
  }
}

export { WithBindings as DurableObject, WithBindings as WorkerEntrypoint };
