import type { LucideIcon } from "lucide-react";
import type { ComponentProps, ReactNode } from "react";

interface FileButtonProps extends ComponentProps<"input"> {
  icon: LucideIcon;
  takesFolder?: boolean;
  onFiles(files: File[]): void;
}

export function FileButton({
  icon: Icon,
  takesFolder,
  onFiles,
  children,
  ...props
}: FileButtonProps): ReactNode {
  return (
    <label className="button file-button">
      <Icon />
      {children}
      <input
        type="file"
        {...props}
        {...(takesFolder && { webkitdirectory: "" })}
        onChange={({ target }) => {
          const files = Array.from(target.files ?? []);
          // Otherwise choosing the same again would go unnoticed.
          target.value = "";
          onFiles(files);
        }}
      />
    </label>
  );
}
