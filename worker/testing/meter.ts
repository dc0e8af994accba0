// Counts what Cloudflare limits and bills, by wrapping the runtime's own bindings.

export function newCounts() {
  return {
    subrequests: 0,
    /** Each statement of a batch counts. */
    queries: 0,
    catalogRead: 0,
    catalogWritten: 0,
    objectRead: 0,
    objectWritten: 0,
    /** R2 bills puts and lists as class A, reads as class B, and deletes not at all. */
    classA: 0,
    classB: 0,
    /** To the Worker's own entry points. */
    calls: 0,
  };
}

export type Counts = ReturnType<typeof newCounts>;

/** The counts to add to, asked for at each use of a binding. */
export type Meter = () => Counts;

/** Runs `around(call, ...args)` in place of a method. Gives a function that undoes it. */
export function wrap(owner, name: string, around): () => void {
  const method = owner[name];
  if (typeof method !== "function") throw new Error(`The runtime has no ${name} to count.`);
  owner[name] = function (...args) {
    return around(() => method.apply(this, args), ...args);
  };
  return () => {
    owner[name] = method;
  };
}

/** Wraps the one call behind every statement, since `raw()` does not show the rows that it read. */
export function meterCatalog(database, meter: Meter): () => void {
  return wrap(Object.getPrototypeOf(database.withSession()), "_sendOrThrow", async (call) => {
    const counts = meter();
    counts.subrequests++;
    const answer = await call();
    for (const { meta } of [answer].flat()) {
      counts.queries++;
      counts.catalogRead += meta.rows_read;
      counts.catalogWritten += meta.rows_written;
    }
    return answer;
  });
}

export function meterObjectSql(sql, meter: Meter): () => void {
  return wrap(sql, "exec", (call) => {
    const counts = meter();
    const cursor = call();
    // By then the caller has taken its rows.
    queueMicrotask(() => {
      counts.objectRead += cursor.rowsRead;
      counts.objectWritten += cursor.rowsWritten;
    });
    return cursor;
  });
}

export function meterBucket(bucket, meter: Meter): void {
  const classes = { put: "classA", list: "classA", get: "classB", head: "classB", delete: undefined };
  for (const [name, billedAs] of Object.entries(classes)) {
    wrap(Object.getPrototypeOf(bucket), name, (call) => {
      const counts = meter();
      counts.subrequests++;
      if (billedAs) counts[billedAs]++;
      return call();
    });
  }
}
