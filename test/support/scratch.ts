import { onTestFinished } from 'vitest';
import { createScratchFolder } from '../../src/local/tether.js';

/** An empty folder that is removed after the current test. */
export function testFolder(): string {
  const scratch = createScratchFolder();
  onTestFinished(scratch.remove);
  return scratch.path;
}
