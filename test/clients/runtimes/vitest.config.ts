import { defineConfig } from 'vitest/config';
import base from '../../../vitest.config.js';

/** The clients that need Java, Python or PHP, which `.ci/install-runtimes` installs. */
export default defineConfig({ test: { ...base.test, include: ['test/clients/runtimes/*.spec.ts'] } });
