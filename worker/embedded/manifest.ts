export interface Migration {
  name: string;
  statements: string[];
}

/** What the build tells the launcher about the Worker, as `hub.json` beside it. */
export interface Manifest {
  compatibilityDate: string;
  compatibilityFlags: string[];
  /** Class names by binding. */
  durableObjects: Record<string, string>;
  /** Files in `worker/`, the entry first. */
  modules: string[];
  catalogMigrations: Migration[];
  /** The names of all migrations, the Durable Objects' included. */
  migrationNames: string[];
}
