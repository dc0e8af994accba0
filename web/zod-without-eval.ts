// Zod probes for eval as it builds a schema, which the content security policy reports as a violation.
// Its global settings turn that off without loading it. Import this first, in each Web Worker too.
const scope = globalThis as { __zod_globalConfig?: { jitless?: boolean } };
scope.__zod_globalConfig ??= {};
scope.__zod_globalConfig.jitless = true;
