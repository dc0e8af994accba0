import type { ReactNode } from "react";
import { useJobs } from "../../api/jobs.ts";
import { SelectField } from "../../ui/fields.tsx";
import { visibleText } from "../../ui/text.tsx";

interface JobSelectProps {
  label: string;
  /** The text of the choice of no job, whose value is empty. */
  none: string;
  value: string;
  onChange: (jobId: string) => void;
}

export function JobSelect({ none, ...props }: JobSelectProps): ReactNode {
  const jobs = useJobs().data ?? [];
  const options: Record<string, string> = { "": none };
  for (const job of jobs) options[job.id] = visibleText(job.name);
  options[props.value] ??= props.value;
  return <SelectField options={options} {...props} />;
}
