const MAX_FILTERS = 200;
const MAX_PATH_LENGTH = 900;

type Filters = Readonly<Record<string, boolean>>;

interface Filter {
  /** From the source's root. Empty for the root itself. */
  names: string[];
  subtree: boolean;
}

function parseFilter(key: string): Filter {
  const subtree = key.endsWith("<");
  const path = subtree ? key.slice(0, -1) : key;
  return { names: path.split("/").filter((name) => name !== "" && name !== "."), subtree };
}

/** What is wrong with a job's path filters, each with the key at fault. */
export function filterProblems(filters: Filters): { path: string[]; message: string }[] {
  const entries = Object.entries(filters);
  if (entries.length > MAX_FILTERS)
    return [{ path: [], message: `A job has at most ${MAX_FILTERS} path filters.` }];
  const seen = new Map<string, string>();
  const problems = entries.flatMap(([key]) => {
    const { names, subtree } = parseFilter(key);
    const identity = `${names.join("/")}/${subtree}`;
    const twin = seen.get(identity);
    seen.set(identity, key);
    const message =
      twin === undefined ? keyProblem(key, names) : `It is the same path as ${JSON.stringify(twin)}.`;
    return message ? [{ path: [key], message }] : [];
  });
  if (problems.length === 0 && entries.length > 0 && !verdicts(filters).some(({ included }) => included))
    return [{ path: [], message: 'These filters leave everything out. Add "<": true or a path to back up.' }];
  return problems;
}

function keyProblem(key: string, names: string[]): string | null {
  if (key === "" || key.length > MAX_PATH_LENGTH) return `A path has 1 to ${MAX_PATH_LENGTH} characters.`;
  if (/\p{Cc}/u.test(key)) return "A path must not contain control characters.";
  return names.includes("..") ? 'A path lies inside the source, so it cannot contain "..".' : null;
}

interface Verdict {
  names: string[];
  included: boolean;
}

/**
 * The root's verdict, then each path's, parents first. A folder's verdict covers its contents, since
 * leaving out `tmp` but taking its files would help nobody. `tmp` outranks `tmp<`.
 */
function verdicts(filters: Filters): Verdict[] {
  const parsed = Object.entries(filters).map(([key, included]) => ({ ...parseFilter(key), included }));
  // A list that names only paths to back up means "these alone"; one that only leaves out, "all but these".
  const outermost = parsed.filter(({ names }) => !parsed.some((other) => isAbove(other.names, names)));
  const root = { names: [], included: !outermost.some(({ included }) => included) };
  const byPath = new Map<string, Verdict>([["", root]]);
  parsed.sort((a, b) => a.names.length - b.names.length || Number(b.subtree) - Number(a.subtree));
  for (const filter of parsed) byPath.set(filter.names.join("/"), filter);
  return [...byPath.values()];
}

function isAbove(upper: string[], lower: string[]): boolean {
  return upper.length < lower.length && upper.every((name, depth) => name === lower[depth]);
}

/** The gitignore patterns of a job's backups: its path filters, then its own patterns, which outrank them. */
export function backupExcludes(job: { excludes: readonly string[]; filesystems: Filters }): string[] {
  const all = verdicts(job.filesystems);
  const isIncluded = (names: string[]): boolean =>
    all.findLast((verdict) => verdict.names.every((name, depth) => name === names[depth]))?.included ?? true;

  // Git never looks inside a folder that it leaves out, so the way to an included path stays open and
  // each folder on it leaves out its children instead.
  const opened = new Map<string, string[]>(isIncluded([]) ? [] : [["", []]]);
  for (const { names } of all.filter(({ included }) => included)) {
    for (let depth = 1; depth < names.length; depth++) {
      const above = names.slice(0, depth);
      if (!isIncluded(above)) opened.set(literal(above), above);
    }
  }

  const paths = new Map([...all.map(({ names }): [string, string[]] => [literal(names), names]), ...opened]);
  const patterns = [...paths]
    .sort(([, a], [, b]) => a.length - b.length)
    .flatMap(([path, names]) => {
      const parent = names.slice(0, -1);
      const isOpened = opened.has(path);
      const children = isOpened ? [`${path}/*`] : [];
      if (names.length === 0) return children;
      if (isIncluded(parent)) return isIncluded(names) || isOpened ? children : [path];
      return isIncluded(names) || isOpened ? [`!${path}`, ...children] : [];
    });
  return [...patterns, ...job.excludes];
}

function literal(names: string[]): string {
  return names.map((name) => `/${name.replace(/[\\*?[\]]| $/g, "\\$&")}`).join("");
}
