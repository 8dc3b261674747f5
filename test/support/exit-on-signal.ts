import { constants } from 'node:os';

// Dying of a signal would skip the 'exit' listeners that stop the tests' editors and browsers.
for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP'] as const) {
  process.on(signal, () => process.exit(128 + constants.signals[signal]));
}
