/**
 * Warns before the tab closes while `work` runs. The lock keeps the browser from freezing the tab in
 * the background, and lets other tabs tell work that goes on from work that was cut off.
 */
export async function keepingTabOpen<Result>(lockName: string, work: () => Promise<Result>): Promise<Result> {
  const warn = (event: Event): void => event.preventDefault();
  addEventListener("beforeunload", warn);
  try {
    return await navigator.locks.request(lockName, { mode: "shared" }, work);
  } finally {
    removeEventListener("beforeunload", warn);
  }
}

export async function isRunningInSomeTab(lockName: string): Promise<boolean> {
  const { held = [] } = await navigator.locks.query();
  return held.some(({ name }) => name === lockName);
}
