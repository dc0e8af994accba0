import { Check, Copy } from "lucide-react";
import { type ReactNode, useRef, useState } from "react";
import { IconButton } from "./button.tsx";
import { toast } from "./toast.tsx";

/** Each word in a box of its own, so that a line never breaks inside `--flag`. */
function wordsOf(text: string): ReactNode {
  // biome-ignore lint/suspicious/noArrayIndexKey: the parts of a string have only their position
  return text.split(/(\S+)/).map((part, index) => (index % 2 ? <span key={index}>{part}</span> : part));
}

/** Text to paste elsewhere. `label` completes "Copy …". */
export function CodeBlock({ label, children }: { label: string; children: string }): ReactNode {
  const code = useRef<HTMLElement>(null);
  const [copied, setCopied] = useState<string>();

  async function copy(): Promise<void> {
    try {
      await navigator.clipboard.writeText(children);
      setCopied(children);
      setTimeout(() => setCopied(undefined), 2000);
    } catch {
      // A hub reached over plain HTTP gets no clipboard.
      if (code.current) getSelection()?.selectAllChildren(code.current);
      toast("Selected. Press Ctrl+C or ⌘C to copy.");
    }
  }

  return (
    <div className="code-block">
      <pre>
        <code ref={code}>{wordsOf(children)}</code>
      </pre>
      <IconButton icon={copied === children ? Check : Copy} label={`Copy ${label}`} onClick={copy} />
    </div>
  );
}
