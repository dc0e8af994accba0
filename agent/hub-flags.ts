/**
 * For the Node that runs an embedded hub. Each part of a body that it passes on is garbage at once, and would
 * otherwise start a collection of all Miniflare's heap.
 */
export const HUB_NODE_FLAGS = ["--max-semi-space-size=1", "--heap-growing-percent=200"];
