#!/usr/bin/env node
import { setFlagsFromString } from 'node:v8';
import { messageOf } from '../errors/message.js';
import { createProgram } from './program.js';

// A statement's objects all die with it, yet after a long one V8 would make such objects in its old generation.
setFlagsFromString('--no-allocation-site-pretenuring');

// A reader that goes away, as in `floe dev | head`, is no reason to stop serving.
for (const stream of [process.stdout, process.stderr]) stream.on('error', () => {});

try {
  await createProgram().parseAsync();
} catch (error) {
  const message = messageOf(error);
  process.stderr.write(`${message.replace(/^/gm, 'floe: ')}\n`);
  process.exitCode = 1;
}
// Pipes are written asynchronously on some systems.
process.stderr.write('', () => process.exit());
