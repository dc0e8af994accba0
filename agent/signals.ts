export const STOP_SIGNALS = ["SIGINT", "SIGTERM", "SIGHUP"] as const;

/** Ctrl-C reaches the command twice when a launcher forwards what the terminal sent to both. */
const ECHO_MS = 500;

/** The first signal asks the command to stop in good order; a later one ends it at once. */
export function onStopSignal(stop: () => void): void {
  for (const signal of STOP_SIGNALS) {
    process.on(signal, () => {
      stop();
      setTimeout(() => process.removeAllListeners(signal), ECHO_MS).unref();
    });
  }
}
