import { availableParallelism } from 'node:os';
import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['test/**/*.test.ts'],
    globalSetup: ['test/support/global-setup.ts'],
    // Most files start database servers, which need cores too.
    maxWorkers: Math.min(8, Math.max(2, Math.floor(availableParallelism() / 2))),
    testTimeout: 60_000,
    hookTimeout: 120_000,
  },
});
