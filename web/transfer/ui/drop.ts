import { useEffect, useEffectEvent, useState } from "react";

/** The whole window takes the drop, since a near miss would make the browser leave the page. Gives whether files hover. */
export function useDropAnywhere(onDrop: (transfer: DataTransfer) => void): boolean {
  const [isDragging, setDragging] = useState(false);
  const handle = useEffectEvent((event: DragEvent): void => {
    if (!event.dataTransfer?.types.includes("Files")) return;
    event.preventDefault();
    setDragging(event.type === "dragover" || (event.type === "dragleave" && event.relatedTarget !== null));
    if (event.type === "drop") onDrop(event.dataTransfer);
  });
  useEffect(() => {
    const left = new AbortController();
    for (const type of ["dragover", "dragleave", "drop"] as const) {
      addEventListener(type, (event) => handle(event), { signal: left.signal });
    }
    return () => left.abort();
  }, []);
  return isDragging;
}
