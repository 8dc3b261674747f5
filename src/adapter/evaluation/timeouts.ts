/** Nobody asks for a hover or a watch each time that it runs, and every other request waits behind it. */
export const TIMEOUTS_MS = { hover: 1000, watch: 2000, clipboard: 10_000 };
