import { useEffect, useState } from "react";

const PAUSE_MILLISECONDS = 200;

/** The value as it stood at the last pause in typing. It ignores undefined, which stands for a half-typed form. */
export function useSettled<Value>(value: Value | undefined, first: Value): Value {
  const [settled, setSettled] = useState(value ?? first);
  useEffect(() => {
    if (value === undefined) return;
    const timer = setTimeout(() => setSettled(value), PAUSE_MILLISECONDS);
    return () => clearTimeout(timer);
  }, [value]);
  return settled;
}
