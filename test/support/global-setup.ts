import { findEngine } from '../../src/local/engine.js';

/** A machine without a database server downloads one here, once, and not within some test's time limit. */
export async function setup(): Promise<void> {
  await findEngine({ progress: console.error });
}
