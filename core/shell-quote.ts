/** One word for a POSIX shell, whatever it holds. */
export function shellQuote(word: string): string {
  return /^\w[\w@%+=:,./-]*$|^[./][\w@%+:,./-]*$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`;
}

/** Like `shellQuote`, but a leading `~` still means the home folder and a leading `-` is no option. */
export function shellPath(path: string): string {
  if (path === "~" || path === "~/") return path;
  if (path.startsWith("~/")) return `~/${shellQuote(path.slice(2))}`;
  return shellQuote(path.startsWith("-") ? `./${path}` : path);
}
