export interface Sample {
  labels: Record<string, string>;
  /** Null leaves the sample out. */
  value: number | null;
}

export interface Gauge {
  name: string;
  help: string;
  samples: Sample[];
}

/** Prometheus's text format, version 0.0.4. */
export function exposition(gauges: Gauge[]): string {
  const lines = gauges.flatMap(({ name, help, samples }) => [
    `# HELP ${name} ${help}`,
    `# TYPE ${name} gauge`,
    ...samples.flatMap(({ labels, value }) =>
      value === null ? [] : `${name}{${labelText(labels)}} ${value}`,
    ),
  ]);
  return `${lines.join("\n")}\n`;
}

/** The format knows only these three escapes, so JSON's quoting would not do. */
function labelText(labels: Sample["labels"]): string {
  return Object.entries(labels)
    .map(([name, value]) => `${name}="${value.replace(/["\\]/g, "\\$&").replaceAll("\n", "\\n")}"`)
    .join(",");
}
