/** A query string is plain text, as in the API: the router's own format would read `?q=1e3` as a number. */
export function parseSearch(search: string): Record<string, string> {
  return Object.fromEntries(new URLSearchParams(search));
}

export function stringifySearch(fields: Record<string, unknown>): string {
  const given = Object.entries(fields).filter(([, value]) => value !== undefined && value !== "");
  const search = new URLSearchParams(given.map(([name, value]) => [name, String(value)])).toString();
  return search && `?${search}`;
}

/** A route's `validateSearch` for optional text fields. */
export function textFields<const Name extends string>(
  ...names: Name[]
): (search: Record<string, unknown>) => { [Field in Name]?: string } {
  return (search) => {
    const fields: { [Field in Name]?: string } = {};
    for (const name of names) {
      const value = search[name];
      if (typeof value === "string" && value !== "") fields[name] = value;
    }
    return fields;
  };
}

/** The value if it is one of the choices' keys. An edited URL may hold anything. */
export function oneOf<Key extends string>(
  choices: Record<Key, unknown>,
  value: string | undefined,
): Key | undefined {
  return value !== undefined && Object.hasOwn(choices, value) ? (value as Key) : undefined;
}
