import { DatabaseSync, type StatementSync } from "node:sqlite";
import type { Process } from "./process.ts";

/** In memory. It is set up once, and each history is rolled back. */
export class Database {
  readonly #db = new DatabaseSync(":memory:");
  readonly #statements = new Map<string, { statement: StatementSync; columns: string[] }>();

  query(sql: string, bindings: unknown[] = []): { columns: string[]; rows: unknown[][] } {
    let prepared = this.#statements.get(sql);
    if (!prepared) {
      const statement = this.#db.prepare(sql);
      statement.setReturnArrays(true);
      prepared = { statement, columns: statement.columns().map(({ name }) => name) };
      this.#statements.set(sql, prepared);
    }
    const values = bindings.map((value) => (value instanceof ArrayBuffer ? new Uint8Array(value) : value));
    return { columns: prepared.columns, rows: prepared.statement.all(...values) };
  }

  rows(sql: string, ...bindings: unknown[]) {
    return objectsOf(this.query(sql, bindings));
  }

  transaction<Result>(work: () => Result): Result {
    this.query("savepoint work");
    try {
      return work();
    } catch (error) {
      this.query("rollback to work");
      throw error;
    } finally {
      this.query("release work");
    }
  }

  begin(): void {
    this.query("begin");
  }

  rollBack(): void {
    this.query("rollback");
  }
}

function objectsOf({ columns, rows }: { columns: string[]; rows: unknown[][] }) {
  return rows.map((row) => {
    const object = {};
    for (let index = 0; index < columns.length; index++) object[columns[index]] = row[index];
    return object;
  });
}

/** A Durable Object's `storage.sql`. */
export function sqlStorage(database: Database) {
  return { exec: (sql: string, ...bindings: unknown[]) => new Cursor(database.query(sql, bindings)) };
}

class Cursor {
  readonly #result: { columns: string[]; rows: unknown[][] };

  constructor(result: { columns: string[]; rows: unknown[][] }) {
    this.#result = result;
    for (const row of result.rows) {
      for (let index = 0; index < row.length; index++)
        if (row[index] instanceof Uint8Array) row[index] = row[index].buffer;
    }
  }

  raw() {
    return this.#result.rows.values();
  }

  toArray() {
    return objectsOf(this.#result);
  }

  one() {
    if (this.#result.rows.length !== 1) throw new Error("Expected exactly one row.");
    return this.toArray()[0];
  }

  next() {
    return this[Symbol.iterator]().next();
  }

  [Symbol.iterator]() {
    return this.toArray().values();
  }
}

/** Every request reads the catalog twice before it does anything, so most faults there would teach nothing. */
const READ_FAULT_WEIGHT = 0.05;

/** D1, as `caller` reaches it. */
export function d1Binding(database: Database, caller: Process) {
  const execute = ({ sql, bindings }) => ({
    results: database.rows(sql, ...bindings),
    meta: database.rows("select changes() as changes")[0],
  });
  const statement = (sql: string, bindings: unknown[]) => {
    const send = (effect) => caller.call("catalog: query", effect, READ_FAULT_WEIGHT);
    const all = () => send(() => execute({ sql, bindings }));
    const raw = () => send(() => database.query(sql, bindings).rows);
    return { sql, bindings, bind: (...values) => statement(sql, values), all, run: all, raw };
  };
  return {
    prepare: (sql: string) => statement(sql, []),
    batch: (statements) =>
      caller.call("catalog: write", () => database.transaction(() => statements.map(execute))),
  };
}
